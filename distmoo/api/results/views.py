"""The parts of a result: read-only views of its tables, whose arrays are loaded on first use."""

import importlib.util
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from distmoo.model.arrays import Floats, Table, count_rows
from distmoo.model.coordinates import Coordinates
from distmoo.model.errors import InputError
from distmoo.model.spec import Spec
from distmoo.report.listing import as_html, as_text
from distmoo.space.covering import Covering


def column(name: str, meaning: str) -> Any:
    return property(lambda self: self._table[name], doc=meaning)


class View:
    """A table of a result."""

    def __init__(self, table: Table, spec: Spec) -> None:
        self._table = table
        self._spec = spec

    def __len__(self) -> int:
        return count_rows(self._table)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {len(self):,} rows>"

    def __str__(self) -> str:
        return as_text(self._table, self._spec)

    def _repr_html_(self) -> str:
        return as_html(self._table, self._spec)

    def _rows(self, rows: Any) -> Self:
        return type(self)(self._table_of(rows), self._spec)

    def _table_of(self, rows: Any) -> Table:
        return {name: self._table[name][rows] for name in self._table}

    def to_arrow(self) -> Any:
        """A `pyarrow.Table` with the user's column names."""
        from distmoo.store.parquet import to_arrow

        return to_arrow(self._table, self._spec)

    def to_pandas(self) -> Any:
        """The same as a `pandas.DataFrame`. pandas is not installed with distmoo."""
        if importlib.util.find_spec("pandas") is None:
            raise ModuleNotFoundError(
                "to_pandas needs pandas; run `pip install pandas`, or use to_arrow.", name="pandas"
            )
        return self.to_arrow().to_pandas()


class PointSet(View):
    """Evaluated points, with their values in the user's own signs."""

    X: Floats = column("X", "The points, one in each row, in the user's units. A choice is its index.")

    @property
    def F(self) -> Floats:
        """Their objectives."""
        return self._table["values"][:, : self._spec.k]

    @property
    def maximised(self) -> tuple[bool, ...]:
        """Which objectives are maximised, for the indicators."""
        return self._spec.maximised

    @property
    def G(self) -> Floats:
        """Their constraints, and then each limit's excess. A point is feasible where all are at most 0."""
        return self._table["values"][:, self._spec.k : self._spec.first_equality]

    @property
    def H(self) -> Floats:
        """Their equality constraints."""
        return self._table["values"][:, self._spec.first_equality : self._spec.judged]


class Members(PointSet):
    """A population."""

    @property
    def island(self) -> NDArray[Any]:
        """The island of each member; 0 without islands."""
        return self._table.get("island", np.zeros(len(self), np.int64))


class Paths(PointSet):
    """The points of all paths, each path's in the order in which it passed them."""

    path: NDArray[Any] = column("path", "The number of each point's path.")
    status: NDArray[Any] = column("status", "How each point's path ended.")

    @property
    def ends(self) -> "Paths":
        """The last point of each path."""
        return self._rows(np.diff(self.path, append=-1) != 0)


class LocalSearches(View):
    """What the local search did: a row for each island. A batch that the budget cut short is not counted."""

    searches: NDArray[Any] = column("searches", "How often it was tried.")
    evaluations: NDArray[Any] = column("evaluations", "How many points it asked for.")
    improvements: NDArray[Any] = column("improvements", "How often it found a better point.")


class Migrations(View):
    """A row for each route of each migration."""

    generation: NDArray[Any] = column("generation", "After which generation it took place.")
    source: NDArray[Any] = column("source", "The island that sent.")
    target: NDArray[Any] = column("target", "The island that received.")
    migrants: NDArray[Any] = column("migrants", "How many members went.")


class Failures(View):
    """The first 10,000 failed calls."""

    X: Floats = column("X", "The point of each.")
    reason: NDArray[Any] = column("reason", "Why each failed.")
    directory: NDArray[Any] = column("directory", "The directory of a simulator's attempt, which is kept.")


class Evaluations(PointSet):
    """Every call that was recorded singly, in the order in which they were granted."""

    probe: NDArray[Any] = column("probe", "Whether it only served a finite difference.")
    reason: NDArray[Any] = column("reason", "Why it failed; empty if it did not.")
    directory: NDArray[Any] = column("directory", "The directory of a simulator's attempt.")


class Cells(View):
    """Flat arrays over the cells of a grid, in C order. Group 0 is the sink, which has period 1."""

    image: NDArray[Any] = column("image", "The cell that each cell maps to; -1 is the sink.")
    group: NDArray[Any] = column("group", "The periodic group that each cell ends in.")
    period: NDArray[Any] = column("period", "The period of that group.")
    steps: NDArray[Any] = column(
        "steps", "The steps from each cell to that group or the sink; 0 for a periodic cell."
    )

    def __init__(self, table: Table, spec: Spec, shape: list[int]) -> None:
        super().__init__(table, spec)
        self._shape = tuple(shape)

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of cells along each variable."""
        return self._shape


class DescentCells(Cells):
    """The cells of a descent."""

    @property
    def family(self) -> NDArray[Any] | None:
        """The index of the family that each cell descends to; -1 for none. None in a run of format 1."""
        return self._table.get("family")


class Boxes(View):
    """A covering by boxes. Adaptive methods give boxes of several depths."""

    centers: Floats = column("X", "The centre of each box.")
    radii: Floats = column("radius", "Half its width along each variable.")
    depth: NDArray[Any] = column("depth", "Its number of bisections.")

    def __init__(self, table: Table, spec: Spec, base: list[int]) -> None:
        super().__init__(table, spec)
        self._base = base

    def __len__(self) -> int:
        return len(self.depth)

    @property
    def inner(self) -> NDArray[Any]:
        """Whether each box lies wholly within a set from `cover`, as far as its test points tell."""
        return self._table.get("inner", np.zeros(len(self), bool))

    @cached_property
    def _covering(self) -> Covering:
        coordinates = Coordinates(self._spec)
        searched = coordinates.searched
        return Covering.from_table(
            coordinates.table_to_search(self._table), searched.low, searched.high, self._base
        )

    def contains(self, X: Any) -> NDArray[Any]:
        """Whether each point lies in a box, its faces included."""
        X = np.asarray(X, dtype=float)
        if X.shape[-1:] != (self._spec.n,):
            raise InputError(f"X has shape {X.shape}; give one row of {self._spec.n} numbers for each point.")
        places = Coordinates(self._spec).positions(X.reshape(-1, self._spec.n))
        return self._covering.contains(places).reshape(X.shape[:-1])


class StationaryPoints(PointSet):
    """The points that a continuation has solved for, at least one in each of its boxes."""

    sensitivity: Floats = column(
        "sensitivity", "‖DF‖∞ at each: the largest 1-norm of an objective's gradient."
    )


class Groups(View):
    """The periodic groups, from group 1 on, in the order of their lowest periodic cell."""

    group: NDArray[Any] = column("group", "The number of each group.")
    period: NDArray[Any] = column("period", "Its period.")
    basin_size: NDArray[Any] = column("basin_size", "The number of cells that end in it, its own included.")
    cell: NDArray[Any] = column("cell", "Its lowest periodic cell.")
    X: Floats = column("X", "The centre of that cell.")


class OptimalGroups(Groups, PointSet):
    """The groups of a descent, with the values of their representative points."""

    globally_optimal: NDArray[Any] = column("globally_optimal", "Whether it is on the front.")
