"""Evaluating stored points again, one at a time and outside the budget, to see whether today's model confirms them."""

import shutil
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from distmoo.model.arrays import Floats
from distmoo.model.problem import Problem
from distmoo.model.text import printable
from distmoo.runtime.evaluation.claims import Claim
from distmoo.runtime.evaluation.policy import Policy
from distmoo.runtime.objective.answers import Answers
from distmoo.runtime.objective.grading import failed_rows, reason
from distmoo.runtime.objective.objective import Objective, WorkerSetup
from distmoo.runtime.workers.dispatch import Jobs, dispatch
from distmoo.runtime.workers.pool import Worker
from distmoo.runtime.workers.workers import Workers

TRIES = 3  # of a point that disagrees, if they give the same each time
MOST_TRIES = 8  # if they do not
# A point of a noisy front is there by luck, some 3 standard deviations from its mean, and few tries may make the noise
# look five times smaller than it is. With MOST_TRIES, an unchanged model passes for changed once in 10,000 times.
_DEVIATIONS = 15
# A rounded point stands for a small box. Three of its corners are tried. Another may differ more: once for each
# variable, up to this many times.
_CORNERS_SHORT = 4
_SAME = 1e-6  # tries that differ by less than this share of their disagreement show no noise


class Mismatch(NamedTuple):
    """The evidence against a stored value."""

    point: str
    name: str
    stored: float
    now: float
    failure: str  # why it has no value now, if so

    def __str__(self) -> str:
        digits = next((d for d in range(6, 17) if f"{self.stored:.{d}g}" != f"{self.now:.{d}g}"), 17)
        now = f"the call now fails ({self.failure})" if self.failure else f"is now {self.now:.{digits}g}"
        return printable(f"at {self.point}, {self.name} was {self.stored:.{digits}g} and {now}")


class Rechecker:
    """`calls` counts what it has spent, until whoever keeps the run's counts takes them."""

    def __init__(self, problem: Problem, workers: Workers) -> None:
        self.problem = problem
        self.objective = Objective(problem, WorkerSetup())  # for `feasible` and the `jacobian`
        self.policy = Policy(self.objective)
        self._workers = workers
        self._noise = np.zeros(problem.spec.width)  # the largest standard deviation that was seen
        self.has_seen_noise = False
        self.calls = 0

    def take_calls(self) -> int:
        calls, self.calls = self.calls, 0
        return calls

    def call(self, z: Floats) -> Answers:
        """On a worker, while no other call is under way."""
        self.calls += 1
        jobs = Jobs([(_call_without_trace, z[None])])
        return next(dispatch(self._workers.pool, jobs, self._workers.check_signals))

    def works_at(self, z: Floats) -> bool:
        return len(failed_rows(self.problem.spec, self.call(z).values)) == 0

    def first_mismatch(self, claims: Iterable[Claim], fails_at_times: bool = False) -> Mismatch | None:
        return next(filter(None, (self.mismatch(claim, TRIES, fails_at_times) for claim in claims)), None)

    def mismatch(self, claim: Claim, tries: int, fails_at_times: bool) -> Mismatch | None:
        """None once the point's new values agree with the claim, within its slack and their noise."""
        spec = self.problem.spec
        rows: list[Floats] = []
        tries = MOST_TRIES if self.problem.noisy else tries
        slack = claim.slack
        first = self.calls
        while self.calls - first < tries:
            answers = self.call(claim.z)
            if len(failed_rows(spec, answers.values)):
                tries = MOST_TRIES if fails_at_times or self.problem.retries else tries
                continue
            rows.append(answers.values[0])
            now = np.mean(rows, axis=0)[claim.columns]
            distance = abs(now - claim.values)
            if len(rows) == 1 and (distance > slack).any():
                slack = slack + min(spec.n, _CORNERS_SHORT) * self._change_by_rounding(claim, now)
            if len(rows) > 1:
                self._noise = np.fmax(self._noise, np.std(np.array(rows) - rows[0], axis=0, ddof=1))
            noise = self._noise[claim.columns]
            is_off = distance > slack + _DEVIATIONS * noise
            if (varies := (distance > slack) & (noise > _SAME * distance)).any():
                self.has_seen_noise |= bool(varies[: spec.judged].any())
                tries = max(tries, MOST_TRIES)
            if not is_off.any():
                return None
        place = int(is_off.argmax()) if rows else 0
        return Mismatch(
            self.problem.coordinates.in_words(claim.z),
            spec.returned[spec.sources[claim.columns[place]]],
            claim.values[place],
            now[place] if rows else np.nan,
            "" if rows else reason(spec, answers, 0),
        )

    def _change_by_rounding(self, claim: Claim, now: Floats) -> Floats:
        nearby = claim.nearby[self.policy.admitted(claim.nearby)]
        changes = [abs(self.call(z).values[0, claim.columns] - now) for z in nearby]
        return np.fmax.reduce([0 * now, *changes])


def _call_without_trace(worker: Worker, Z: Floats) -> Answers:
    answers = worker.objective(Z)
    for folder in answers.folders.values():
        shutil.rmtree(folder, ignore_errors=True)
    return answers
