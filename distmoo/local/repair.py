"""Moving points onto the constraints, by Newton's method with Broyden's updates.

No random point meets an equality. Slopes and steps are in unit variables: 1 is a variable's whole range.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from distmoo.kernels import kernel, squared
from distmoo.local.differences import CAREFUL, OwnJacobians, jacobians
from distmoo.model.arrays import Floats, Ints, Mask
from distmoo.model.points import Points
from distmoo.model.search import Search
from distmoo.model.spec import Spec
from distmoo.model.threads import one_blas_thread
from distmoo.pareto.dominance import Dominators

MOST_STEPS = 12  # from one Jacobian: more would save a few points, at a call each
MARGIN = 1e-7  # how far inside an inequality a single point aims, so that rounding leaves it feasible
# The step is wide enough to give a linear constraint's slopes to ten digits.
_PROBES = CAREFUL._replace(step=1e-5, backs_up=True)
_LINEAR = 1e-7  # slopes that vary by a smaller share are those of a linear constraint
_KEPT_JACOBIANS = 12  # more would lie nearer to a new point, and enlarge a population's stored state
_FRESH_JACOBIANS = 50  # for one point that is far from feasible, at n calls each
_HALVINGS = 8  # of its step, at a call each, before it counts as a local minimum of the violation
_SETBACKS = 3  # steps that do not halve a point's distance, after which it is left
_STEPS_ON_TRUST = 2  # after which a point's objectives tell whether it is worth more
_OVERSHOOT = 1.02  # beyond an inequality's border, short of which a curved one would leave the step
_ACTIVE_SETS = 5  # changes of the held bounds and constraints within one step; the next step mends the rest


@dataclass
class Jacobians:
    """The latest ones of the constraints, a row each, with the points and the constraints' values there."""

    X: Floats
    values: Floats
    slopes: Floats

    @classmethod
    def none(cls, spec: Spec) -> "Jacobians":
        count = spec.judged - spec.k
        return cls(np.empty((0, spec.n)), np.empty((0, count)), np.empty((0, count, spec.n)))

    def measure(self, spec: Spec, own: OwnJacobians, point: Points) -> Search[Floats]:
        """Keep the constraints' slopes at a point, and return those of the objectives."""
        J = (yield from jacobians(point, spec, own, _PROBES))[0] * spec.span
        self.X = np.vstack([self.X, point.X])[-_KEPT_JACOBIANS:]
        self.values = np.vstack([self.values, point.values[:, spec.k : spec.judged]])[-_KEPT_JACOBIANS:]
        self.slopes = np.vstack([self.slopes, J[None, spec.k :]])[-_KEPT_JACOBIANS:]
        return J[: spec.k]

    def linear(self) -> Mask:
        """The constraints whose slopes have been the same everywhere."""
        if len(self.X) < 2:
            return np.zeros(self.values.shape[1], bool)
        return np.ptp(self.slopes, axis=0).max(axis=1) < _LINEAR * abs(self.slopes[-1]).max(axis=1)

    def nearest(self, spec: Spec, X: Floats) -> Floats:
        """For each point, the slopes that were measured nearest to it."""
        return self.slopes[(((X[:, None] - self.X) / spec.scale) ** 2).sum(axis=2).argmin(axis=1)]

    def sliding(self, spec: Spec, way: Floats) -> Floats:
        """A direction from the latest point, less its parts that lead across the constraints close by."""
        from scipy.optimize import nnls

        slopes = self.slopes[-1]
        is_close = self.values[-1] > -abs(slopes / spec.scale).max(axis=1)  # within a step of 1
        is_equality = np.arange(spec.k, spec.judged) >= spec.first_equality
        slopes = slopes / _steepest(slopes)[:, None]
        normals = np.vstack([slopes[is_close | is_equality], -slopes[is_equality]]).T
        if normals.size == 0:
            return way
        return way - normals @ nnls(normals, way, maxiter=30 * normals.shape[1])[0]

    def projected(self, spec: Spec, X: Floats, trusted: Mask) -> Floats:
        """The nearest points that keep the `trusted` constraints, if the latest slopes hold."""
        slopes = self.slopes[-1] * trusted[:, None]
        predicted = self.values[-1] * trusted + ((X - self.X[-1]) / spec.scale) @ slopes.T
        return _corrected(spec, X, predicted, np.broadcast_to(slopes, (len(X), *slopes.shape)))


def repairing(spec: Spec, measured: Jacobians, X: Floats, own: OwnJacobians) -> Search[Points]:
    """Evaluate points, or in their place the nearest ones that keep the equalities."""
    if not spec.equalities:
        return (yield X)
    is_linear = measured.linear()
    points = yield (measured.projected(spec, X, is_linear) if is_linear.any() else X)
    missing = excesses(spec, points)[:, spec.first_equality - spec.k :].any(axis=1) & points.valid
    if missing.any():
        if len(measured.X) == 0 or missing.mean() > 0.5 or not is_linear[-len(spec.equalities) :].all():
            closest = points[[np.where(missing, points.violation, np.inf).argmin()]]
            yield from measured.measure(spec, own, closest)
        points = points.copy()
        points[missing] = yield from restored(
            spec, points[missing], measured.nearest(spec, points.X[missing])
        )
    return points


def made_feasible(
    spec: Spec, point: Points, slopes: Callable[[Points], Search[Floats | None]]
) -> Search[Points]:
    """One point, `restored` step by step with fresh (judged, n) `slopes`. It is the same object if no step helps.

    That costs more than Broyden's updates, and gets further from afar.
    """
    for _ in range(_FRESH_JACOBIANS):
        if point.feasible[0] or (J := (yield from slopes(point))) is None or not np.isfinite(J).all():
            break
        for halving in range(_HALVINGS):
            nearer = yield from restored(spec, point, J[None, spec.k :], 1, MARGIN, share=0.5**halving)
            if (nearer.X != point.X).any():
                break
        else:
            break
        point = nearer
    return point


def restored(
    spec: Spec,
    points: Points,
    slopes: Floats,
    steps: int = MOST_STEPS,
    margin: float = 0.0,
    share: float = 1.0,
    rivals: Points | None = None,
) -> Search[Points]:
    """Each point, or a less infeasible one nearby, for at most `steps` calls each.

    `slopes` has the constraints' Jacobian at or near each point. A step aims to remove this `share` of each excess.
    A point that feasible `rivals` dominate is left early.
    """
    points = points.copy()
    slopes = slopes.copy()
    weights = 1 / _steepest(slopes)
    setbacks = np.zeros(len(points), int)
    constraints = slice(spec.k, spec.judged)
    for step in range(steps):
        rows = np.flatnonzero(points.valid & ~points.feasible & (setbacks < _SETBACKS))
        if step == _STEPS_ON_TRUST and rivals is not None:
            hopeful = rows[Dominators(rivals.F[rivals.feasible]).survivors(points.values[rows])]
            setbacks[np.setdiff1d(rows, hopeful)] = _SETBACKS
            rows = hopeful
        if len(rows) == 0:
            break
        X = _corrected(spec, points.X[rows], points.values[rows, constraints], slopes[rows], margin, share)
        has_moved = (points.X[rows] != X).any(axis=1)
        if not has_moved.any():
            break
        rows = rows[has_moved]
        before = points[rows]
        after = yield X[has_moved]
        changes = (after.values - before.values)[:, constraints]
        slopes[rows] += _broyden(slopes[rows], (after.X - before.X) / spec.scale, changes)
        old, new = ((excesses(spec, each) * weights[rows]).sum(axis=1) for each in (before, after))
        is_better = after.valid & (new < old)
        points[rows[is_better]] = after[is_better]
        setbacks[rows] += np.where(after.valid, ~(new < old / 2), _SETBACKS)
    return points


def excesses(spec: Spec, points: Points) -> Floats:
    """By how much each point misses each constraint."""
    inequalities = points.values[:, spec.k : spec.first_equality]
    equalities = abs(points.values[:, spec.first_equality : spec.judged]) - spec.equality_tolerance
    return np.maximum(np.hstack([inequalities, equalities]), 0)


def _steepest(slopes: Floats) -> Floats:
    """Each constraint's largest slope, which makes it free of its unit. One without any counts for nothing."""
    largest = abs(slopes).max(axis=-1)
    return np.where(largest > 0, largest, np.inf)


def _broyden(slopes: Floats, steps: Floats, changes: Floats) -> Floats:
    """The least change of each Jacobian that makes it predict what its step has changed."""
    surprises = np.nan_to_num(changes - np.einsum("pcv,pv->pc", slopes, steps))
    squares = np.maximum((steps**2).sum(axis=1), 1e-300)
    return surprises[:, :, None] * (steps / squares[:, None])[:, None]


def _corrected(
    spec: Spec, X: Floats, values: Floats, slopes: Floats, margin: float = 0.0, share: float = 1.0
) -> Floats:
    """Where the linearised constraints hold: by the reals as far as they can, and then by the whole numbers."""
    steepest = _steepest(slopes)
    is_equality = np.arange(spec.k, spec.judged) >= spec.first_equality
    values = values / steepest + margin * ~is_equality
    values = np.where(is_equality | (values > 0), share * values, values)
    slopes = slopes / steepest[:, :, None]
    with one_blas_thread():
        steps = _real_steps(spec, X, values, slopes, is_equality)
    X = spec.repair(X + steps * spec.span)
    whole = np.flatnonzero(spec.integer & ~spec.choice & (spec.span > 0))
    if len(whole):
        values = values + np.einsum("pcv,pv->pc", slopes, steps)
        _step_whole_numbers(X, values, slopes / spec.scale, is_equality, whole, spec.low, spec.high)
    return X


def _real_steps(spec: Spec, X: Floats, values: Floats, slopes: Floats, is_equality: Mask) -> Floats:
    """The shortest steps. A bound that one crosses holds its variable, and a constraint that it breaks joins in."""
    least = (spec.low - X) / spec.scale
    most = (spec.high - X) / spec.scale
    is_free = np.tile((spec.span > 0) & ~spec.discrete, (len(X), 1))
    is_active = is_equality | (values > 0)
    steps = np.zeros_like(X)
    rows = np.flatnonzero(is_active.any(axis=1) & is_free.any(axis=1))
    predicted = values.copy()
    for _ in range(_ACTIVE_SETS):
        if len(rows) == 0:
            break
        needed = np.where(is_equality, predicted[rows], _OVERSHOOT * np.maximum(predicted[rows], 0))
        system = slopes[rows] * is_active[rows, :, None] * is_free[rows, None]
        wanted = steps[rows] - np.einsum("pvc,pc->pv", np.linalg.pinv(system, rcond=1e-8), needed)
        steps[rows] = np.clip(wanted, least[rows], most[rows])
        predicted[rows] = values[rows] + np.einsum("pcv,pv->pc", slopes[rows], steps[rows])
        is_held = wanted != steps[rows]
        is_broken = ~is_active[rows] & (predicted[rows] > 0)
        is_free[rows] &= ~is_held
        is_active[rows] |= is_broken
        rows = rows[is_held.any(axis=1) | is_broken.any(axis=1)]
    return steps


@kernel
def _step_whole_numbers(
    X: Floats, values: Floats, slopes: Floats, is_equality: Mask, whole: Ints, low: Floats, high: Floats
) -> None:
    """Move one variable after another while that lowers the sum of the squared excesses. Changes X and `values`."""
    for p in range(len(X)):
        stride = 1.0
        for j in whole:
            while 8 * stride < high[j] - low[j]:
                stride *= 2
        while stride >= 1:
            has_moved = False
            for turn in range(2 * len(whole)):
                j = whole[(turn // 2 + 7919 * p) % len(whole)]
                step = stride if turn % 2 else -stride
                if not low[j] <= X[p, j] + step <= high[j]:
                    continue
                before = after = 0.0
                for c in range(values.shape[1]):
                    floor = -np.inf if is_equality[c] else 0.0
                    before += squared(max(values[p, c], floor))
                    after += squared(max(values[p, c] + step * slopes[p, c, j], floor))
                if after < (1 - 1e-9) * before and before > 1e-24:
                    has_moved = True
                    X[p, j] += step
                    for c in range(values.shape[1]):
                        values[p, c] += step * slopes[p, c, j]
            if not has_moved:
                stride /= 2
