"""Where and how the objective is called: the evaluator and the worker pools."""
