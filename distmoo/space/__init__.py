"""Grids, box sets and the orbits of maps on them.

`Grid` is a full grid, which a `Tiling` cuts into blocks. `BoxSet` is a sparse one and `Covering` a result.
`Orbits` follows a map of cells.
"""
