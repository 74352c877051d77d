"""Making a method's evaluations happen. Each folder imports only those after it.

`sharding` runs the steps of set methods, `evaluation` decides which calls are made, `workers` has the pools, and
`objective` calls the user's code.
"""
