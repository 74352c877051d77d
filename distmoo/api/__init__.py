"""The public functions and results. They join a method to the runtime and the store.

`run` has `minimize` and `Optimizer`, `results` what they return, `analysis` the functions that do not optimise, and
`comparing` has `compare`.
"""
