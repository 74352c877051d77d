"""Families: the connected sets of locally optimal designs.

On a grid, `screen` finds the cells that may hold an optimum and `group` joins them. Other methods find pieces,
such as `CoveredParts`, and a `Sifter` spends a few calls on the ridges between them. A `Survey` charts scattered points
with fewer calls still. Each way, only a ridge that is higher than the values' error parts two families.
Each gives `FoundFamilies`, which `RunFamilies` ranks and tabulates.
"""
