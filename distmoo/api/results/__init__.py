"""What a run returns.

`Report` is what all kinds have in common, `Result` is an optimisation's, and a `View` shows one of its tables.
"""
