"""Local steps that methods share: Jacobians, descent directions, solving a scalar subproblem, and repair.

`descend` gives one direction, `Flow` moves a batch of points, and `solve` takes one point to a subproblem's optimum.
"""
