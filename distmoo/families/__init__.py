"""Families: the connected sets of locally optimal designs.

On a grid, `screen` finds the cells that may hold an optimum and `group` joins them. `covered_families` takes the
parts of a covering instead. Either gives `FoundFamilies`, which `RunFamilies` ranks and turns into tables.
"""
