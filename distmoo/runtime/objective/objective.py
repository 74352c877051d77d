"""A problem's functions, ready to be called on batches where a worker lives."""

import logging
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from distmoo.model.arrays import Floats, Mask
from distmoo.model.errors import InputError
from distmoo.model.points import Points
from distmoo.model.problem import Problem, runs_apart
from distmoo.runtime.objective.answers import Answers, BatchFunction, Expected
from distmoo.runtime.objective.batches import batch_function, objective_function, taking_arrays
from distmoo.runtime.objective.environment import call_environment
from distmoo.runtime.objective.packing import PackedProblem
from distmoo.runtime.objective.sandbox import Sandbox

_log = logging.getLogger("distmoo")


@dataclass(frozen=True)
class WorkerSetup:
    """What a worker is told besides the problem."""

    packed: PackedProblem | None = None  # the problem again, for a process of its own
    run_dir: Path | None = None
    env: dict[str, str] = field(default_factory=dict)  # environment variables for child processes


class Objective:
    """It takes search coordinates, and answers with all the values of a `Spec`, in the user's signs.

    With a time-out or resources of its own, or while `isolated` is set, a function is called in a process of its own.
    """

    def __init__(self, problem: Problem, setup: WorkerSetup) -> None:
        self.problem = problem
        self.spec = problem.spec
        self.isolated = False
        self._coordinates = problem.coordinates
        self._halt = np.zeros(1)
        self._warned = False
        self._sandbox: Sandbox | None = None
        self._call: BatchFunction
        env = setup.env | call_environment(problem.cpus, problem.gpus)
        if problem.external:
            self._call = problem.external.caller(problem, setup.run_dir, self._halt, env)
            return
        self._call = objective_function(problem, self._halt)
        if setup.packed:
            self._sandbox = Sandbox(problem, setup.packed, self._halt, env)

    def __call__(self, X: Floats) -> Answers:
        if len(X) == 0:
            return Answers(np.empty((0, self.spec.width)), {})
        X = self._coordinates.to_user(X)
        if self._sandbox and (self.isolated or runs_apart(self.problem)):
            answers = self._sandbox(X)
        else:
            answers = self._call(X)
            if self._sandbox and answers.shortage:  # an actor then ends, and its job is redone in isolation
                raise MemoryError(answers.shortage)
        return answers._replace(values=self.spec.values_from(answers.values)) if self.spec.limits else answers

    def halt(self) -> None:
        """Abandon the batch under way, from any thread."""
        self._halt[0] = 1

    def close(self) -> None:
        if self._sandbox:
            self._sandbox.close()

    def allowed(self, X: Floats) -> Mask:
        """What the problem's `feasible` says of each point."""
        X = self._coordinates.to_user(X)
        answers = self._feasible(X)
        for row, error in answers.errors.items():
            raise InputError(f"feasible must answer yes or no, but at x = {X[row].tolist()}: {error}")
        return answers.values[:, 0] > 0

    def jacobians(self, points: Points) -> Floats:
        """The problem's own (m, judged, n) Jacobians, of minimised values; NaN where one failed."""
        X = self._coordinates.to_user(points.X)
        J = self._derivatives(self._jacobian, X, points, 1)
        return J if self._coordinates.is_identity else J * self._coordinates.derivatives(X)[0][:, None]

    def jacobian_failure(self, z: Floats) -> str:
        """Why the problem's own Jacobian fails at this point; empty if it does not."""
        answers = self._jacobian(self._coordinates.to_user(z[None]))
        return answers.errors.get(
            0, "" if np.isfinite(answers.values).any() else "it returned no finite number"
        )

    def hessians(self, points: Points) -> Floats:
        """The problem's own (m, judged, n, n) second derivatives, of minimised values."""
        X = self._coordinates.to_user(points.X)
        H = self._derivatives(self._hessian, X, points, 2)
        if not self._coordinates.is_identity:
            first, second = self._coordinates.derivatives(X)
            H *= first[:, None, :, None] * first[:, None, None, :]
            if second.any():
                H += (self._derivatives(self._jacobian, X, points, 1) * second[:, None])[..., None] * np.eye(
                    self.spec.n
                )
        return H

    def _derivatives(self, function: BatchFunction, X: Floats, points: Points, order: int) -> Floats:
        """By the user's own variables. The points' values tell which end of a limit its excess is measured from."""
        spec = self.spec
        answers = function(X)
        if answers.errors and order == 1 and not self._warned:
            self._warned = True
            (row, error) = next(iter(answers.errors.items()))
            _log.warning(
                "The jacobian failed at x = %s (%s). Such points do not descend.", X[row].tolist(), error
            )
        signs = np.tile(spec.signs[: spec.judged], (len(X), 1))
        for limit in spec.limits:
            column = spec.figures[limit.name]
            side = limit.side_of(points.values[:, column] * spec.signs[column])
            signs[:, spec.value_names.index(limit.excess)] = side
        derivatives = answers.values.reshape(len(X), len(spec.returned), *[spec.n] * order)
        return derivatives[:, spec.sources[: spec.judged]] * signs.reshape(*signs.shape, *[1] * order)

    @cached_property
    def _feasible(self) -> BatchFunction:
        return self._batched(
            self.problem.feasible, Expected("feasible test", (1,), "one yes or no is needed")
        )

    @cached_property
    def _jacobian(self) -> BatchFunction:
        return self._batched(self.problem.jacobian, Expected.of_derivative(self.spec, 1))

    @cached_property
    def _hessian(self) -> BatchFunction:
        return self._batched(self.problem.hessian, Expected.of_derivative(self.spec, 2))

    def _batched(self, function: Any, expected: Expected) -> BatchFunction:
        return batch_function(taking_arrays(self.problem, function), expected, self._halt)
