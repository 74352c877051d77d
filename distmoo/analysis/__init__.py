"""Set-oriented analysis beyond optimisation.

Each module has a `SetMethod`: for cell maps, attractors, manifolds, sets with a yes/no test, and real or complex zeros.
"""
