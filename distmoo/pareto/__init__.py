"""Dominance and archives.

`dominance` filters arrays, `BestPoints` keeps a run's best, `archives` are public, and the rest measure fronts.
"""
