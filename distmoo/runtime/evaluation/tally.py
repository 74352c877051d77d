"""The count of a run's calls, and its failures."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from operator import itemgetter
from typing import Any

import numpy as np

from distmoo.model.arrays import Arrays, Floats
from distmoo.model.spec import Spec
from distmoo.runtime.objective.answers import Answers
from distmoo.runtime.objective.grading import failed_rows, reason

FAILURES_KEPT = 10_000
_SAMPLES = 3


@dataclass
class Tally:
    """Only the first failures are kept whole: a cheap objective may fail millions of times."""

    calls: int = 0
    failed: int = 0
    repeated: int = 0
    failures: list[tuple[list[float], str, str]] = field(default_factory=list)  # point, reason, directory
    # A few points with their values, by which a run without a front can be rechecked.
    samples: list[tuple[list[float], list[float]]] = field(default_factory=list)

    def count(self, spec: Spec, X: Floats, answers: Answers) -> bool:
        """Returns whether any of these has failed."""
        self.calls += len(X)
        self.repeated += answers.repeated
        failed = failed_rows(spec, answers.values)
        if len(self.samples) < _SAMPLES and len(failed) < len(X):
            worked = np.delete(np.arange(len(X)), failed)
            spaced = np.unique(worked[len(worked) * np.arange(1, _SAMPLES + 1) // (_SAMPLES + 1)])
            self._sample((X[row].tolist(), answers.values[row, : spec.judged].tolist()) for row in spaced)
        if len(failed) == 0:
            return False
        self.failed += len(failed)
        for row in failed[: FAILURES_KEPT - len(self.failures)].tolist():
            self.failures.append((X[row].tolist(), reason(spec, answers, row), answers.folders.get(row, "")))
        return True

    def merge(self, other: "Tally") -> None:
        self.calls += other.calls
        self.failed += other.failed
        self.repeated += other.repeated
        self.failures += other.failures[: FAILURES_KEPT - len(self.failures)]
        self._sample(other.samples)

    def _sample(self, samples: Iterable[tuple[list[float], list[float]]]) -> None:
        self.samples = [*self.samples, *samples][:_SAMPLES]

    @staticmethod
    def joined(parts: Iterable["Tally"]) -> "Tally":
        """With the failures in the order of their points, so that it does not matter how those were shared out."""
        whole = Tally()
        for part in parts:
            failures = sorted(whole.failures + part.failures, key=itemgetter(0))[:FAILURES_KEPT]
            whole.merge(part)
            whole.failures = failures
        return whole

    def table(self, spec: Spec) -> Arrays:
        columns: Any = list(zip(*self.failures, strict=True)) or [(), (), ()]
        return {
            "X": np.array(columns[0], dtype=float).reshape(-1, spec.n),
            "reason": np.array(columns[1], dtype=object),
            "directory": np.array(columns[2], dtype=object),
        }
