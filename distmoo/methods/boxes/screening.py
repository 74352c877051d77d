"""The test of local optimality on a sparse set of cells, which follows the optima wherever they lead."""

import numpy as np
from scipy.spatial import KDTree

from distmoo.families.adjacency import adjacency_of, touching_offsets
from distmoo.families.grouping import group
from distmoo.families.members import MemberCells
from distmoo.families.screening import PASSAGE, Candidates, screen
from distmoo.families.stencil import RADIUS, stencil_offsets
from distmoo.methods.box_collection import check_room, over_boxes
from distmoo.model.arrays import Arrays, Floats, Ints, stacked
from distmoo.space.boxes import BoxSet, Partition
from distmoo.space.patterns import Pattern
from distmoo.stage.sets import Evaluate, SetStage

CENTRES = Pattern("centre", 1)


class SparseGrid:
    """The cells of one partition whose centres have been evaluated. An index has an entry for each of `axes`."""

    def __init__(self, stage: SetStage, partition: Partition) -> None:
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

    def feasible(self, boxes: BoxSet) -> BoxSet:
        """Those of the boxes whose centres are feasible."""
        self._evaluate(boxes)
        values = self._stage.spec.only_feasible(self._values[self._known.find(boxes.keys)])
        return boxes[~np.isnan(values[:, 0])]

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
        screened = screen(
            spec, np.zeros(len(self.axes), bool), self._values, spec.only_feasible(self._values), rows
        )
        passed = np.delete(np.arange(len(index)), screened.rows)
        return screened.candidates(index[screened.rows]), index[passed], screened.onward[passed]

    def _evaluate(self, boxes: BoxSet) -> None:
        fresh = boxes - self._known
        if len(fresh):
            values = stacked(list(over_boxes(self._stage, _values_at, fresh, CENTRES, 1)))["values"]
            self._values = np.insert(
                self._values, np.searchsorted(self._known.keys, fresh.keys), values, axis=0
            )
            self._known |= fresh


def _values_at(evaluate: Evaluate, boxes: BoxSet, X: Floats) -> Arrays:
    return {"values": evaluate(X).values}


def local_optima(stage: SetStage, boxes: BoxSet) -> tuple[BoxSet, MemberCells, SparseGrid]:
    """The boxes that may hold an optimum, and the families' members. Both may lie outside the given boxes."""
    grid = SparseGrid(stage, boxes.partition)
    candidates = _candidates(grid, boxes)
    grouping = group(candidates, adjacency_of(candidates.indices))
    holding = candidates.indices[grouping.member | ((grouping.leader >= 0) & (candidates.kind > PASSAGE))]
    # Where the set lies on the edge of the feasible region, half of it is in cells whose centres are beyond.
    around = grid.boxes_at(holding, touching_offsets(len(grid.axes)))
    kept = grid.boxes_at(holding) | (around - grid.feasible(around))
    return kept, MemberCells.among(candidates, grouping), grid


def _candidates(grid: SparseGrid, boxes: BoxSet) -> Candidates:
    """Spread to the neighbours of cells that may hold an optimum. From cells with none near, descend."""
    offsets = touching_offsets(len(grid.axes))
    parts = []
    tested = fresh = boxes
    standing: list[Candidates] = []
    while len(fresh):
        candidates, passed, onward = grid.screen(fresh)
        parts.append(candidates)
        standing.append(candidates.rows((candidates.kind > PASSAGE) & ~candidates.to_witness.any(axis=1)))
        optima = Candidates.join(standing)
        tree = KDTree(optima.indices)
        # As in `group`: a cell that may hold something as good as the nearest optimum may lead to a better one.
        levels = np.vstack([optima.values, np.full(optima.values.shape[1], -np.inf)])
        spreads = (candidates.best <= levels[tree.query(candidates.indices)[1], : optima.best.shape[1]]).all(
            axis=1
        )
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
        tested |= fresh
    found = Candidates.join(parts)
    return found.rows(np.lexsort(found.indices.T[::-1]))
