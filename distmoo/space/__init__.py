"""Grids, box sets and the orbits of maps on them.

`Grid` is a full grid, `BoxSet` a sparse one and `Covering` a result. `Orbits` follows a map of cells.
"""
