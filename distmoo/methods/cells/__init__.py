"""Simple cell mapping on a full grid.

`mapping` is the method, and `shard` what it does on each block: `stepping` and `two_objectives` find the `moves`, with
the values of the `halo`, and `optima` the families. `block_map` and `seams` resolve the orbits of any cell map,
`basins` those of the families, and `stretches` puts the rows in order.
"""
