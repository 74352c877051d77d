"""Whether two optima belong to one family, and whether a descent is bound for a family that is known."""

import enum
import math

import numpy as np

from distmoo.methods.explore.graph import Graph
from distmoo.methods.explore.model import PRECISION, Model
from distmoo.methods.explore.programme import Aim
from distmoo.methods.explore.samples import Sampler
from distmoo.methods.explore.solver import TRACING_MIXING, Solver
from distmoo.model.arrays import Floats
from distmoo.model.search import Search

_TOUCHING = 3  # times their precision: optima this near are one
_SLACK = 0.03  # of the change between two optima, by which it may leave their tangents

# A node covers an optimum that lies within its links, give or take twice their sag and at most a share of the way.
_COVERING_FAMILIES = 2
_COVERING_REACH = 0.5
_BESIDE_LINKS = 0.2
_CONVEX = 30  # the weight that holds the sum of a combination's shares at 1

_BOWL_FAMILIES = 3  # the nearest, that a descent is tested against
_BOWL_MISFIT = 2e-3  # of the change along the line; more would end descents that are bound elsewhere
_BOWL_PROBES = np.array([0.37, 0.81])[:, None]
_OBSTACLE_PROBES = np.array([0.15, 0.37, 0.55, 0.7, 0.81, 0.9, 0.96])[:, None]

_RIDGE_PROBES = np.array([0.04, 0.27, 0.53, 0.83])[:, None]
_BOW_ERROR = 0.3  # of the front's bow, which is known only from the weights at both ends
_FAR_BELOW = (3, 2)  # times the slack and the bow: a probe this far below the front is on another
_CLEARLY_ABOVE = 10  # times the doubt
_VIOLATED = 1e-5  # of a constraint's gradient

_HALVINGS = 2  # of a line without a ridge
_TOO_SHORT = 20  # times the distance at which optima touch: such a line is not halved
_SPLIT = 0.45  # not a half, which would hit the middle one of three evenly spaced families
_SHRUNK = 0.7  # of its ridge, the most that a half of a line within one family keeps
_VANISHED = 0.08  # of the first ridge
_SPLIT_RADIUS = 0.3  # of the line
_AT_AN_END = 0.1  # of the line and of its change: a point this near to an end is not between them
_SAME_VALUES = 1e-6  # of the gradients' lengths


class Missing(enum.Enum):
    """Why no optimum was found between two others."""

    GAP = enum.auto()  # the solver went to one of them, or far away
    UNSOLVED = enum.auto()


def distance(a: Model, b: Model) -> float:
    offset = a.centre.u - b.centre.u
    return math.sqrt(offset @ offset)


def touching(a: Model, b: Model) -> float:
    """The distance within which two optima are one."""
    return _TOUCHING * max(a.precision(), b.precision())


def are_level(a: Model, b: Model) -> bool:
    """Whether both can lie on one front. Then the change from a to b lies between their two tangents."""
    first, second = _weights(a, b)
    change = (b.centre.values - a.centre.values)[: a.k]
    doubt = a.doubt(PRECISION) + b.doubt(PRECISION)
    if (change > doubt).all() or (change < -doubt).all():
        return False
    mean = (first + second) / 2
    slack = 0.5 * abs((second - first) @ change) + _SLACK * mean @ abs(change)
    return bool(abs(mean @ change) <= slack + mean @ doubt)


def node_that_covers(graph: Graph, model: Model) -> int | None:
    """A node whose links pass through this optimum. It costs no evaluation."""
    from scipy.optimize import nnls

    u = model.centre.u
    distances = graph.distances(u)
    for index in graph.nearest_of_families(distances, _COVERING_FAMILIES, _COVERING_REACH):
        node = graph.nodes[index]
        apart = distances[index]
        close = touching(model, node.model)
        if apart > close:
            if not node.sags:
                continue
            offsets = (graph.U[[index, *node.sags]] - u) / apart
            rows = np.vstack([offsets.T, np.full(len(offsets), _CONVEX)])
            from_hull = nnls(rows, np.append(0 * u, _CONVEX))[1] * apart
            if from_hull > close + min(_BESIDE_LINKS * apart, 2 * max(node.sags.values())):
                continue
        if are_level(model, node.model):
            return index
    return None


def node_in_same_bowl(graph: Graph, sampler: Sampler, model: Model) -> Search[int | None]:
    """A node up to which every objective is one parabola, so that descent from here can lead nowhere else."""
    here = model.centre
    k = model.k
    if here.point.violation[0] > 0:
        return None
    for index in graph.nearest_of_families(graph.distances(here.u), _BOWL_FAMILIES):
        known = graph.nodes[index].model
        there = known.centre
        line = there.u - here.u
        change = (there.values - here.values)[:k]
        first = here.slopes[:k] @ line
        last = there.slopes[:k] @ line
        weights = known.weights[:k]
        allowed = _BOWL_MISFIT * (abs(first) + abs(last)) / 2 + 2 * here.noise[:k]
        is_parabola = (abs(change - (first + last) / 2) <= allowed).all()
        is_constrained = known.weights[k:].any()  # then the way there need not be straight
        if not is_parabola or weights @ change >= 0 or is_constrained:
            continue
        # A bound that holds the node must attract this point too.
        gradient = weights @ here.slopes[:k]
        repelled = ((there.u == 0) & (gradient < 0)) | ((there.u == 1) & (gradient > 0))
        if weights @ (last - first) < 0 or repelled.any():
            continue
        shares = _OBSTACLE_PROBES if sampler.has_obstacles else _BOWL_PROBES
        probes = yield from sampler.points(here.u + shares * line)
        expected = here.values[:k] + shares * first + shares**2 * (change - first)
        if probes.feasible.all() and (abs(probes.F - expected) <= allowed).all():
            return index
    return None


def is_straight_between(sampler: Sampler, a: Model, b: Model) -> Search[bool]:
    """Whether the straight line from a to b stays on their front."""
    return are_level(a, b) and (yield from _ridge(sampler, a, b)) <= 0


def are_joined(
    sampler: Sampler, a: Model, b: Model, rng: np.random.Generator, in_doubt: bool = True
) -> Search[bool]:
    """Whether optima lead from a to b; `in_doubt` if their line has no ridge, but the solver fails along it.

    The straight line between two points of a curved family crosses a ridge too. But that shrinks fast as the line is
    split at further optima, and one between two families does not.
    """
    height = (yield from _ridge(sampler, a, b)) if are_level(a, b) else math.inf
    # A line without a ridge proves little while it is long: the front's own bow may hide a low ridge, and a family
    # that ends in a fold has none towards the family below it. In both cases there is no optimum half-way.
    for _ in range(_HALVINGS):
        if height > 0 or distance(a, b) < _TOO_SHORT * touching(a, b):
            break
        middle = yield from optimum_between(sampler, a, b, rng)
        if isinstance(middle, Missing):
            return in_doubt and middle is Missing.UNSOLVED
        a, b = (
            (a, middle) if distance(a, middle) / _SPLIT > distance(middle, b) / (1 - _SPLIT) else (middle, b)
        )
        height = (yield from _ridge(sampler, a, b)) if are_level(a, b) else math.inf
    if height <= 0 or height == math.inf:
        return height <= 0
    lines = [(a, b, height)]
    while lines:
        first, second, before = lines.pop()
        middle = yield from optimum_between(sampler, first, second, rng)
        if isinstance(middle, Missing):
            return False
        for end in (first, second):
            after = (yield from _ridge(sampler, end, middle)) if are_level(end, middle) else math.inf
            if after > _SHRUNK * before:
                return False
            # A half that has cleared an obstacle is as unproven as any other line without a ridge.
            if (
                after <= 0
                and sampler.has_obstacles
                and not (yield from are_joined(sampler, end, middle, rng, in_doubt))
            ):
                return False
            if after > _VANISHED * height:
                lines.append((end, middle, after))
    return True


def optimum_between(
    sampler: Sampler, a: Model, b: Model, rng: np.random.Generator
) -> Search[Model | Missing]:
    """The optimum about half-way along the front."""
    k = a.k
    length = distance(a, b)
    move = _SPLIT * (b.centre.u - a.centre.u)
    change = (b.centre.values - a.centre.values)[:k]
    anchor = a.centre.values[:k] + _SPLIT * change
    if k > 2:  # on a surface that would bow sideways from the line
        anchor -= _SPLIT * (1 - _SPLIT) * (b.centre.slopes - a.centre.slopes)[:k] @ (move / _SPLIT) / 2
    model = a.copy()
    model.weights = (a.weights + b.weights) / 2
    scales = (a.scales() + b.scales()) / 2
    solver = Solver(sampler, model, _SPLIT_RADIUS * length, rng, Aim(anchor, scales, TRACING_MIXING))
    if not (yield from solver.correct(move, reach=length)):
        return Missing.GAP if solver.gave_up else Missing.UNSOLVED
    for end in (a, b):
        in_values = abs(model.centre.values - end.centre.values)[:k] - _AT_AN_END * abs(change)
        if distance(model, end) < _AT_AN_END * length and in_values @ (1 / scales[:k]) <= _SAME_VALUES:
            return Missing.GAP
    return model


def _ridge(sampler: Sampler, a: Model, b: Model) -> Search[float]:
    """How far the straight line rises above the front between two level optima; not positive where it does not.

    It is infinite if the line leads through better points than that front can have.
    """
    length = distance(a, b)
    if length <= touching(a, b):
        return 0.0
    k = a.k
    first, second = _weights(a, b)
    mean = (first + second) / 2
    ends = np.array([a.centre.values[:k], b.centre.values[:k]])
    change = ends[1] - ends[0]
    doubt = a.doubt(PRECISION / 3) + b.doubt(PRECISION / 3)
    probes = yield from sampler.points(a.centre.u + _RIDGE_PROBES * (b.centre.u - a.centre.u))
    if probes.valid.sum() < 3:  # a line across a curved border leaves it by its length squared
        return length**2
    shares = _RIDGE_PROBES[probes.valid]
    probes = probes[probes.valid]
    above = (probes.F - ends[0] - shares * change) @ mean
    bow = (shares * (1 - shares))[:, 0] * ((second - first) @ change) / 2
    slack = _BOW_ERROR * abs(bow) + mean @ doubt
    depth = _FAR_BELOW[0] * slack + _FAR_BELOW[1] * abs(bow) + _SLACK * mean @ abs(change)
    if (probes.feasible & (above < -depth)).any():
        return math.inf

    # An objective with hardly any weight may have a ridge too, and then one of the ends dominates the probe.
    scales = a.scales() + b.scales()
    is_dominated = (probes.F[:, None] >= ends - doubt).all(axis=2).any(axis=1)
    beyond_both = (probes.F - ends.max(axis=0) - _CLEARLY_ABOVE * doubt) / scales[:k] * is_dominated[:, None]
    violations = probes.values[:, k : sampler.spec.judged] / scales[k:-1] - _VIOLATED
    return max((above - bow - slack).max(), beyond_both.max(), violations.max(initial=0.0))


def _weights(a: Model, b: Model) -> tuple[Floats, Floats]:
    """The weights of the objectives at each, on their common scales."""
    k = a.k
    scales = (a.scales() + b.scales())[:k]
    return a.weights[:k] / (a.weights[:k] @ scales), b.weights[:k] / (b.weights[:k] @ scales)
