"""The user's Python code, looked at rather than called.

`source` loads a file that the command line names. `reach` finds all that a function reads, and `fingerprint` digests
that, to tell whether a model has been edited.
"""
