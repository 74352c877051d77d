"""The optimisers. They know the runtime only through `distmoo.stage`.

`base` has their three kinds: `PointMethod`, `SetMethod` and `Staged`. `catalogue` finds them by name, and `own`
checks those that users write.
"""
