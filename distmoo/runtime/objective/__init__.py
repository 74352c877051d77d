"""Calling the user's code, wherever that is.

`Objective` answers a batch of points with `Answers`, whether the code is plain, vectorised, compiled, under a
time-out or a program. `grade` turns those into points. `PackedProblem` takes a problem to another process, such as
that of a `Sandbox`.
"""
