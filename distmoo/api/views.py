"""The parts of a result: read-only views of its tables, whose arrays are loaded on first use."""

from typing import Any

from numpy.typing import NDArray

from distmoo.model.arrays import Floats, Table
from distmoo.model.spec import Spec


def column(name: str, meaning: str) -> Any:
    return property(lambda self: self._table[name], doc=meaning)


class _View:
    def __init__(self, table: Table, spec: Spec) -> None:
        self._table, self._spec = table, spec

    def __len__(self) -> int:
        return len(self._table[next(iter(self._table))])

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {len(self):,} rows>"

    def to_arrow(self) -> Any:
        """A `pyarrow.Table` with the user's column names."""
        from distmoo.store.parquet import to_arrow

        return to_arrow(self._table, self._spec)


class PointSet(_View):
    """Evaluated points, with their values in the user's own signs."""

    X: Floats = column("X", "The points, one in each row.")

    @property
    def F(self) -> Floats:
        """Their objectives."""
        return self._table["values"][:, : self._spec.k]

    @property
    def G(self) -> Floats:
        """Their inequality constraints."""
        return self._table["values"][:, self._spec.k : self._spec.k + len(self._spec.constraints)]

    @property
    def H(self) -> Floats:
        """Their equality constraints."""
        return self._table["values"][:, self._spec.k + len(self._spec.constraints) :]


class Failures(_View):
    """The first 10,000 failed calls."""

    X: Floats = column("X", "The point of each.")
    reason: NDArray[Any] = column("reason", "Why each failed.")
    directory: NDArray[Any] = column("directory", "The directory of a simulator's attempt, which is kept.")


class Evaluations(PointSet):
    """Every call that was recorded singly, in the order in which they were granted."""

    probe: NDArray[Any] = column("probe", "Whether it only served a finite difference.")
    reason: NDArray[Any] = column("reason", "Why it failed; empty if it did not.")
    directory: NDArray[Any] = column("directory", "The directory of a simulator's attempt.")


class Cells(_View):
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


class Groups(_View):
    """The periodic groups, from group 1 on, in the order of their lowest periodic cell."""

    group: NDArray[Any] = column("group", "The number of each group.")
    period: NDArray[Any] = column("period", "Its period.")
    basin_size: NDArray[Any] = column("basin_size", "The number of cells that end in it, its own included.")
    cell: NDArray[Any] = column("cell", "Its lowest periodic cell.")
    X: Floats = column("X", "The centre of that cell.")


class OptimalGroups(Groups, PointSet):
    """The groups of a descent, with the values of their representative points."""

    globally_optimal: NDArray[Any] = column(
        "globally_optimal", "Whether it is on the front, or only a local optimum."
    )
