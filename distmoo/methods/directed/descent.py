"""Directed Search, with derivatives and without."""

from dataclasses import KW_ONLY, dataclass
from functools import partial

import numpy as np

from distmoo.local.repair import MARGIN
from distmoo.local.searches import Aim, LocalSearch, line_search, slide_down
from distmoo.local.stepper import FIRST_LENGTH, Stepper, norm, power_of_two, within_reach
from distmoo.methods.directed.neighbours import slopes_along, slopes_towards
from distmoo.methods.directed.paths import Path, Walk, check_length, read_vector
from distmoo.model import checks
from distmoo.model.arrays import Floats
from distmoo.model.errors import InputError
from distmoo.model.machine import Limits
from distmoo.model.points import Points
from distmoo.model.problem import Problem
from distmoo.model.search import Search
from distmoo.model.spec import Spec

_SHORTEST = 1e-9
_ACTIVE = 1e-4  # a nearer constraint is slid along
_DEEPEST = 20  # further steps of a local search
_MERGING = 0.7  # C of the decomposed direction


@dataclass(frozen=True)
class DS(Walk, LocalSearch):
    """Directed Search (Schütze, Lara and Coello 2011): move so that the objectives change in a given direction.

    Its result has the way from each start as `paths`.

    Args:
        direction: in objective space, in the user's own signs. By default each path improves all objectives,
            in proportions of its own, and ends on a local front.
        angle: the most, in degrees, by which a step may stray from the direction.
        condition: a path has reached the boundary of what is attainable when the condition number of the
            normalised gradients exceeds this, and the direction needs their weak side.
        spacing: if given, go on from there along the front, in steps of this length in objective space.
        starts, steps: the number of paths, unless `initial` points are given, and the most steps of each.
        share, interval, trials: as a `local_search`: the share of the members that it tries to improve, the
            generations between such rounds, and the evaluations of each line search.

    Examples:
        >>> problem = dm.problems.get("convex")
        >>> result = dm.minimize(problem, dm.DS((-1, -0.5), starts=3))
        >>> ends = result.paths.ends.F
    """

    direction: tuple[float, ...] | None = None
    _: KW_ONLY
    angle: float = 10.0
    condition: float = 100.0
    spacing: float | None = None

    method_name = "ds"

    def __post_init__(self) -> None:
        Walk.__post_init__(self)
        LocalSearch.__post_init__(self)
        self._set("direction", read_vector, optional=True)
        if self.direction is not None and not any(self.direction):
            raise InputError(
                f"direction is {self.direction!r}, which points nowhere; make an entry non-zero."
            )
        self._set("angle", checks.number, 0.01, 90)
        self._set("condition", checks.number, 1)
        self._set("spacing", checks.positive, optional=True)

    def check_problem(self, problem: Problem, limits: Limits) -> None:
        super().check_problem(problem, limits)
        check_length("direction", self.direction, problem.spec)

    def _walk(self, stepper: Stepper, path: Path) -> Search[str]:
        signs = stepper.spec.signs[: stepper.spec.k]
        d = np.array(self.direction or ()) * (signs if self.direction else 1)
        status, slopes = yield from self._descend(stepper, path, d)
        if self.direction is None and slopes is not None:
            status, slopes = yield from self._on_to_front(stepper, path, status)
        if self.spacing and slopes is not None and stepper.spec.k > 1:
            start = path.end
            for tangent in _tangents(slopes):
                for way in (tangent, -tangent):
                    if not (yield from self._follow(stepper, path, start, way, self.spacing)):
                        status = "out-of-steps"
        return status

    def _on_to_front(self, stepper: Stepper, path: Path, status: str) -> Search[tuple[str, Floats | None]]:
        """A random direction may meet the boundary where all objectives can still improve. Go on down that."""
        length = FIRST_LENGTH
        for _ in range(self.steps):
            point = path.end
            J = yield from self._slopes(stepper, point)
            if J is None or not np.isfinite(J).all():
                return "no-slopes", None
            nu, slopes = stepper.sliding(point, J, _common_descent, _ACTIVE)
            if np.linalg.norm(nu) <= 1 / self.condition:
                return status, slopes
            step, length = yield from _downhill(stepper, point, J, nu / np.linalg.norm(nu), length)
            if step is None:
                return "stalled", slopes
            path.points.append(step)
        return "out-of-steps", None

    def _descend(
        self, stepper: Stepper, path: Path, d: Floats, length: float = FIRST_LENGTH
    ) -> Search[tuple[str, Floats | None]]:
        """Step along d, or a random descent if it is empty. Returns why that ended, and the slopes there."""
        k = stepper.spec.k
        scale = None
        for _ in range(self.steps):
            J = yield from self._slopes(stepper, path.end)
            if J is None or not np.isfinite(J).all():
                return "no-slopes", None
            if scale is None:  # angles are measured in units in which the objectives are equally steep
                scale = _lengths(J[:k])
                d = d if len(d) else -scale * stepper.rng.uniform(0.1, 1, k) * J[:k].any(axis=1)
                d = d / power_of_two(norm(d / scale))
            nu, slopes = stepper.sliding(path.end, J, partial(greedy, d=d), _ACTIVE)
            moving = J[:k].any(axis=1) | (d != 0)
            if not nu.any() or _condition(slopes[moving], d[moving]) > self.condition:
                return "boundary", slopes
            step, length = yield from self._stride(stepper, path.end, J, nu, d, scale, length)
            if step is None:
                return "stalled", slopes
            path.points.append(step)
        return "out-of-steps", None

    def _stride(
        self, stepper: Stepper, point: Points, J: Floats, nu: Floats, d: Floats, scale: Floats, length: float
    ) -> Search[tuple[Points | None, float]]:
        """The longest step along nu that keeps the angle, and the length that the next should try."""
        speed = np.linalg.norm(nu)
        wanted = d / scale
        while length > _SHORTEST:
            t = length / speed
            trial = yield from stepper.trial(point, t * nu, J)
            change = (trial.F[0] - point.F[0]) / scale
            gain = change @ wanted / (wanted @ wanted)
            # The top of a parabola through the gain, as a share of this step.
            best = 0.5 / max(1 - gain / t, 0.125) if trial.feasible[0] else 0.5
            cosine = gain * np.linalg.norm(wanted) / (norm(change) + 1e-300)
            if trial.feasible[0] and cosine >= np.cos(np.radians(self.angle)) and gain > 0.1 * t:
                return trial, min(length * best, 1.0)
            length *= min(max(best, 0.1), 0.5)
        return None, length

    def _follow(
        self, stepper: Stepper, path: Path, point: Points, way: Floats, spacing: float
    ) -> Search[bool]:
        """Predict along the front's tangent and correct along its normal. Says whether the steps were enough."""
        J = yield from self._slopes(stepper, point)
        for _ in range(self.steps):
            if J is None or not np.isfinite(J).all():
                return True
            step, slopes = stepper.sliding(point, J, partial(_predictor, change=spacing * way), _ACTIVE)
            corrected = Path([(yield from stepper.trial(point, step, J))])
            if not (corrected.end.feasible[0] and step.any()):
                return True
            normal = abs(np.linalg.svd(slopes)[0][:, -1])
            yield from self._descend(stepper, corrected, -normal, 0.1 * float(np.linalg.norm(step)))
            change = corrected.end.F[0] - point.F[0]
            if change @ way < 0.05 * spacing or (change >= 0).all():
                return True
            point = corrected.end
            way = change / norm(change)
            path.points.append(point)
            J = yield from self._slopes(stepper, point)
        return False

    def most_calls(self, spec: Spec) -> int:
        return spec.n + self.trials

    def improve(self, stepper: Stepper, point: Points, aim: Aim, others: Points) -> Search[Points]:
        J = yield from stepper.slopes(point)
        if not np.isfinite(J).all():
            return point
        d = aim.direction(point)
        nu = stepper.sliding(point, J, lambda S: greedy(S, d), MARGIN)[0]
        return (yield from line_search(stepper, point, nu, aim, self.trials))


@dataclass(frozen=True)
class DDS(DS):
    """Discrete Directed Search (Alvarado 2012): `DS` within the directions of a few neighbours.

    By itself it evaluates neighbours in random orthogonal directions. As a `local_search` it takes the nearest
    members, so that its slopes cost nothing. A rarer search goes deeper: for every two generations of its
    `interval` it makes one more step, from fresh neighbours along the next few variables.

    Its result has the way from each start as `paths`.

    Args:
        neighbours: how many. By default 7 fresh ones, and twice as many members as there are variables.
        decomposed: as a `local_search` with three or more objectives, steer three groups of objectives apart,
            and merge the steps as differential evolution does. The other settings are those of `DS`.

    Examples:
        >>> problem = dm.problems.get("zdt1", n=5)
        >>> result = dm.minimize(problem, dm.NSGA2(20, local_search=dm.DDS()), budget=400)
        >>> gains = result.local_search.improvements
    """

    _: KW_ONLY
    neighbours: int | None = None
    decomposed: bool = False

    method_name = "dds"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("neighbours", checks.whole, optional=True)
        self._set("decomposed", checks.flag)

    def check_problem(self, problem: Problem, limits: Limits) -> None:
        super().check_problem(problem, limits)
        if self.neighbours and self.neighbours < problem.spec.k:
            raise InputError(
                f"neighbours is {self.neighbours}; to steer {problem.spec.k} objectives give at least as many."
            )

    def _fresh_neighbours(self, spec: Spec) -> int:
        return min(self.neighbours or max(7, spec.k), len(spec.free))

    @property
    def _further_steps(self) -> int:
        return min(self.interval // 2, _DEEPEST)

    def _slopes(self, stepper: Stepper, point: Points) -> Search[Floats | None]:
        spec = stepper.spec
        free = stepper.spec.free
        directions = np.zeros((self._fresh_neighbours(spec), spec.n))
        directions[:, free] = np.linalg.qr(stepper.rng.normal(size=(len(free), len(directions))))[0].T
        return (yield from slopes_along(stepper, point, directions))

    def most_calls(self, spec: Spec) -> int:
        return self.trials + self._further_steps * (self._fresh_neighbours(spec) + self.trials)

    def improve(self, stepper: Stepper, point: Points, aim: Aim, others: Points) -> Search[Points]:
        point = yield from self._step_among(stepper, point, aim, others)
        # Along the axes, one stiff variable spoils only the steps in which it takes part.
        order = stepper.rng.permutation(stepper.spec.free)
        for variables in np.resize(order, (self._further_steps, self._fresh_neighbours(stepper.spec))):
            J = yield from slopes_along(stepper, point, np.equal.outer(variables, range(stepper.spec.n)))
            if J is not None:
                point = yield from slide_down(stepper, point, J, aim, self.trials)
        return point

    def _step_among(self, stepper: Stepper, point: Points, aim: Aim, others: Points) -> Search[Points]:
        k = stepper.spec.k
        d = aim.direction(point)
        distances = np.linalg.norm(stepper.offsets(point, others), axis=1)
        _, nearest = np.unique(distances, return_index=True)  # a twin adds nothing
        nearest = nearest[distances[nearest] > 0][: self.neighbours or 2 * stepper.spec.n]
        if len(nearest) == 0 or (J := slopes_towards(stepper, point, others[nearest])) is None:
            return point

        def steer(rows: slice) -> Floats:
            return stepper.sliding(point, J, lambda S: greedy(S[rows], d[rows]), MARGIN)[0]

        if self.decomposed and k >= 3:
            first, second, third = (steer(slice(group, k, 3)) for group in stepper.rng.permutation(3))
            nu = first + _MERGING * (second - third)
        else:
            nu = steer(slice(k))
        return (yield from line_search(stepper, point, nu, aim, self.trials))


def greedy(slopes: Floats, d: Floats) -> Floats:
    """The shortest step that changes the objectives by d, to first order."""
    scale = _lengths(slopes)
    return np.linalg.pinv(slopes / scale[:, None], rcond=1e-12) @ (d / scale)


def _common_descent(slopes: Floats) -> Floats:
    """Minus the shortest convex combination of the normalised gradients, which lowers every objective."""
    from scipy.optimize import nnls

    gradients = (slopes / _lengths(slopes)[:, None])[slopes.any(axis=1)]
    if len(gradients) == 0:
        return np.zeros(slopes.shape[1])
    columns = np.vstack([gradients.T, np.ones(len(gradients))])
    weights = nnls(columns, np.eye(len(columns))[-1])[0]
    return -weights @ gradients / weights.sum()


def _downhill(
    stepper: Stepper, point: Points, J: Floats, way: Floats, length: float
) -> Search[tuple[Points | None, float]]:
    """A step that gains a fair share of what the slopes promise in every objective, and the length to try next."""
    promised = np.minimum(J[: point.k] @ way, 0)
    while length > _SHORTEST:
        trial = yield from stepper.trial(point, length * way, J)
        change = trial.F[0] - point.F[0]
        if trial.feasible[0] and change.any() and (change <= 0.3 * length * promised).all():
            return trial, min(2 * length, 1.0)
        length /= 3
    return None, length


def _lengths(slopes: Floats) -> Floats:
    lengths = norm(slopes)
    return np.where(lengths > 0, lengths, 1.0)


def _condition(slopes: Floats, d: Floats) -> float:
    """The condition number of the normalised gradients, as far as d has a share in their weak directions.

    Far from the front all gradients are nearly parallel, and yet a d that they share is easy to follow.
    """
    lengths = _lengths(slopes)
    axes, sizes, _ = np.linalg.svd(slopes / lengths[:, None])
    sizes = np.pad(sizes, (0, len(slopes) - len(sizes)))
    shares = abs(d / lengths @ axes) / norm(d / lengths)
    with np.errstate(divide="ignore"):
        return float((np.clip(3 * shares, 1e-6, 1) * sizes[0] / sizes).max())


def _tangents(slopes: Floats) -> Floats:
    return np.linalg.svd(slopes)[0].T[:-1]


def _predictor(slopes: Floats, change: Floats) -> Floats:
    """Ignores the slope along the front's normal, which on the front is only noise."""
    tangents = _tangents(slopes)
    return within_reach(tangents.T @ tangents @ slopes, change, 0.25)
