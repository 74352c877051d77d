"""Families from the connected parts of a covering by boxes."""

import dataclasses
from functools import partial

import numpy as np
from scipy.spatial import KDTree

from distmoo.families.found import FAR, FoundFamilies, order_along
from distmoo.families.gauge import gauged
from distmoo.families.measures import Estimates
from distmoo.families.sifting import Pieces, Sifter, connected, dominated_by_any
from distmoo.local.cube import Cube
from distmoo.model.arrays import Floats, Ints, Mask
from distmoo.model.points import Points
from distmoo.model.search import Search, relayed
from distmoo.model.spec import Spec
from distmoo.pareto.dominance import nondominated
from distmoo.pareto.penalties import lowest_penalty
from distmoo.space.covering import Covering

_RESOLUTION = 0.1  # of the change in the objectives from one point to the next
_RIVALS = 6  # nearest points that may show one to be a stall
_BESIDE = 2.5  # boxes: how far such a rival may be
_FEW_STALLS = 0.05  # of the points: with no more, a covering of one part needs no call
_SINGLES = 300  # points that stand for a covering of rough values; each costs about twenty calls


class CoveredParts:
    """The points at which descent has ended in a covering. Boxes within `reach` of each other are connected.

    A part's points are its `settled` ones, if it has any.
    """

    def __init__(
        self, spec: Spec, covering: Covering, points: Points, settled: Mask = True, reach: int = 1
    ) -> None:
        self._spec = spec
        self._covering = covering
        self._points = points
        self._reach = reach
        widths = 2 * covering["radius"].min(axis=0)
        self._scale = np.where(widths > 0, widths, 1.0)
        self._boxes = KDTree((covering["X"] - spec.low) / self._scale)
        self._places = (points.X - spec.low) / self._scale
        self._box = self._boxes.query(self._places, p=np.inf)[1]
        self._links = _touching(self._boxes, covering, self._scale, reach)
        parts = self._parts(np.zeros(len(points), bool))
        self._settled = np.broadcast_to(settled, len(points))
        distances, nearest = KDTree(self._places).query(self._places, np.arange(_RIVALS) + 2, p=np.inf)
        own = np.arange(len(points))[:, None]
        self._change = _change_to_nearest(points.F, parts, np.where(distances < np.inf, nearest, own)[:, 0])
        self._is_stall = dominated_by_any(points.F, np.where(distances < _BESIDE, nearest, own))

    def families(self) -> FoundFamilies:
        """Without a call, and so unconfirmed if there are several."""
        rows, parts = self._members(self._is_stall)
        return self._found(rows, parts, confirmed=np.ptp(parts) == 0)

    def sifted(self, rng: np.random.Generator) -> Search[FoundFamilies]:
        """Without the parts where descent has only stalled, and with those joined that no ridge parts."""
        rows, parts = self._members(self._is_stall)
        is_plain = np.ptp(parts) == 0 and (self._is_stall & self._settled).mean() <= _FEW_STALLS
        if is_plain or self._spec.equalities:  # no straight line keeps an equality
            return self._found(rows, parts)
        cube = Cube(self._spec)
        gauge, sample = yield from gauged(cube, rng)
        penalty = [lowest_penalty(column) for column in sample.F.T]

        def reading(X: Floats) -> Search[Points]:
            probes = gauge.read((yield X)).copy()
            is_penalty = (penalty <= probes.F).any(axis=1)
            probes[is_penalty] = Points.unknown(self._spec, X[is_penalty])
            return probes

        points = gauge.read(self._points)
        if not (is_dropped := self._is_stall | (penalty <= points.F).any(axis=1)).all():
            rows, parts = self._members(is_dropped)
        doubt = (
            np.maximum(self._change[rows], np.median(self._change[rows], axis=0)) / 2 / gauge.scales[: cube.k]
        )
        if gauge.is_rough:
            # Descent stalls anywhere then, and its boxes reach over the ridges. So each point stands for itself.
            leading = rng.permutation(nondominated(points.F[rows], cube.k))[: _SINGLES // 4]
            rows = rows[np.union1d(leading, rng.permutation(len(rows))[:_SINGLES])]
            parts = np.arange(len(rows))
            doubt = np.tile(gauge.error / 2, (len(rows), 1))  # each is the luckiest of many calls
        pieces = Pieces(points[rows], parts, doubt, 0 * doubt, np.zeros(len(rows), bool))
        unknown = np.empty((0, 2), np.int64)
        verdict = yield from relayed(Sifter(cube, gauge).sift(pieces, unknown, unknown), reading)
        is_kept = verdict.sink == np.arange(len(rows))
        return self._found(rows[is_kept], connected(parts.max() + 1, parts[verdict.links])[parts[is_kept]])

    def _members(self, is_dropped: Mask) -> tuple[Ints, Ints]:
        """The rows that are left, and the part of each."""
        parts = self._parts(is_dropped)
        settled = self._settled & ~is_dropped
        rows = np.flatnonzero(settled | ~(is_dropped | np.isin(parts, parts[settled])))
        return rows, parts[rows]

    def _parts(self, is_dropped: Mask) -> Ints:
        """Of each point. A box connects nothing if its nearest point is dropped, and no other is beside it."""
        first, second = self._links
        if is_dropped.any():
            centres = self._boxes.data
            to_kept, to_dropped = (
                KDTree(self._places[each]).query(centres, p=np.inf)[0] for each in (~is_dropped, is_dropped)
            )
            is_left = to_kept <= np.maximum(to_dropped, self._reach)
            first, second = self._links[:, is_left[first] & is_left[second]]
        return connected(self._boxes.n, np.column_stack([first, second]))[self._box]

    def _found(self, rows: Ints, parts: Ints, confirmed: bool = True) -> FoundFamilies:
        family = np.unique(parts, return_inverse=True)[1]
        order = order_along(self._points.F[rows], family)
        points = self._points[rows[order]]
        estimates = Estimates(
            points.F, self._change[rows[order]] * (_RESOLUTION if points.k > 1 else 1), family[order]
        )
        found = without_basins(self._spec, self._covering, points.X, points.values, estimates)
        return dataclasses.replace(found, confirmed=confirmed)


def without_basins(
    spec: Spec, covering: Covering, X: Floats, values: Floats, estimates: Estimates
) -> FoundFamilies:
    unknown = np.full(len(estimates.first), np.nan)
    widths = 2 * covering["radius"].min(axis=0)
    return FoundFamilies(
        X, values, estimates, widths, unknown, unknown, partial(_nearest_family, spec, covering)
    )


@np.errstate(over="ignore")
def _change_to_nearest(F: Floats, parts: Ints, nearest: Ints) -> Floats:
    """Where that is in another part, the usual change stands in."""
    change = abs(F - F[nearest])
    alone = (parts != parts[nearest]) | (nearest == np.arange(len(F)))
    change[alone] = 0.0 if alone.all() else np.median(change[~alone], axis=0)
    return change


def _touching(boxes: KDTree, covering: Covering, scale: Floats, reach: int) -> Ints:
    """The two boxes of each pair that is connected. Where they differ in size, the larger one's width counts."""
    pairs = []
    first = 0
    for layer in covering.layers:
        own = KDTree(boxes.data[first : first + len(layer)])
        width = 1.001 * reach * (layer.partition.widths / scale).max()
        near = own.sparse_distance_matrix(boxes, width, p=np.inf, output_type="ndarray")
        pairs.append([first + near["i"], near["j"]])
        first += len(layer)
    return np.hstack(pairs)


def _nearest_family(spec: Spec, covering: Covering, X: Floats, found: FoundFamilies) -> Ints:
    """Without basins, a point belongs to the nearest family, unless all are far away."""
    family = np.zeros(len(X), np.int64)
    asked = ~covering.contains(X) if found.count == 1 else np.ones(len(X), bool)  # searching takes longer
    X = X[asked]
    near = found.nearest(X, np.maximum(FAR * spec.span, 2 * found.widths))
    is_covered = near < 0
    is_covered[is_covered] = covering.contains(X[is_covered])
    near[is_covered] = found.nearest(X[is_covered])
    family[asked] = near
    return family
