"""The columns that the page can plot and limit, and their numbers."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from distmoo.model.arrays import Floats
from distmoo.model.coordinates import Coordinates
from distmoo.model.outcome import Outcome
from distmoo.model.spec import Spec, unused
from distmoo.pareto.penalties import ordinary_range
from distmoo.report.active import AT_LIMIT
from distmoo.report.basins import cell_edges
from distmoo.report.designs import Designs

_AT_BOUND = 0.01  # of a variable's range


class Ends(NamedTuple):
    low: float | None = None
    high: float | None = None


@dataclass
class Column:
    name: str
    role: str  # "variable", "objective", "figure", "noise" or "count"
    maximised: bool = False
    log: bool = False
    whole: bool = False
    labels: list[str] = field(default_factory=list)
    limit: Ends = field(default_factory=Ends)
    equality: bool = False
    ordinary: list[float] | None = None  # the range of its numbers, without penalties
    near: float = 0.0  # within this of a limit, the limit is active
    bounds: list[float] | None = None
    inner: list[float] | None = None  # beyond these a bound is active
    edges: list[float] | None = None  # of its outer cells, or else its bounds


def columns_of(outcome: Outcome, designs: Designs) -> list[tuple[Column, Floats]]:
    spec = outcome.spec
    found = list(zip(_variables(outcome), designs.X.T, strict=True))
    if outcome.tables.front is not None:
        found += [(_value(spec, j, designs.values[:, j]), designs.values[:, j]) for j in spec.shown]
    taken = [column.name for column, _ in found]
    if outcome.setup.noisy:
        found.append((Column(unused("replicates", taken), "noise", whole=True), designs.replicates))
        found += [
            (Column(name, "noise"), errors)
            for name, errors in zip(spec.column_names("errors"), designs.errors.T, strict=True)
        ]
    if not np.isnan(designs.evaluation).all():
        found.append((Column(unused("evaluation", taken), "count", whole=True), designs.evaluation))
    return found


def _variables(outcome: Outcome) -> list[Column]:
    coordinates = Coordinates(outcome.spec)
    searched = coordinates.searched
    # A grid's outer centres are half a cell from the bounds.
    reach = np.maximum(_AT_BOUND, 0.51 / np.array(outcome.details.grid or np.inf))
    margin = np.where(searched.integer, 0.5, reach * searched.span)
    inner = coordinates.values_at(np.array([searched.low + margin, searched.high - margin]))
    edges = coordinates.values_at(np.array(cell_edges(outcome)))
    return [
        Column(
            variable.name,
            "variable",
            log=variable.log,
            whole=variable.integer,
            labels=[str(label) for label in variable.labels],
            bounds=[variable.low, variable.high],
            inner=inner[:, j].tolist(),
            edges=edges[:, j].tolist(),
        )
        for j, variable in enumerate(outcome.spec.variables)
    ]


def _value(spec: Spec, j: int, numbers: Floats) -> Column:
    column = Column(spec.shown_names[spec.shown.index(j)], "objective" if j < spec.k else "figure")
    column.maximised = j < spec.k and spec.maximised[j]
    low, high = ordinary_range(numbers)
    known = numbers[(low <= numbers) & (numbers <= high)]
    column.ordinary = [low, high] if len(known) else None
    scale = float(np.ptp(np.quantile(known, [0.05, 0.95]))) if len(known) else 0.0
    if spec.k <= j < spec.first_equality:
        column.limit = Ends(None, 0.0)
    elif spec.first_equality <= j < spec.judged:
        column.limit = Ends(-spec.equality_tolerance, spec.equality_tolerance)
        column.equality = True
    for limit in spec.limits:
        if limit.figure == spec.value_names[j]:
            column.limit = Ends(limit.low, limit.high)
            scale = min(scale, limit.scale) if limit.low or limit.high else scale
    column.near = AT_LIMIT * scale
    return column
