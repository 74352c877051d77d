"""`initial=`: earlier points, from wherever the user has them. Their figures are judged by today's limits."""

import difflib
import hashlib
import logging
import os
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from distmoo.api.results.report import Report, outcome_of
from distmoo.api.run.given import check_admitted, points_in, read_columns, sheet_of
from distmoo.api.run.history import stored_outcome
from distmoo.api.run.measured import Measured
from distmoo.model.arrays import Arrays, Floats, Ints, Mask
from distmoo.model.coordinates import Coordinates
from distmoo.model.errors import InputError
from distmoo.model.limits import Limit
from distmoo.model.outcome import Details, Outcome
from distmoo.model.problem import Problem
from distmoo.model.spec import Spec, unused
from distmoo.model.variables import Variable
from distmoo.pareto.dominance import nondominated
from distmoo.pareto.ordering import distinct_order, lexical_order
from distmoo.runtime.evaluation.cache import are_among
from distmoo.space.covering import covering_of
from distmoo.store.directory import as_path
from distmoo.store.journal import History
from distmoo.tables.choices import choice_index
from distmoo.tables.headers import match_names, missing_column, plain_name, without_unit
from distmoo.tables.sheets import Sheet

_log = logging.getLogger("distmoo")


class Initial(NamedTuple):
    """Different points, in search coordinates. `values` has the user's signs, and NaN where they are wanting."""

    X: Floats
    values: Floats
    counts: dict[str, int]
    chosen: Mask  # the points to start from; the others only spare evaluations
    typed: Mask  # those whose numbers come from a table, and may be rounded
    more: Arrays  # with noise, the rows of `Measured`; the points that today's rules have "excluded"; those "stray"
    boxes: Arrays | None = None
    details: Details | None = None  # of the run that they come from

    def arrays(self) -> Arrays:
        return {"X": self.X, "values": self.values, "chosen": self.chosen, **self.more, **(self.boxes or {})}

    def digest(self) -> str:
        return f"{len(self.X)} points, {hashlib.sha256(self.X.tobytes() + self.values.tobytes()).hexdigest()[:8]}"

    def as_starts(self, rows: Ints) -> "Initial":
        """Only these rows, in this order, without their values and without the boxes that were chosen by those."""
        counts = self.counts | {"reused": 0, "to evaluate": len(rows)}
        counts["left out"] = self.counts["reused"] + self.counts["to evaluate"] - len(rows)
        every = np.ones(len(rows), bool)
        return Initial(self.X[rows], self.values[rows] * np.nan, counts, every, ~every, {"stray": every})


def read_initial(source: Any, problem: Problem) -> Initial:
    spec = problem.coordinates.stated
    if isinstance(source, str | os.PathLike):
        path = as_path("initial", source)
        if path.is_dir():
            return _from_run(stored_outcome(path), problem, path)
        sheet = read_columns(path, spec.variable_names, _optional_columns(problem), spec.choices)
        return _from_sheet(sheet, problem, path)
    if isinstance(source, Report):
        return _from_run(outcome_of(source), problem, None)
    return _from_sheet(sheet_of(source, spec, _optional_columns(problem), "initial"), problem, "initial")


def are_given(X: Floats, outcome: Outcome) -> Mask:
    """Whether these points of a run came to it with their values."""
    return are_among(X, outcome.read_initial()["X"] if outcome.read_initial else X[:0])


def _optional_columns(problem: Problem) -> list[str]:
    spec = problem.spec
    names = [
        *spec.value_names,
        *(f"{limit.name}_{end}" for limit in spec.limits for end in ("excess", "figure")),
    ]
    names += [_count_column(spec), *spec.column_names("errors")] * problem.noisy
    return [name for name in dict.fromkeys(names) if name not in spec.variable_names]


def _count_column(spec: Spec) -> str:
    return unused("replicates", spec.variable_names + spec.value_names)


def _from_sheet(sheet: Sheet, problem: Problem, source: object) -> Initial:
    spec = problem.spec
    X = points_in(sheet, spec, source)
    check_admitted(X, problem.coordinates, source, sheet.lines)
    columns = dict(sheet.columns)
    for limit in spec.limits:
        if (figures := _figures_of(limit, spec, sheet)) is not None:
            columns[limit.name] = figures
    absent = [name for name in _needed(spec) if name not in columns]
    _check_absent(absent, len(absent) < len(_needed(spec)), sheet, source)
    values = _values(spec, columns, len(X))
    counts = np.nan_to_num(columns.get(_count_column(spec), np.ones(len(X))), nan=1.0)
    for row in np.flatnonzero((counts < 1) | (counts > 2**53) | (counts != np.rint(counts)))[:1]:
        raise InputError(
            f"{source}, row {sheet.lines[row]}, column replicates: {counts[row]} is no count. Mend the row."
        )
    errors = np.full(values.shape, np.nan)
    for place, name in zip(spec.shown, spec.column_names("errors"), strict=True):
        errors[:, place] = columns.get(name, np.nan)
    rows = Measured(problem.coordinates.to_search(X), values, counts, errors)
    every = np.ones(len(X), bool)
    return _distinct(rows, problem, every, every, 0)


def _check_absent(names: list[str], has_others: bool, sheet: Sheet, source: object) -> None:
    """Every row lacks these values, and is evaluated. A misspelt heading is not worth paying for again."""
    used = match_names(sheet.header, list(sheet.columns), source).values()
    unused_words = [word for i, word in enumerate(sheet.header) if i not in used]
    spellings = [plain_name(without_unit(word)) for word in unused_words]
    for name in names:
        if has_others and difflib.get_close_matches(plain_name(name), spellings, cutoff=0.8):
            raise missing_column(source, name, unused_words)
    if names and (has_others or unused_words):
        _log.warning("%s has no column %r, so its rows are evaluated.", source, names[0])


def _figures_of(limit: Limit, spec: Spec, sheet: Sheet) -> Floats | None:
    """From the column of the figure, or else from that of its excess."""
    columns = sheet.columns
    if limit.name in spec.objectives:
        return None
    # Tables of format 2 may have the excess under the limit's name, and the figure beside it.
    for name in (unused(f"{limit.name}_figure", spec.value_names), limit.name):
        if name in columns:
            return columns[name]
    excess = columns.get(f"{limit.name}_excess")
    return None if excess is None else limit.figure_of(excess)


def _needed(spec: Spec) -> list[str]:
    return [spec.returned[source] for source in spec.sources[: spec.judged]]


def _values(spec: Spec, returned: Arrays, count: int) -> Floats:
    """From columns as the objective returns them."""
    missing = np.full(count, np.nan)
    return spec.values_from(np.column_stack([returned.get(name, missing) for name in spec.returned]))


def _from_run(outcome: Outcome, problem: Problem, folder: Path | None) -> Initial:
    """An earlier run may have had wider bounds, so its points outside these are left out."""
    if outcome.tables.front is None:
        raise InputError("initial is a run that holds no points; give the result of an optimisation.")
    old = outcome.spec
    spec = problem.coordinates.stated
    rows, chosen = _measured_in(outcome, folder)
    typed = are_given(rows.X, outcome)
    columns = {
        variable.name: _translated(rows.X[:, j], variable, spec.choices.get(variable.name))
        for j, variable in enumerate(old.variables)
    }
    X = points_in(Sheet(columns, list(columns), ()), spec, "The run given as initial")
    values = _judged_anew(rows.values, old, spec)
    errors = np.full(values.shape, np.nan)
    for name in spec.figures.keys() & old.figures.keys():
        errors[:, spec.figures[name]] = rows.errors[:, old.figures[name]]
    inside: Mask = problem.coordinates.admits(X).all(axis=1)
    rows = Measured(
        problem.coordinates.to_search(X[inside]), values[inside], rows.counts[inside], errors[inside]
    )
    chosen = chosen[inside]
    if old.limits != spec.limits:  # the earlier front may be infeasible now
        chosen[nondominated(spec.only_feasible(rows.values * spec.signs), spec.k)] = True
    # Samples have the columns of their own problem.
    details = outcome.details if old == spec else replace(outcome.details, samples=None)
    initial = _distinct(rows, problem, chosen, typed[inside], int((~inside).sum()))._replace(details=details)
    if old.variables == spec.variables and (details.base or details.grid):
        tables = problem.coordinates.tables_to_search(outcome.tables)
        if covering := covering_of(problem.spec, tables, details.base, details.grid):
            boxes = {
                "box centres": covering["X"],
                "box depths": covering["depth"],
                "base": np.array(covering.base),
            }
            return initial._replace(boxes=boxes)
    return initial


def _measured_in(outcome: Outcome, folder: Path | None) -> tuple[Measured, Mask]:
    """Each measurement of a run once, and whether its point is among the run's best."""
    spec = outcome.spec
    tables = [table for kind, table in outcome.tables.items() if kind.starts]
    best = Measured.join([Measured.of_table(spec, table) for table in tables])
    best = best.rows(distinct_order(np.nan_to_num(np.hstack([best.X, best.values]))))
    parts = [best.rows(slice(0))]
    if (evaluations := outcome.tables.evaluations) is not None:
        parts.append(Measured.of_table(spec, evaluations).rows(~evaluations["probe"]))
    if folder and (initial := History(folder, spec).initial):
        own = Measured.of_initial(initial)
        parts.append(own._replace(X=Coordinates(spec).to_user(own.X)))
    calls = Measured.join(parts)
    calls = calls.rows(calls.are_complete(spec))
    if "replicates" in tables[0]:
        calls = calls.rows(~are_among(calls.X, best.X))
    chosen = are_among(calls.X, best.X)
    best = best.rows(~are_among(best.X, calls.X))
    rows = Measured.join([best, calls])
    order = lexical_order(np.hstack([rows.X, rows.values]))
    return rows.rows(order), np.append(np.ones(len(best.X), bool), chosen)[order]


def _translated(column: Floats, old: Variable, choice: Variable | None) -> Floats:
    """A choice goes by its label, whatever its place. NaN stands for a label that this problem lacks."""
    if not (old.labels or choice):
        return column
    levels, places = np.unique(column, return_inverse=True)
    shown = [old.shown(level) for level in levels]
    found = [
        choice_index(choice, each) if choice else None if isinstance(each, str) else each for each in shown
    ]
    return np.array(found, float)[places]


def _judged_anew(values: Floats, old: Spec, spec: Spec) -> Floats:
    """An earlier run's values as those of this problem."""
    columns = dict(zip(old.value_names, values.T, strict=True))
    returned = {name: values[:, column] for name, column in old.figures.items()}
    returned |= {
        limit.name: limit.figure_of(columns[limit.excess]) for limit in old.limits if not limit.figure
    }
    if not set(_needed(spec)) <= returned.keys():  # the points of another problem still make good starts
        return _values(spec, {}, len(values))
    values = _values(spec, returned, len(values))
    earlier = {limit.name: limit for limit in old.limits}
    for limit in spec.limits:
        before = earlier.get(limit.name)
        if before and before.ends == limit.ends:  # this holds even where the figure is lost
            values[:, spec.value_names.index(limit.excess)] = columns[before.excess]
    return values


def _distinct(rows: Measured, problem: Problem, chosen: Mask, typed: Mask, outside: int) -> Initial:
    """Of equal points the first complete one stays, and with noise all are averaged."""
    complete = rows.are_complete(problem.spec)
    by_need = np.argsort(~complete, kind="stable")
    kept = by_need[distinct_order(rows.X[by_need])]
    reused = int(complete[kept].sum())
    counts = {
        "reused": reused,
        "to evaluate": len(kept) - reused,
        "averaged" if problem.noisy else "repeated": len(rows.X) - len(kept),
        "out of bounds": outside,
    }
    more = rows.rows(complete).arrays() if problem.noisy else {}
    if len(kept) < len(chosen):
        chosen = are_among(rows.X, rows.X[chosen])
    values = np.where(complete[kept, None], rows.values[kept], np.nan)
    return Initial(rows.X[kept], values, counts, chosen[kept], typed[kept], more)
