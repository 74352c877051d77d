"""Noticing that parallel calls of a Python objective disturb each other, as they do through a shared scratch file."""

import numpy as np

from distmoo.model.points import Points
from distmoo.runtime.evaluation.cache import are_among
from distmoo.runtime.evaluation.claims import Claim, Claims, spread_over
from distmoo.runtime.evaluation.recheck import MOST_TRIES, TRIES, Mismatch, Rechecker

EARLY = 20  # calls, after which the front is first rechecked
_POINTS = 3  # that are rechecked then, and again at the end


class Disturbed(Exception):
    """A point gives one value when it is called alone, and gave another among other calls."""

    def __init__(self, mismatch: Mismatch) -> None:
        super().__init__(
            f"Calls of the objective disturb each other: {mismatch}, when it is called alone. They probably share a "
            "file. Give each call a directory of its own, with tempfile.TemporaryDirectory(), or use workers=1. "
            "This run's values are not to be trusted, and its points serve only as starts."
        )


class Disturbance:
    """Rechecks points of the front that this process has evaluated."""

    def __init__(self, rechecker: Rechecker, known: Points) -> None:
        self._rechecker = rechecker
        self._settled = known.X  # given, or rechecked already
        self._agreed = 0

    def check(self, front: Points) -> None:
        """Raises `Disturbed`."""
        for claim in self._suspects(front[~are_among(front.X, self._settled)]):
            if self._rechecker.has_seen_noise:
                return
            # Noise that takes few values may repeat itself, so it takes MOST_TRIES calls in all to rule it out.
            mismatch = self._rechecker.mismatch(
                claim, max(TRIES, MOST_TRIES - self._agreed), fails_at_times=False
            )
            if mismatch and not (mismatch.failure or self._rechecker.has_seen_noise):
                raise Disturbed(mismatch)
            self._agreed += 1
            self._settled = np.vstack([self._settled, claim.z])

    def _suspects(self, front: Points) -> list[Claim]:
        """A call that has read another's result has a twin with the very same values, so a pair of those goes first."""
        claims = Claims(self._rechecker.problem.coordinates, front)
        points = claims.points
        _, group, sizes = np.unique(points.F, axis=0, return_inverse=True, return_counts=True)
        twins = np.flatnonzero(group == sizes.argmax())[:2].tolist() if sizes.max(initial=0) > 1 else []
        rows = dict.fromkeys(
            twins + spread_over(self._rechecker.problem.spec, points, np.arange(len(points)), _POINTS)
        )
        return [claims.of_row(row) for row in list(rows)[:_POINTS]]
