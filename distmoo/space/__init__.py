"""Grids, box sets and the orbits of maps on them."""
