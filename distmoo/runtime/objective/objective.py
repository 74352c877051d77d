"""A problem's functions, ready to be called on batches where a worker lives."""

import logging
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np

from distmoo.model.arrays import Floats, Mask
from distmoo.model.command import Command
from distmoo.model.errors import InputError
from distmoo.model.problem import Problem
from distmoo.runtime.objective.answers import Answers, BatchFunction, Expected
from distmoo.runtime.objective.batches import batch_function
from distmoo.runtime.objective.packing import PackedProblem
from distmoo.runtime.objective.programs.sandbox import Sandbox
from distmoo.runtime.objective.programs.simulator import Simulator

_log = logging.getLogger("distmoo")


@dataclass(frozen=True)
class WorkerSetup:
    """What a worker is told besides the problem."""

    packed: PackedProblem | None = None  # the problem again, for a process of its own
    run_dir: Path | None = None
    threads: dict[str, str] = field(default_factory=dict)  # environment variables for child processes


class Objective:
    """With a time-out, or while `isolated` is set, a function is called in a process of its own."""

    def __init__(self, problem: Problem, setup: WorkerSetup) -> None:
        self.problem = problem
        self.spec = problem.spec
        self.isolated = False
        self._halt = np.zeros(1)
        self._warned = False
        self._sandbox: Sandbox | None = None
        self._call: BatchFunction
        if isinstance(problem.objective, Command):
            self._call = Simulator(problem, setup.run_dir, self._halt, setup.threads)
            return
        self._call = batch_function(
            problem.objective, Expected.of_objective(problem), self._halt, problem.vectorized
        )
        if setup.packed:
            self._sandbox = Sandbox(problem, setup.packed, self._halt, setup.threads)

    def __call__(self, X: Floats) -> Answers:
        if len(X) == 0:
            return Answers(np.empty((0, self.spec.width)), {})
        answers = (
            self._sandbox(X) if self._sandbox and (self.isolated or self.problem.timeout) else self._call(X)
        )
        if self._halt[0]:
            raise InterruptedError("The run has ended.")
        return answers

    def halt(self) -> None:
        """Abandon the batch under way, from any thread."""
        self._halt[0] = 1

    def close(self) -> None:
        if self._sandbox:
            self._sandbox.close()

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
            self._warned = True
            (row, error) = next(iter(answers.errors.items()))
            _log.warning(
                "The jacobian failed at x = %s (%s). Such points do not descend.", X[row].tolist(), error
            )
        return answers.values.reshape(len(X), self.spec.width, self.spec.n) * self.spec.signs[:, None]

    def hessians(self, X: Floats) -> Floats:
        """The problem's own (m, width, n, n) second derivatives, of minimised values."""
        shape = (self.spec.width, self.spec.n, self.spec.n)
        expected = Expected(
            "hessian", shape, f"shape {shape} is needed: a matrix for each value of the objective"
        )
        values = batch_function(self.problem.hessian, expected, self._halt)(X).values
        return values.reshape(len(X), *shape) * self.spec.signs[:, None, None]

    @cached_property
    def _feasible(self) -> BatchFunction:
        return batch_function(
            self.problem.feasible, Expected("feasible test", (1,), "one yes or no is needed"), self._halt
        )

    @cached_property
    def _jacobian(self) -> BatchFunction:
        shape = (self.spec.width, self.spec.n)
        advice = f"shape {shape} is needed: a row for each value of the objective, a column for each variable"
        return batch_function(self.problem.jacobian, Expected("jacobian", shape, advice), self._halt)
