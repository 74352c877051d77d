"""The hypervolume that a place is expected to add, by Gaussian processes of all the evaluations."""

import numpy as np

from distmoo.methods.direct.acquisition import is_barred
from distmoo.methods.direct.evaluated import Evaluated
from distmoo.methods.direct.gaussian import Posterior, Process
from distmoo.methods.direct.subproblems import frame_of
from distmoo.model.arrays import Floats
from distmoo.pareto.penalties import ordinary_range

# Of the front's extent: how far past its nadir a gain counts, since an early front is too short.
_BEYOND = 0.6
_TRUSTED_DEVIATION = 0.7  # of the process's own, which would spend a small budget on exploring
_REFIT = 1.25  # the growth of the evaluations after which the lengths are fitted again
# A jump of so many spreads is far too small for a penalty, and still too steep for a smooth process.
_CLIFF = 8
_ABOVE_THE_REST = 0.25  # of their range
_LEAST_DISTANCE = 1e-4
_FAR_AHEAD = -1e3  # of the front, in its extents


class Processes:
    """One for each objective and constraint."""

    def __init__(self, evaluated: Evaluated) -> None:
        self._evaluated = evaluated
        self._fitted: list[Process] = []
        self._fitted_to = 0

    def posteriors(self, waiting: Floats) -> list[Posterior]:
        spec = self._evaluated.spec
        X = self._evaluated.valid_features
        columns = [_tamed(self._evaluated.valid.values[:, j], j >= spec.k) for j in range(spec.judged)]
        if len(X) >= _REFIT * self._fitted_to:
            self._fitted = [
                Process.fitted(
                    X, column, column.min() if j < spec.k else 0.0, self._fitted[j] if self._fitted else None
                )
                for j, column in enumerate(columns)
            ]
            self._fitted_to = len(X)
        return [
            Posterior(process, X, column, waiting)
            for process, column in zip(self._fitted, columns, strict=True)
        ]


class Improvement:
    """The logarithm of the expected gain times the chance of being feasible; of the latter alone without a front."""

    def __init__(self, evaluated: Evaluated, processes: Processes, front: Floats, waiting: Floats) -> None:
        self._evaluated = evaluated
        k = evaluated.spec.k
        waiting = evaluated.features(waiting)
        posteriors = processes.posteriors(waiting)
        self._objectives = posteriors[:k]
        self._constraints = posteriors[k:]
        self._taken = np.vstack([evaluated.valid_features, waiting])
        self._has_front = len(front) > 0
        if self._has_front:
            self._frame = frame_of(front, evaluated)
            believed = self.expected(waiting[self._log_chance(waiting) > np.log(0.5)])
            boxes = _undominated_boxes(self._frame.normalised(np.vstack([front, believed])), 1 + _BEYOND)
            self._edges = [np.unique(boxes[:, :, j], return_inverse=True) for j in range(k)]

    def expected(self, features: Floats) -> Floats:
        return np.column_stack([posterior.unwarped(features)[0] for posterior in self._objectives])

    def __call__(self, places: Floats) -> Floats:
        features = self._evaluated.features(places)
        scores = self._log_chance(features) + (self._log_gain(features) if self._has_front else 0)
        barred = is_barred(features, self._taken, self._evaluated.failed_features, _LEAST_DISTANCE)
        return np.where(barred | np.isnan(scores), -np.inf, scores)

    def _log_chance(self, features: Floats) -> Floats:
        from scipy.special import log_ndtr

        logs = np.zeros(len(features))
        for posterior in self._constraints:
            mean, deviation = posterior(features)
            logs += log_ndtr(-mean / deviation)
        return logs

    def _log_gain(self, features: Floats) -> Floats:
        """In each box, the product of the lengths that the objectives are expected to cover."""
        from scipy.special import ndtr

        volumes = np.ones((1, 1))
        for j, (posterior, (edges, boxes)) in enumerate(zip(self._objectives, self._edges, strict=True)):
            mean, deviation = posterior.unwarped(features)
            deviation = _TRUSTED_DEVIATION * deviation / self._frame.scale[j]
            z = (edges[:, None] - (mean - self._frame.origin[j]) / self._frame.scale[j]) / deviation
            below = deviation * (z * ndtr(z) + np.exp(-z * z / 2) / np.sqrt(2 * np.pi))
            lower, upper = boxes.reshape(-1, 2).T
            volumes = volumes * (below[upper] - below[lower])
        return np.log(np.maximum(volumes.sum(axis=0), 1e-300))


def _tamed(values: Floats, is_constraint: bool) -> Floats:
    """A cliff would spoil the whole fit, so what lies beyond it is lowered to just above the other values."""
    low, high = ordinary_range(values, _CLIFF, fewest_levels=3)  # a count or a grade has few
    margin = _ABOVE_THE_REST * (high - low)
    return np.minimum(values, (max(high, 0) if is_constraint else high) + margin)  # a broken one stays broken


def _undominated_boxes(front: Floats, corner: float) -> Floats:
    """Disjoint boxes, each as its two corners, that fill what the front leaves up to the corner."""
    k = front.shape[1]
    boxes = np.array([[np.full(k, _FAR_AHEAD), np.full(k, corner)]])
    for point in front[np.argsort(front[:, 0], kind="stable")]:
        is_cut = (point < boxes[:, 1]).all(axis=1)
        parts = [boxes[~is_cut]]
        rest = boxes[is_cut]
        for j in range(k):
            ahead = rest[rest[:, 0, j] < point[j]]
            ahead[:, 1, j] = point[j]
            parts.append(ahead)
            rest[:, 0, j] = np.maximum(rest[:, 0, j], point[j])
        boxes = np.concatenate(parts)
    return boxes
