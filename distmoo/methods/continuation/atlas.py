"""CONT-Recover and ND-Cont (Schütze 2004, §6.8.2): spreading solved points over a manifold.

Every solved point adds its box. Only *pivots*, which keep a distance from each other, predict further
points. So the work grows with the manifold's size, and not with the countless boxes whose corners it
clips in many variables.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from distmoo.methods.box_collection import check_room
from distmoo.methods.continuation.corners import Pieces, first_corners
from distmoo.methods.continuation.curves import Knots
from distmoo.methods.continuation.ends import LooseEnds
from distmoo.methods.continuation.predictors import disc, stepped
from distmoo.methods.continuation.systems import System
from distmoo.methods.derivatives import probes_for_jacobian
from distmoo.model.arrays import Arrays, Floats, Ints, Mask, stacked
from distmoo.space.boxes import BoxSet, Keys, Partition, distinct
from distmoo.space.covering import Covering
from distmoo.stage.sets import SetStage, Unit

_APART = 0.7  # box widths between pivots
_NUDGE = 2e-3  # box widths: a manifold that lies on faces gets the boxes of one side, whatever the rounding
_PRECISION = 2e-4  # box widths
_FIRST_ITERATIONS = 40
_ITERATIONS = 10
_SPLITS = 3
_MOST_CORNERS = 100  # in a row, between two pivots
_INTERPOLATED_VARIABLES = 24  # beyond these, a curve clips too many corners to list


class Atlas:
    """`tolerance` makes boxes as large as keeps the values' change within it (§6.8.3), down to `finest`.

    `acceptable` tells from their values which points to go on from, and to keep.
    """

    def __init__(
        self,
        stage: SetStage,
        system: System,
        finest: Partition,
        tolerance: float | None,
        acceptable: Callable[[Floats], Mask],
    ) -> None:
        self._stage = stage
        self._system = system
        self._tolerance = tolerance
        self._acceptable = acceptable
        sweep = max(len(finest.free), 1)
        self._levels = (
            [finest.at(depth) for depth in range(finest.depth, -1, -sweep)] if tolerance else [finest]
        )
        self._seen: list[set[Any]] = [set() for _ in self._levels]  # boxes that are covered, or were aimed at
        self._covered: list[set[Any]] = [set() for _ in self._levels]
        self._widths = np.append(1 / finest.counts, system.spacing)
        self._pivots = np.empty((0, int(np.isfinite(self._widths).sum())))
        self._parts: list[Arrays] = []
        self._knots: list[Arrays] = []  # of a curve: its pivots and ends, with their tangents
        self._count = 0
        self._corners: list[Arrays] = []  # of a curve, that may be yet to turn
        self.ends = LooseEnds(system, self._in_boxes, acceptable)
        self._pieces = Pieces(system, self._in_boxes)  # that have pivots
        self._tried_pieces = Pieces(system, self._in_boxes)  # that have pivots, or were aimed at

    def run(self, starts: Floats) -> None:
        pivots = self._admit(self._correct(starts, _FIRST_ITERATIONS))
        while len(pivots["Z"]) and self._system.dimension > 0:
            check_room(4 * self._count, self._levels[0])
            tangents = self._map(self._system.tangents, pivots["Z"], 1)["tangents"]
            self._note_knots(pivots, tangents[:, 0])
            self._note_steps(pivots, tangents)
            pivots = self._admit(
                self._correct(self._predictors(pivots["Z"], tangents, pivots["level"]), _ITERATIONS)
            )
            for _ in range(_MOST_CORNERS):
                if len(pivots["Z"]) or not self._corners:
                    break
                pivots = self._turn_corners()
        if self._knots:
            self._split_bends()

    def _note_steps(self, points: Arrays, tangents: Floats) -> None:
        """Of a curve: where a step of one box leads from these points, and the corners on the way."""
        if self._system.dimension != 1:
            return
        for way in (1.0, -1.0):
            aims = stepped(
                self._system,
                self._widths,
                points["Z"],
                tangents,
                points["level"],
                np.array([[way]]),
                np.ones(1),
            )
            corners, turns = first_corners(self._system, points["Z"], aims)
            if len(corners):
                self._corners.append({"Z": corners, "level": points["level"][turns]})
            if "values" in points:
                self.ends.note_steps(points, aims, ~turns)

    def _turn_corners(self) -> Arrays:
        """Step along the pieces beyond the corners, where the curve has not got there by itself. Returns new pivots."""
        Z, level = stacked(self._corners).values()
        self._corners = []
        is_new = self._tried_pieces.claim(Z, 2.0**level)
        Z = Z[is_new]
        level = level[is_new]
        tangents = self._map(self._system.tangents, Z, 1)["tangents"]
        self._note_steps({"Z": Z, "level": level}, tangents)
        trials = stepped(
            self._system, self._widths, Z, tangents, level, np.array([[1.0], [-1.0]]), np.full(2, 0.5)
        )
        return self._admit(self._correct(trials, _ITERATIONS), beyond_corners=True)

    def found(self) -> tuple[Covering, Arrays]:
        """The covering, and the solved points in it."""
        spec = self._stage.spec
        empty = {
            "X": np.empty((0, spec.n)),
            "values": np.empty((0, spec.width)),
            "sensitivity": np.empty(0),
            "level": np.empty(0, int),
        }
        points = stacked([empty, *self._parts])
        acceptable = self._acceptable(points["values"])
        points = {name: column[acceptable] for name, column in points.items()}
        level = points.pop("level")
        between = self._keys_between_knots()
        layers: list[BoxSet] = []
        for i in range(len(self._levels))[::-1]:
            keys = self._levels[i].keys_of(points["X"][level == i], _NUDGE)
            boxes = BoxSet(self._levels[i], np.concatenate([keys, *between[i]]))
            layers.append(boxes[~Covering(layers).contains(boxes.centres)] if layers else boxes)
        return Covering([layer for layer in layers if len(layer)] or layers[-1:]), points

    def _note_knots(self, points: Arrays, tangents: Floats) -> None:
        if self._system.dimension == 1 and self._stage.spec.n <= _INTERPOLATED_VARIABLES:
            self._knots.append(points | {"tangents": tangents})

    def _curve(self) -> Knots:
        knots = stacked(self._knots)
        acceptable = self._acceptable(knots["values"])
        Z, tangents, level = (knots[name][acceptable] for name in ("Z", "tangents", "level"))
        n = self._stage.spec.n
        tangents[:, :n] *= (Z[:, :n] >= 0) & (Z[:, :n] <= 1)
        tangents = (tangents / self._widths)[:, np.isfinite(self._widths)]
        return Knots(Z, level, self._in_boxes(Z), tangents, reach=2 * np.sqrt(n) * 2.0**level)

    def _split_bends(self) -> None:
        """Solve for more knots where the curve turns within a box or two."""
        for _ in range(_SPLITS):
            curve = self._curve()
            first, second = curve.bent_pieces()
            if len(first) == 0:
                return
            solved = self._correct(
                self._system.admissible((curve.Z[first] + curve.Z[second]) / 2), _ITERATIONS
            )
            knots = {"Z": solved["Z"], "level": self._level_of(solved), "values": solved["values"]}
            if len(knots["Z"]):
                self._note_knots(knots, self._map(self._system.tangents, knots["Z"], 1)["tangents"][:, 0])

    def _keys_between_knots(self) -> list[list[Keys]]:
        """For each level, the boxes that a curve passes through, by interpolation."""
        keys: list[list[Keys]] = [[] for _ in self._levels]
        if not self._knots:
            return keys
        curve = self._curve()
        n = self._stage.spec.n
        first, second = curve.smooth_pieces()
        for begin in range(0, len(first), 256):
            rows = slice(begin, begin + 256)
            pieces = curve.between(first[rows], second[rows])[:, :, :n] * self._widths[:n]
            level = curve.level[first[rows]]
            for i in np.unique(level).tolist():
                X = self._system.position(pieces[:, level == i].reshape(-1, n))
                keys[i].append(distinct(self._levels[i].keys_of(X, _NUDGE)))
        return keys

    def _correct(self, Z: Floats, iterations: int) -> Arrays:
        precision = _PRECISION * self._widths[: self._stage.spec.n].min()
        return self._map(
            self._system.correct, Z, iterations, max(precision, self._system.resolution), iterations
        )

    def _map(self, step: Callable[..., Arrays], Z: Floats, iterations: int, *args: Any) -> Arrays:
        stage = self._stage
        calls = iterations * self._system.calls_to_linearise(
            probes_for_jacobian(stage.problem, self._system.differences)
        )
        run = int(np.clip(len(Z) // 16, 32, 512) if stage.spec.n < 100 else 16)
        parts = [Z[begin : begin + run] for begin in range(0, max(len(Z), 1), run)]
        stage.announce(f"Continuing, {self._count:,} points")
        units = [Unit((part, *args), len(part), len(part) * calls) for part in parts]
        return stacked(list(stage.map(step, units)))

    def _admit(self, solved: Arrays, beyond_corners: bool = False) -> Arrays:
        """Record the points whose boxes are new, and return the new pivots."""
        Z = solved["Z"]
        X = self._system.position(solved["Z"])
        level = self._level_of(solved)
        acceptable = np.flatnonzero(self._acceptable(solved["values"]))
        pivots = acceptable[self._apart(Z[acceptable], level[acceptable])]
        if beyond_corners:
            pivots = np.union1d(
                pivots, acceptable[self._pieces.claim(Z[acceptable], 2.0 ** level[acceptable])]
            )
        if self._system.dimension == 1:
            self.ends.note_solved(solved, pivots)
            self._pieces.add(Z[pivots])
            self._tried_pieces.add(Z[pivots])
        self._pivots = np.vstack([self._pivots, self._in_boxes(Z[pivots])])
        kept = self._claim(self._covered, X, level)
        self._claim(self._seen, X, level)
        kept[pivots] = True
        ends = self._system.on_edge(Z)
        kept |= ends
        ends[pivots] = False
        knots = {"Z": Z, "level": level, "values": solved["values"]}
        self._note_knots({name: column[ends] for name, column in knots.items()}, 0 * Z[ends])
        part = {
            "X": X,
            "values": solved["values"],
            "sensitivity": solved["sensitivity"][:, 0],
            "level": level,
        }
        self._parts.append({name: column[kept] for name, column in part.items()})
        self._count += int(kept.sum())
        return {name: column[pivots] for name, column in knots.items()}

    def _level_of(self, solved: Arrays) -> Ints:
        if not self._tolerance:
            return np.zeros(len(solved["Z"]), int)
        change = solved["sensitivity"][:, 1] * self._widths[: self._stage.spec.n].max()
        level = np.log2(self._tolerance / np.maximum(change, 1e-300))
        return np.clip(level, 0, len(self._levels) - 1).astype(int)

    def _claim(self, known: list[set[Any]], X: Floats, level: Ints) -> Mask:
        """Note each point's box, and tell which points are the first in theirs."""
        first = np.zeros(len(X), bool)
        for i in np.unique(level).tolist():
            rows = np.flatnonzero(level == i)
            keys: Keys = self._levels[i].keys_of(X[rows], _NUDGE)
            for row, key in zip(rows.tolist(), keys.tolist(), strict=True):
                first[row] = key not in known[i]
                known[i].add(key)
        return first

    def _in_boxes(self, Z: Floats) -> Floats:
        """z in units of the finest boxes, without the multipliers that are free to vary."""
        Z = Z.copy()
        n = self._stage.spec.n
        Z[:, :n] = np.clip(Z[:, :n], 0, 1)
        return (Z / self._widths)[:, np.isfinite(self._widths)]

    def _apart(self, Z: Floats, level: Ints) -> Ints:
        """The rows that keep their distance from all pivots and from each other."""
        from scipy.spatial import cKDTree

        if len(Z) == 0:
            return np.empty(0, int)
        places = self._in_boxes(Z)
        radii = _APART * 2.0**level
        near = (
            (places.min(axis=0) - radii.max() <= self._pivots)
            & (self._pivots <= places.max(axis=0) + radii.max())
        ).all(axis=1)
        tree = cKDTree(self._pivots[near], balanced_tree=False)
        free = tree.query(places, p=np.inf, distance_upper_bound=radii.max())[0] > radii
        rows = np.flatnonzero(free)
        chosen = []
        tree = cKDTree(places[rows], balanced_tree=False)
        for row in rows.tolist():
            if free[row]:
                chosen.append(row)
                free[rows[tree.query_ball_point(places[row], radii[row], p=np.inf)]] = False
        return np.array(chosen, int)

    def _predictors(self, Z: Floats, tangents: Floats, level: Ints) -> Floats:
        """Points on the tangent planes: a box away where no pivot is, and nearer by wherever a box is unseen."""
        directions, radii, rim = disc(self._system.dimension)
        chosen = []
        outer = []
        for begin in range(0, len(Z), 64):
            rows = slice(begin, begin + 64)
            trials = stepped(
                self._system, self._widths, Z[rows], tangents[rows], level[rows], directions, radii
            )
            levels = np.repeat(level[rows], len(radii))
            on_rim = np.tile(np.arange(len(radii)) < rim, len(Z[rows]))
            outer.append((trials[on_rim], levels[on_rim]))
            inner = trials[~on_rim]
            chosen.append(inner[self._claim(self._seen, self._system.position(inner), levels[~on_rim])])
        trials, levels = map(np.concatenate, zip(*outer, strict=True))
        edge = self._system.on_edge(trials)
        return np.vstack([trials[np.union1d(self._apart(trials, levels), np.flatnonzero(edge))], *chosen])
