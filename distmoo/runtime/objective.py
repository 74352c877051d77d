"""A problem's functions, ready to be called on batches where a worker lives."""

import logging
from functools import cached_property

import numpy as np

from distmoo.model.arrays import Floats, Mask
from distmoo.model.errors import InputError
from distmoo.model.problem import Problem
from distmoo.runtime.calls import Answers, Caller, Expected, make_caller

_log = logging.getLogger("distmoo")


class Objective:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.spec = problem, problem._spec
        self._halt = np.zeros(1)
        self._call = make_caller(
            problem.objective, Expected.of_objective(self.spec), self._halt, problem.vectorized
        )
        self._warned = False

    def __call__(self, X: Floats) -> Answers:
        answers = self._call(X) if len(X) else Answers(np.empty((0, self.spec.width)), {})
        if self._halt[0]:
            raise InterruptedError("The run has ended.")
        return answers

    def halt(self) -> None:
        """Abandon the batch under way, from any thread."""
        self._halt[0] = 1

    def allowed(self, X: Floats) -> Mask:
        """What the problem's `feasible` says of each point."""
        answers = self._feasible(X)
        for row, error in answers.errors.items():
            raise InputError(f"feasible must answer yes or no, but at x = {X[row].tolist()}: {error}")
        return answers.values[:, 0] > 0

    def jacobians(self, X: Floats) -> Floats:
        """The problem's own (m, width, n) Jacobians, of minimised values; NaN where one failed."""
        answers = self._jacobian(X)
        if answers.errors and not self._warned:
            self._warned, (row, error) = True, next(iter(answers.errors.items()))
            _log.warning(
                "The jacobian failed at x = %s (%s). Such points do not descend.", X[row].tolist(), error
            )
        return answers.values.reshape(len(X), self.spec.width, self.spec.n) * self.spec.signs[:, None]

    @cached_property
    def _feasible(self) -> Caller:
        return make_caller(
            self.problem.feasible, Expected("feasible test", (1,), "one yes or no is needed"), self._halt
        )

    @cached_property
    def _jacobian(self) -> Caller:
        shape = (self.spec.width, self.spec.n)
        advice = f"shape {shape} is needed: a row for each value of the objective, a column for each variable"
        return make_caller(self.problem.jacobian, Expected("jacobian", shape, advice), self._halt)
