"""`initial=`: earlier points, from wherever the user has them."""

import hashlib
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from distmoo.api.results.report import Report, outcome_of
from distmoo.api.run.history import stored_outcome
from distmoo.model.arrays import Arrays, Floats, Mask
from distmoo.model.errors import InputError
from distmoo.model.outcome import Outcome
from distmoo.model.spec import Spec
from distmoo.pareto.ordering import distinct_order
from distmoo.space.covering import covering_of
from distmoo.store.directory import as_path
from distmoo.store.journal import History
from distmoo.store.spreadsheet import Sheet, match_names, missing_column, read_sheet


class Initial(NamedTuple):
    """Different points within the bounds. `values` has the user's signs, and NaN where they are wanting."""

    X: Floats
    values: Floats
    counts: dict[str, int]
    chosen: Mask  # the points to start from; the others only spare evaluations
    boxes: Arrays | None = None

    def arrays(self) -> Arrays:
        return {"X": self.X, "values": self.values, "chosen": self.chosen, **(self.boxes or {})}

    def digest(self) -> str:
        return f"{len(self.X)} points, {hashlib.sha256(self.X.tobytes() + self.values.tobytes()).hexdigest()[:8]}"


def read_initial(source: Any, spec: Spec) -> Initial:
    if isinstance(source, str | os.PathLike):
        path = as_path("initial", source)
        if path.is_dir():
            return _from_run(stored_outcome(path), spec, path)
        return _from_sheet(read_columns(path, spec.variable_names, spec.value_names), spec, path)
    if isinstance(source, Report):
        return _from_run(outcome_of(source), spec, None)
    header = [name for name in getattr(source, "columns", ()) if isinstance(name, str)]  # of a data frame
    places = match_names(header, _names(spec), "initial")
    try:
        columns = {name: np.asarray(source[header[i]], float) for name, i in places.items()}
        X = np.atleast_2d(np.array([] if header else getattr(source, "X", source), dtype=float))
    except (TypeError, ValueError):
        raise InputError(
            f"initial is {source!r:.80}; give a result, a path, or an array of points."
        ) from None
    if header:
        return _from_sheet(Sheet(columns, header, range(len(source))), spec, "initial")
    X = X.reshape(-1, spec.n) if X.size == 0 or (spec.n == 1 and len(X) == 1) else X
    if X.ndim != 2 or X.shape[1] != spec.n:
        raise InputError(f"initial has shape {X.shape}; give one row of {spec.n} numbers for each point.")
    return _from_sheet(
        Sheet(dict(zip(spec.variable_names, X.T, strict=True)), [], range(len(X))), spec, "initial"
    )


def _names(spec: Spec) -> tuple[str, ...]:
    return spec.variable_names + spec.value_names


def read_columns(path: Path, required: Sequence[str], optional: Sequence[str]) -> Sheet:
    if path.suffix.lower() in (".parquet", ".pq"):
        from distmoo.store.parquet import read_parquet_sheet

        return read_parquet_sheet(path, [*required, *optional])
    return read_sheet(path, required, optional)


def _from_sheet(sheet: Sheet, spec: Spec, source: object) -> Initial:
    X, values = _matrices(sheet, spec, source)
    for row, j in np.argwhere(spec.repair(X) != X)[:1]:
        variable = spec.variables[j]
        allowed = f"a {'whole ' * variable.integer}number from {variable.low:g} to {variable.high:g}"
        raise InputError(
            f"{source}, row {sheet.lines[row]}, column {variable.name}: {X[row, j]} is not {allowed}. "
            "Mend the row, or remove it."
        )
    return _distinct(X, values, np.ones(len(X), bool), 0)


def _matrices(sheet: Sheet, spec: Spec, source: object) -> tuple[Floats, Floats]:
    # With some of the values there, a missing one is likelier a misspelling than a wish to pay again.
    has_values = any(name in sheet.columns for name in spec.value_names)
    for name in _names(spec) if has_values else spec.variable_names:
        if name not in sheet.columns:
            raise missing_column(source, name, [word for word in sheet.header if word not in sheet.columns])
    X = np.column_stack([sheet.columns[name] for name in spec.variable_names])
    return X, np.column_stack([sheet.columns.get(name, np.full(len(X), np.nan)) for name in spec.value_names])


def _from_run(outcome: Outcome, spec: Spec, folder: Path | None) -> Initial:
    """An earlier run may have had wider bounds, so its points outside these are left out."""
    if outcome.tables.front is None:
        raise InputError("initial is a run that holds no points; give the result of an optimisation.")
    tables = [table for kind, table in outcome.tables.items() if kind.starts]
    best = sum(len(table["X"]) for table in tables)
    if outcome.tables.evaluations is not None:
        tables.append(outcome.tables.evaluations)
    if folder and (own_initial := History(folder, outcome.spec).initial):
        tables.append(own_initial)
    parts = [np.hstack([t["X"], t["values"]])[~t["probe"] if "probe" in t else slice(None)] for t in tables]
    rows = np.vstack(parts)
    order = distinct_order(np.nan_to_num(rows))
    order = order[np.isfinite(rows[order]).all(axis=1)]
    rows = rows[order]
    header = list(_names(outcome.spec))
    columns = dict(zip(header, rows.T, strict=True))
    if not set(spec.value_names) <= set(header):  # the points of another problem still make good starts
        columns = {name: columns[name] for name in outcome.spec.variable_names}
    X, values = _matrices(Sheet(columns, header, ()), spec, "The run given as initial")
    inside: Mask = (spec.repair(X) == X).all(axis=1)
    initial = _distinct(X[inside], values[inside], (order < best)[inside], int((~inside).sum()))
    if outcome.spec.variables == spec.variables and (
        covering := covering_of(spec, outcome.tables, outcome.details.base, outcome.details.grid)
    ):
        boxes = {
            "box centres": covering["X"],
            "box depths": covering["depth"],
            "base": np.array(covering.base),
        }
        return initial._replace(boxes=boxes)
    return initial


def _distinct(X: Floats, values: Floats, chosen: Mask, outside: int) -> Initial:
    """Of equal points the first complete one stays."""
    complete: Mask = np.isfinite(values).all(axis=1)
    by_need = np.argsort(~complete, kind="stable")
    kept = by_need[distinct_order(X[by_need])]
    reused = int(complete[kept].sum())
    counts = {
        "reused": reused,
        "to evaluate": len(kept) - reused,
        "repeated": len(X) - len(kept),
        "out of bounds": outside,
    }
    return Initial(X[kept], np.where(complete[kept, None], values[kept], np.nan), counts, chosen[kept])
