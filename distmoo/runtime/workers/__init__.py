"""Where work runs.

`Placement` chooses a `Pool`: this thread, several threads, or Ray actors. `Workers` holds it for a run, with the
progress bar and the signals. `dispatch` hands numbered units to a pool, and redoes those that are lost.
"""
