"""Jacobians, descent directions and step sizes."""
