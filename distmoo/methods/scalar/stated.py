"""The weights, limits and reference points that a user states, in the objectives' own units."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np

from distmoo.model import checks
from distmoo.model.arrays import Floats
from distmoo.model.errors import InputError
from distmoo.model.spec import Spec

# One trade-off, or a list of them. Each is a number for each objective, or a mapping from their names.
Stated: TypeAlias = Any


def read_rows(name: str, value: Stated) -> tuple[tuple[Any, ...], ...]:
    """A row for each trade-off. A mapping becomes its sorted pairs, which a stored run compares whole."""
    is_list = checks.is_sequence(value) and any(
        isinstance(row, Mapping) or checks.is_sequence(row) for row in value
    )
    rows = tuple(read_row(name, row) for row in (value if is_list else [value]))
    checks.number(f"The number of rows in {name}", len(rows), 1, 1000)
    return rows


def read_row(name: str, row: Any) -> tuple[Any, ...]:
    if isinstance(row, Mapping):
        given = {checks.name(f"An entry of {name}", key): number for key, number in row.items()}
        row = sorted((key, number) for key, number in given.items() if not _is_none(number))
    if not checks.is_sequence(row) or len(row) == 0:
        raise InputError(f"{name} is {row!r}; give a number for each objective, or a dict by their names.")
    if all(isinstance(entry, tuple) and len(entry) == 2 and isinstance(entry[0], str) for entry in row):
        return tuple((key, checks.number(f"{key} in {name}", number)) for key, number in row)
    return tuple(None if _is_none(entry) else checks.number(f"An entry of {name}", entry) for entry in row)


def _is_none(entry: Any) -> bool:
    """TOML and the command line have only the word."""
    return entry is None or (isinstance(entry, str) and entry.lower() == "none")


def as_matrix(name: str, rows: Stated, spec: Spec, partial: bool = False) -> Floats:
    """With a column for each objective. Only a `partial` row may leave some out, which are NaN."""
    matrix = np.full((len(rows), spec.k), np.nan)
    for numbers, row in zip(matrix, rows, strict=True):
        if isinstance(row[0], tuple):
            for key, number in row:
                numbers[spec.objectives.index(checks.choice(f"A name in {name}", key, spec.objectives))] = (
                    number
                )
        elif len(row) == spec.k:
            numbers[:] = np.array(row, float)
        else:
            raise InputError(f"{name} has {row!r}; give one number for each of the {spec.k} objectives.")
    missing = np.isnan(matrix).any(axis=0)
    if missing.any() and not partial:
        raise InputError(f"{name} has no number for {spec.objectives[missing.argmax()]}; give one.")
    return matrix


def weights_in(rows: Stated, spec: Spec) -> Floats:
    weights = as_matrix("weights", rows, spec)
    for row in weights:
        if (row < 0).any() or not row.any():
            raise InputError(
                f"weights has {row.tolist()}; give numbers of at least 0, and one above. A maximised objective "
                "needs no minus sign."
            )
    return weights


def limits_in(rows: Stated, spec: Spec) -> Floats:
    """Upper limits on the objectives as they are minimised; NaN for the one that is optimised."""
    limits = as_matrix("limits", rows, spec, partial=True)
    for row, is_free in zip(rows, np.isnan(limits), strict=True):
        if is_free.sum() != 1:
            shown = dict(row) if isinstance(row[0], tuple) else row
            raise InputError(
                f"limits has {shown!r}, which leaves {is_free.sum()} objectives free; limit all but the one to "
                "optimise, and leave that out or give None for it."
            )
    return limits * spec.signs[: spec.k]
