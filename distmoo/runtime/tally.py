"""The count of a run's calls, and its failures."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from distmoo.model.arrays import Arrays, Floats, Ints
from distmoo.model.spec import Spec

FAILURES_KEPT = 10_000


@dataclass
class Tally:
    """Counts of calls. Only the first failures are kept whole: a cheap objective may fail millions of times."""

    calls: int = 0
    failed: int = 0
    repeated: int = 0
    failures: list[tuple[Floats, str]] = field(default_factory=list)

    def count(self, X: Floats, failed: Ints, reason: Callable[[int], str]) -> None:
        self.calls += len(X)
        if len(failed):
            self.failed += len(failed)
            room = FAILURES_KEPT - len(self.failures)
            self.failures += [(X[row].copy(), reason(row)) for row in failed[:room].tolist()]

    def merge(self, other: "Tally") -> None:
        self.calls += other.calls
        self.failed += other.failed
        self.repeated += other.repeated
        self.failures += other.failures[: FAILURES_KEPT - len(self.failures)]

    def table(self, spec: Spec) -> Arrays:
        return {
            "X": np.array([x for x, _ in self.failures]).reshape(-1, spec.n),
            "reason": np.array([reason for _, reason in self.failures], dtype=object),
        }
