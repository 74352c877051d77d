"""The test of local optimality on a sparse set of cells, which follows the optima wherever they lead."""

import numpy as np
from scipy.spatial import KDTree

from distmoo.families.adjacency import adjacency_of, touching_offsets
from distmoo.families.grouping import group
from distmoo.families.members import MemberCells
from distmoo.families.screening import PASSAGE, Candidates, screen
from distmoo.families.stencil import RADIUS, stencil_offsets
from distmoo.families.trust import Trust, sample_lines
from distmoo.methods.box_collection import check_room, over_boxes
from distmoo.model.arrays import Arrays, Floats, Ints, stacked
from distmoo.space.boxes import BoxSet, Partition
from distmoo.space.patterns import Pattern
from distmoo.stage.sets import Evaluate, SetStage

CENTRES = Pattern("centre", 1)


class SparseGrid:
    """The cells of one partition whose centres have been evaluated. An index has an entry for each of `axes`.

    Given a `trust`, a cell with a penalty has no values.
    """

    def __init__(self, stage: SetStage, partition: Partition, trust: Trust | None = None) -> None:
        self._trust = trust
        self._stage = stage
        self._partition = partition
        several = np.flatnonzero(partition.counts > 1)
        self.axes = several if len(several) else np.array([0])
        self._known = BoxSet.around(partition, np.empty((0, stage.spec.n)))
        self._values = np.empty((0, stage.spec.width))

    def index_of(self, boxes: BoxSet) -> Ints:
        return self._partition.decode(boxes.keys)[:, self.axes]

    def keys(self, index: Ints) -> Ints:
        """Of the nearest cells within the bounds."""
        indices = np.zeros((len(index), len(self._partition.counts)), np.int64)
        indices[:, self.axes] = np.clip(index, 0, self._partition.counts[self.axes] - 1)
        return self._partition.encode(indices)

    def boxes_at(self, index: Ints, offsets: Ints | None = None) -> BoxSet:
        moved = index if offsets is None else (index[:, None] + offsets).reshape(-1, len(self.axes))
        return BoxSet(self._partition, self.keys(moved))

    def centres(self, index: Ints) -> Floats:
        return self._partition.centres(self.keys(index))

    def feasible_values(self, index: Ints) -> Floats:
        """With NaN first where a centre is not feasible."""
        self._evaluate(self.boxes_at(index))
        return self._stage.spec.only_feasible(self._values[self._known.find(self.keys(index))])

    def feasible(self, boxes: BoxSet) -> BoxSet:
        """Those of the boxes whose centres are feasible."""
        return boxes[~np.isnan(self.feasible_values(self.index_of(boxes))[:, 0])]

    def screen(self, boxes: BoxSet) -> tuple[Candidates, Ints, Ints]:
        """The candidates among the boxes; and the indices of the other feasible ones, with their onward steps."""
        spec = self._stage.spec
        offsets = stencil_offsets(len(self.axes))
        check_room(len(boxes) * len(offsets), self._partition)
        index = self.index_of(self.feasible(boxes))
        self._evaluate(self.boxes_at(index, offsets))
        places = (index[:, None] + offsets).reshape(-1, len(self.axes))
        inside = ((places >= 0) & (places < self._partition.counts[self.axes])).all(axis=1)
        rows = np.where(inside, self._known.find(self.keys(places)), -1).reshape(len(index), len(offsets))
        whole = np.zeros(len(self.axes), bool)
        error = self._trust.error if self._trust else 0.0
        screened = screen(spec, whole, self._values, spec.only_feasible(self._values), rows, error)
        passed = np.delete(np.arange(len(index)), screened.rows)
        return screened.candidates(index[screened.rows]), index[passed], screened.onward[passed]

    def _evaluate(self, boxes: BoxSet) -> None:
        fresh = boxes - self._known
        if len(fresh):
            values = stacked(list(over_boxes(self._stage, _values_at, fresh, CENTRES, 1)))["values"]
            if self._trust:
                values = self._trust.without_penalties(values)
            self._values = np.insert(
                self._values, np.searchsorted(self._known.keys, fresh.keys), values, axis=0
            )
            self._known |= fresh


def _values_at(evaluate: Evaluate, boxes: BoxSet, X: Floats) -> Arrays:
    return {"values": evaluate(X).values}


def measure_trust(stage: SetStage, partition: Partition) -> Trust:
    """As a full grid of these cells would, but by evaluating its sample alone."""
    grid = SparseGrid(stage, partition)
    index = sample_lines(partition.counts[grid.axes], np.zeros(len(grid.axes), bool))
    sample = grid.feasible_values(index)[:, : stage.spec.k]
    return Trust.of(sample, stage.best_points.front().F, stage.problem.noisy)


def local_optima(stage: SetStage, boxes: BoxSet, trust: Trust) -> tuple[BoxSet, MemberCells, SparseGrid]:
    """The boxes that may hold an optimum, and the families' members. Both may lie outside the given boxes."""
    grid = SparseGrid(stage, boxes.partition, trust)
    offsets = touching_offsets(len(grid.axes))
    is_exact = not trust.error.any()
    parts: list[Candidates] = []
    tested = fresh = boxes
    while len(fresh):
        tested = _search(grid, fresh, tested, parts, is_exact)
        candidates = Candidates.join(parts)
        candidates = candidates.rows(np.lexsort(candidates.indices.T[::-1]))
        grouping = group(candidates, adjacency_of(candidates.indices), trust.error)
        # Where values have an error, only the members' lenses tell where to go on.
        in_lens = (grouping.leader >= 0) & (not is_exact)
        fresh = grid.boxes_at(candidates.indices[in_lens], offsets) - tested
    holding = candidates.indices[grouping.member | ((grouping.leader >= 0) & (candidates.kind > PASSAGE))]
    # Where the set lies on the edge of the feasible region, half of it is in cells whose centres are beyond.
    around = grid.boxes_at(holding, offsets)
    kept = grid.boxes_at(holding) | (around - grid.feasible(around))
    return kept, MemberCells.among(candidates, grouping), grid


def _search(
    grid: SparseGrid, fresh: BoxSet, tested: BoxSet, parts: list[Candidates], is_exact: bool
) -> BoxSet:
    """Screen the fresh boxes, and spread to the neighbours of cells that may hold an optimum.

    From cells with no optimum near, descend. Adds the candidates to `parts`, and returns all boxes tested so far.
    Unless the values are exact it only descends: their false optima would lead it up every slope.
    """
    offsets = touching_offsets(len(grid.axes))
    standing: list[Candidates] = []
    while len(fresh):
        tested |= fresh
        candidates, passed, onward = grid.screen(fresh)
        parts.append(candidates)
        stands = (candidates.kind > PASSAGE) & ~candidates.to_witness.any(axis=1) & is_exact
        standing.append(candidates.rows(stands))
        optima = Candidates.join(standing)
        tree = KDTree(optima.indices)
        # As in `group`: a cell that may hold something as good as the nearest optimum may lead to a better one.
        k = optima.best.shape[1]
        levels = np.vstack([optima.values[:, :k], np.full(k, -np.inf)])  # the last row stands for no optimum
        spreads = (candidates.best <= levels[tree.query(candidates.indices)[1]]).all(axis=1)
        others = candidates.rows(~spreads)
        passed = np.vstack([passed, others.indices])
        dominated = others.to_witness.any(axis=1, keepdims=True)
        onward = np.vstack([onward, np.where(dominated, others.to_witness, others.onward)])
        lonely = np.isinf(tree.query(passed, p=np.inf, distance_upper_bound=RADIUS + 0.5)[0])
        fresh = grid.boxes_at(candidates.indices[spreads], offsets)
        fresh |= grid.boxes_at(passed[lonely] + onward[lonely])
        # Where descent runs in a circle, it has stepped over the optimum.
        circling = lonely & (tested.find(grid.keys(passed + onward)) >= 0)
        for share in (1 / 3, 2 / 3):
            fresh |= grid.boxes_at(passed[circling] + np.rint(share * onward[circling]).astype(np.int64))
        fresh -= tested
    return tested
