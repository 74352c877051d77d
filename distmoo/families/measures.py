"""How far points lie behind fronts.

A point p is behind a front by the largest t for which some point y of it has y + t ≤ p in every objective.
Samples of a front are steps apart, which is far more than a tolerance loses. So between them the front is
taken as a smooth surface: its height along the diagonal is fitted by a quadratic in the other directions.
"""

import itertools
from typing import NamedTuple

import numpy as np
from scipy.linalg import helmert
from scipy.spatial import KDTree

from distmoo.model.arrays import Floats, Ints
from distmoo.pareto.dominance import Dominators, nondominated
from distmoo.pareto.frame import Frame

_SAMPLES = 64  # points of a family that are tried for its gap
_LIKELY = 0.1  # of its doubt, which is an upper bound: the usual error of an estimate
_RIVALS = 6  # points of the front that each is compared with
_SURFACES_UP_TO = 4  # objectives
_WITHOUT_A_TREE = 32  # points, which are compared with a whole front sooner than a tree of it is built
_AT_ONCE = 2**14  # points, which bounds the memory of fitting
_FARTHEST = 1e100  # extents; the square of a penalty such as 1e300 would overflow


class Estimates(NamedTuple):
    """Objectives along families, sorted by family. The true front may be better by `doubt`."""

    F: Floats
    doubt: Floats
    family: Ints

    @property
    def first(self) -> Ints:
        """Each family's first row."""
        return first_rows(self.family)


def first_rows(family: Ints) -> Ints:
    """Where each run of equal numbers begins."""
    return np.flatnonzero(np.diff(family, prepend=-1))


def evenly(first: Ints, count: int, shares: Floats) -> Ints:
    """The rows at these shares of each family's length, without repeats."""
    lengths = np.diff(first, append=count)
    rows = (first[:, None] + np.rint(shares * (lengths[:, None] - 1)).astype(np.int64)).ravel()
    return rows[np.diff(rows, prepend=-1) != 0]


class Gaps(NamedTuple):
    """How far each family is behind the front."""

    best: Floats  # 0 if that is within the doubt
    likely: Floats  # the same, with less benefit of the doubt
    typical: Floats  # of its median point; 0 within the doubt
    blur: Floats  # by how much other samples of the same family might change `typical`


class JointFront:
    """The front of all estimates and of the evaluated points."""

    def __init__(self, estimates: Estimates, evaluated: Floats) -> None:
        self._estimates = estimates
        F = np.vstack([estimates.F, evaluated])
        rows = nondominated(F, F.shape[1])
        self._rows = rows[rows < len(estimates.F)]
        origin = F[rows].min(axis=0)
        doubt = np.median(estimates.doubt[self._rows], axis=0) if len(self._rows) else 0.0
        extent = np.ptp(F[rows], axis=0)
        # A front that is one point has no extent, and the objectives' own units stand in.
        self.extent: Floats = np.where(extent > doubt, extent, 1.0)
        self._frame = Frame(origin, self.extent)
        self._F = self._scaled(F[rows])
        unowned = np.full(len(rows) - len(self._rows), -1)
        self._owner = np.append(estimates.family[self._rows], unowned)
        self._rounding = (1e-9 * (extent > doubt) + 1e-13 * abs(origin) / self.extent).max()

    def _scaled(self, F: Floats) -> Floats:
        return _shares(F, self._frame)

    def gaps(self) -> Gaps:
        F, _, family = estimates = self._estimates
        shares = np.linspace(0, 1, _SAMPLES)
        leading = self._rows[evenly(first_rows(family[self._rows]), len(self._rows), shares)]
        spread = evenly(estimates.first, len(F), shares)
        rows = np.union1d(spread, leading)
        P = self._scaled(F[rows])
        margins, rivals = _ahead(self._F, P, min(_RIVALS, len(self._F)))
        behind = np.maximum(margins[:, 0], 0.0)
        # Capped lower than the gaps are, or it would excuse that of a penalty's plateau.
        doubt = _shares(estimates.doubt[rows], Frame(0 * self.extent, self.extent)).max(axis=1)
        doubt = np.minimum(doubt, _FARTHEST / 100)

        # Between its samples, another family's front may be further ahead.
        owners = self._owner[rivals]
        foreign = (owners >= 0) & (owners != family[rows, None])
        asked = np.flatnonzero(foreign.any(axis=1))
        owner = owners[asked, foreign[asked].argmax(axis=1)]
        needed = np.isin(family, owner)
        height, misfit = _above_surface(self._scaled(F[needed]), family[needed], P[asked], owner)
        higher = height > behind[asked]
        behind[asked[higher]] = height[higher]
        doubt[asked[higher]] += misfit[higher]

        best = np.lexsort([behind, family[rows]])[first_rows(family[rows])]
        behind *= behind > self._rounding
        likely = behind * (behind > _LIKELY * doubt)
        sure = behind * (behind > doubt)
        at = np.searchsorted(rows, spread)
        typical, scatter = _medians(sure[at], family[spread])
        blur = scatter + _LIKELY * _medians(doubt[at], family[spread])[0]
        return Gaps(sure[best], likely[best], np.maximum(typical, sure[best]), blur)


def _medians(numbers: Floats, family: Ints) -> tuple[Floats, Floats]:
    """Of each family, and the range of the numbers that are within a standard error of that by their rank."""
    numbers = numbers[np.lexsort([numbers, family])]
    first = first_rows(family)
    last = np.diff(first, append=len(family)) - 1
    below, above = first + last // 2, first + (last + 1) // 2
    ranks = (np.sqrt(last) / 2).astype(np.int64)
    return (numbers[below] + numbers[above]) / 2, numbers[above + ranks] - numbers[below - ranks]


def lone_gaps(estimates: Estimates, front: Floats, is_complete: bool) -> Gaps:
    """Of a single family, which may be large. A sample decides, unless the front dominates all of that."""
    rows = evenly(estimates.first, len(estimates.F), np.linspace(0, 1, _SAMPLES))
    rows = rows[np.isfinite(estimates.F[rows]).all(axis=1)]  # moocore crashes on -inf
    sample = Estimates(*(column[rows] for column in estimates))
    # The front may be large too, so the sample is indexed: y dominates s if -s dominates -y.
    dominating = np.delete(front, Dominators(-sample.F).survivors(-front), axis=0)
    undominated = len(Dominators(dominating).survivors(sample.F))
    if not (is_complete or undominated):
        return JointFront(estimates, front).gaps()
    zero = np.zeros(1)
    if 2 * undominated > len(rows) or len(rows) == 0:
        return Gaps(zero, zero, zero, zero)
    extremes = front[np.append(front.argmin(axis=0), front.argmax(axis=0))]
    gaps = JointFront(sample, np.vstack([dominating, extremes])).gaps()
    return gaps if is_complete else gaps._replace(best=zero)


def behind_own_front(estimates: Estimates, extent: Floats, F: Floats, family: Ints) -> Floats:
    """As shares of each family's own extent, or of `extent` where it has none."""
    first = estimates.first
    k = F.shape[1]
    origin = np.minimum.reduceat(estimates.F, first)
    own = np.maximum.reduceat(estimates.F, first) - origin
    doubt = np.add.reduceat(estimates.doubt, first) / np.diff(first, append=len(estimates.F))[:, None]
    own = np.where((own > doubt) & (k > 1), own, extent)
    fronts = _shares(estimates.F, Frame(origin[estimates.family], own[estimates.family]))
    P = _shares(F, Frame(origin[family], own[family]))
    margins = _ahead(fronts, P, 1, (estimates.family, family))[0][:, 0]
    height = _above_surface(fronts, estimates.family, P, family)[0]
    return np.maximum(np.fmax(margins, height), 0.0)


def _shares(F: Floats, frame: Frame) -> Floats:
    with np.errstate(over="ignore"):
        return np.clip(frame.normalised(F), -_FARTHEST, _FARTHEST)


def behind_front(front: Floats, P: Floats) -> Floats:
    """How far each point is behind the front's samples. Both are in shares of its extent."""
    if len(P) <= _WITHOUT_A_TREE:
        return (P.T[:, :, None] - front.T[:, None]).min(axis=0).max(axis=1)
    return _ahead(front, P, 1)[0][:, 0]


def _ahead(
    Y: Floats, P: Floats, count: int, families: tuple[Ints, Ints] | None = None
) -> tuple[Floats, Ints]:
    """For each p, the `count` largest of min(p − y), and their rows. With `families`, y is of p's family.

    These y are the nearest, in the maximum norm, to a point so far down the diagonal from p that all are above it.
    """
    depth = (P - Y.min(axis=0)).max(axis=1, keepdims=True)
    below = P - depth
    if families:
        apart = 4 * (1 + Y.max() - below.min(initial=0))
        Y = np.column_stack([Y, apart * families[0]])
        below = np.column_stack([below, apart * families[1]])
    rows = np.arange(len(Y))
    if len(Y) > _AT_ONCE:  # a plateau's equal points would all fall into one leaf
        rows = np.flatnonzero(np.diff(Y, axis=0, prepend=np.nan).any(axis=1))
    distances, found = KDTree(Y[rows]).query(below, np.arange(min(count, len(rows))) + 1, p=np.inf)
    return depth - distances, rows[found]


def _above_surface(Y: Floats, owner: Ints, P: Floats, family: Ints) -> tuple[Floats, Floats]:
    """Each point's height above its family's surface, and the fit's error. NaN beyond the samples."""
    k = Y.shape[1]
    height, misfit = np.full((2, len(P)), np.nan)
    if not (1 < k <= _SURFACES_UP_TO and len(P)):
        return height, misfit
    across = helmert(k).T
    U = Y @ across
    V = P @ across
    apart = 4 * (1 + max(abs(U).max(), abs(V).max()))
    distinct = np.flatnonzero(np.diff(np.column_stack([U, owner]), axis=0, prepend=np.nan).any(axis=1))
    tree = KDTree(np.column_stack([U, apart * owner])[distinct])
    count = min(3 * k * (k + 1) // 2, len(distinct))
    for begin in range(0, len(P), _AT_ONCE):
        part = slice(begin, begin + _AT_ONCE)
        rows = distinct[tree.query(np.column_stack([V[part], apart * family[part]]), np.arange(count) + 1)[1]]
        own = owner[rows] == family[part, None]
        depths = (P[part].mean(axis=1, keepdims=True) - Y[rows].mean(axis=2)) * own
        height[part], misfit[part] = _fit_at_zero((U[rows] - V[part, None]) * own[:, :, None], depths, own)
    return height, misfit


def _fit_at_zero(U: Floats, z: Floats, used: Floats) -> tuple[Floats, Floats]:
    """For a batch of samples z(u): a quadratic's value at u = 0, and twice its largest residual."""
    nearest = np.where(used, np.linalg.norm(U, axis=2), np.inf).min(axis=1)
    U = U / np.maximum(abs(U).max(axis=(1, 2), keepdims=True), 1e-300)
    factors = [used * 1.0, *U.transpose(2, 0, 1)]
    terms = np.stack([a * b for a, b in itertools.combinations_with_replacement(factors, 2)], axis=2)
    inverse = np.linalg.pinv(terms, rcond=1e-7)
    coefficients = inverse @ z[:, :, None]
    value = coefficients[:, 0, 0]
    residual = abs((terms @ coefficients)[:, :, 0] - z).max(axis=1)
    determined = abs((inverse @ terms)[:, 0, 0] - 1) < 1e-6
    surrounded = abs(inverse[:, 0]).sum(axis=1) < 2.5
    plausible = abs(value - z[:, 0]) <= nearest + 1e-12  # no front is steeper than this
    return np.where(determined & surrounded & plausible, value, np.nan), 2 * residual
