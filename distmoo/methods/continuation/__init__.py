"""Predictor–corrector continuation over a manifold, spread evenly by boxes."""
