"""The plain data that all layers share.

A `Problem` and its `Spec`, batches of `Points` and the `Search` that asks for them, a run's `Outcome` with its
`Tables`, errors, and checks of input. `External` is what a problem knows of an objective that runs as a program.
"""
