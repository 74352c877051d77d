"""Jacobians, descent directions and step sizes.

`descend` gives one direction, `Flow` moves a batch of points, and `least_squares` solves small bounded problems.
"""
