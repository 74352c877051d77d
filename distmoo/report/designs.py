"""Every design of a run, once, with what became of it."""

from typing import Any, NamedTuple

import numpy as np

from distmoo.model.arrays import Floats, Ints, Mask, Table
from distmoo.model.outcome import Outcome
from distmoo.model.spec import Spec
from distmoo.pareto.choosing import knee
from distmoo.pareto.dominance import Dominators
from distmoo.pareto.frame import balanced
from distmoo.pareto.penalties import without_penalties
from distmoo.report import kinds
from distmoo.report.kinds import KINDS, Kind
from distmoo.runtime.evaluation.cache import rows_as_bytes
from distmoo.runtime.objective.grading import grade

_MOST_NUMBERS = 5 * 10**7  # of the calls; more are not read
_LEAST_SHARE = len(KINDS)  # thinning leaves each kind one part in so many


class Designs(NamedTuple):
    """In the user's units and signs, in the order of `KINDS`."""

    X: Floats
    values: Floats  # NaN where it has none
    kind: Ints  # its place in `KINDS`
    family: Ints  # or -1
    evaluation: Floats  # the count of calls up to its first; NaN where that is not known
    replicates: Floats
    errors: Floats  # of the shown values; no columns without noise
    reason: Any  # why it failed
    directory: Any

    def rows(self, rows: Any) -> "Designs":
        return Designs(*(column[rows] for column in self))

    def are(self, *wanted: Kind) -> Mask:
        return np.isin(self.kind, [KINDS.index(kind) for kind in wanted])

    @property
    def are_sought(self) -> Mask:
        return self.are(*kinds.SOUGHT)


def recorded_calls(outcome: Outcome) -> Table | None:
    """Those that are listed singly, unless they would fill the memory."""
    is_small = outcome.n_evaluations * (outcome.spec.n + outcome.spec.width) <= _MOST_NUMBERS
    return outcome.tables.evaluations if is_small and outcome.tables.front is not None else None


def designs_of(outcome: Outcome) -> Designs:
    spec = outcome.spec
    tables = outcome.tables
    sought = {
        kinds.ROOT: tables.roots,
        kinds.PERIODIC: tables.groups if tables.front is None else None,
        kinds.FRONT: tables.front,
        kinds.MINIMISER: tables.minimizers,
        kinds.LEAST_VIOLATING: tables.least_violating,
        kinds.NEARLY_OPTIMAL: tables.nearly_optimal,
        kinds.LOCALLY_OPTIMAL: tables.family_points,
        kinds.ON_PATH: tables.paths,
    }
    parts = [_from_table(outcome, table, kind) for kind, table in sought.items() if table is not None]
    tried = _tried(outcome)
    failed = _from_table(outcome, tables.failures or {"X": np.empty((0, spec.n))}, kinds.FAILED)
    has_failed = tried.are(kinds.FAILED)
    # A design that failed and then worked counts as what it was then.
    designs = _distinct(_joined([*parts, tried.rows(~has_failed), tried.rows(has_failed), failed]))
    return designs.rows(np.argsort(designs.kind, kind="stable"))


def _from_table(outcome: Outcome, table: Table, kind: Kind) -> Designs:
    spec = outcome.spec
    count = len(table["X"])
    no_text = np.full(count, "", object)
    return Designs(
        X=table["X"],
        values=table.get("values", np.full((count, spec.width), np.nan)),
        kind=np.full(count, KINDS.index(kind)),
        family=table.get("family", np.full(count, -1)),
        evaluation=np.full(count, np.nan),
        replicates=table.get("replicates", np.ones(count)).astype(float),
        errors=table.get("errors", np.full((count, len(spec.shown) * outcome.setup.noisy), np.nan)),
        reason=table.get("reason", no_text),
        directory=table.get("directory", no_text),
    )


def _tried(outcome: Outcome) -> Designs:
    """The calls and the initial points, by how they compare with the front."""
    spec = outcome.spec
    parts = [_from_table(outcome, {"X": np.empty((0, spec.n))}, kinds.DOMINATED)]
    if outcome.tables.front is None:
        return parts[0]
    if outcome.read_initial:
        parts.append(_from_table(outcome, outcome.read_initial(), kinds.DOMINATED))
    if (calls := recorded_calls(outcome)) is not None:
        called = _from_table(outcome, calls, kinds.DOMINATED)
        if len(called.X) == outcome.n_evaluations:
            called.evaluation[:] = np.arange(1, len(called.X) + 1)
        parts.append(called.rows(~calls["probe"]))
    tried = _joined(parts)
    if outcome.setup.noisy:
        _average_repeats(tried, spec)
    points = grade(spec, tried.X, tried.values.copy())
    front = (outcome.tables.front["values"] * spec.signs)[:, : spec.k]
    tried.kind[Dominators(front).survivors(points.values)] = KINDS.index(kinds.LEFT_OUT)
    tried.kind[~points.feasible] = KINDS.index(kinds.INFEASIBLE)
    tried.kind[~points.valid] = KINDS.index(kinds.FAILED)
    tried.values[~points.valid] = np.nan
    return tried


def _average_repeats(designs: Designs, spec: Spec) -> None:
    rows = np.flatnonzero(np.isfinite(designs.values[:, : spec.judged]).all(axis=1))
    first, which = _equal_rows(designs.X[rows])
    sums = np.zeros((len(first), spec.width))
    np.add.at(sums, which, designs.values[rows])
    designs.values[rows] = (sums / np.bincount(which)[:, None])[which]
    designs.replicates[rows] = np.bincount(which, designs.replicates[rows])[which]


def _joined(parts: list[Designs]) -> Designs:
    return Designs(*map(np.concatenate, zip(*parts, strict=True)))


def _equal_rows(X: Floats) -> tuple[Ints, Ints]:
    """The first of each set of equal rows, and the set of each row."""
    return np.unique(rows_as_bytes(X), return_index=True, return_inverse=True)[1:]


def _distinct(designs: Designs) -> Designs:
    """Of equal designs the first stays, and takes the number and the directory of its call."""
    first, which = _equal_rows(designs.X)
    kept = designs.rows(first)
    np.fmin.at(kept.evaluation, which, designs.evaluation)
    fits = (designs.directory != "") & (designs.are(kinds.FAILED) == kept.are(kinds.FAILED)[which])
    kept.directory[which[fits]] = designs.directory[fits]
    return kept.rows(np.argsort(first))


def notable(designs: Designs, spec: Spec) -> dict[str, int]:
    """The row of the knee, where there is a trade-off, and those of the best design in each objective."""
    front = np.flatnonzero(designs.are(kinds.FRONT))
    if len(front) == 0:
        return {}
    F = (designs.values[front] * spec.signs)[:, : spec.k]
    best = {f"best {name}": int(front[F[:, j].argmin()]) for j, name in enumerate(spec.objectives)}
    return ({"knee": int(front[knee(F)])} if np.ptp(F, axis=0).any() else {}) | best


def in_focus(designs: Designs, spec: Spec) -> Mask:
    """The designs that set the scales of a picture of values. Others may be orders of magnitude worse."""
    F = (designs.values * spec.signs)[:, : spec.k]
    is_ordinary = np.isin(np.arange(len(F)), without_penalties(F)) & ~designs.are(kinds.FAILED)
    focus = is_ordinary & designs.are_sought & ~designs.are(kinds.LEFT_OUT)
    front = F[focus & designs.are(kinds.FRONT)]
    if len(front):
        core = front[balanced(front)]
        extent = np.ptp(core, axis=0)
        focus &= ((core.max(axis=0) + extent >= F) | (extent == 0)).all(axis=1)
        marked = list(notable(designs, spec).values())
        focus[marked] = is_ordinary[marked]
    return focus if focus.any() else is_ordinary


def thinned(designs: Designs, most: int, needed: list[int]) -> Ints:
    """About `most` rows, with the `needed` and one of each family. The later a kind, the sooner it is thinned."""
    counts = np.bincount(designs.kind, minlength=len(KINDS))
    shares = np.minimum(counts, most // _LEAST_SHARE)
    for place, count in enumerate(counts):
        shares[place] = min(count, shares[place] + most - shares.sum())
    rng = np.random.default_rng(0)
    starts = np.cumsum(counts) - counts
    rows = [
        start + rng.choice(count, share, replace=False)
        for start, count, share in zip(starts, counts, shares, strict=True)
    ]
    of_families = np.unique(designs.family, return_index=True)[1][: most // _LEAST_SHARE]
    return np.unique(np.concatenate([*rows, of_families, np.array(needed, np.int64)]))
