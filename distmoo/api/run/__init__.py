"""One run, from the user's arguments to its stored outcome.

`Request` checks the arguments, `Run` holds the directory and resumes, and `Execution` takes the method through its
stages. `minimize` and `Optimizer` are the two ways in.
"""
