"""Local steps that methods share: Jacobians, descent directions, solving a scalar subproblem, and repair.

`jacobians` gives slopes, `restored` moves points onto their constraints, and `solve` takes one point to a subproblem's
optimum. `descend` gives one direction, and `Flow` moves a batch of points along those.
"""
