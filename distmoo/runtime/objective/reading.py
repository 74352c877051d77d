"""Reading what a user's function returns. Labels decide wherever there are any, and otherwise the order does."""

import dataclasses
from collections.abc import Callable, Iterable, Mapping
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from distmoo.model.arrays import Floats
from distmoo.model.errors import InputError
from distmoo.runtime.objective.answers import Answers, Expected
from distmoo.tables.headers import plain_name

_PLAIN = (tuple, list, np.ndarray, float, np.float64)


class Part(NamedTuple):
    label: Any  # None for one that has only its place
    value: Any
    keyed: bool = False  # it comes from a mapping, whose order means nothing


class Unnamed(InputError):
    """An answer lacks names that the problem declares."""


class NotReal(ValueError):
    """A value has an imaginary part, which fails its point."""


def read_row(answer: Any, expected: Expected) -> Floats:
    """One point's values. A mistake raises `InputError`, and any other error is the point's failure."""
    row = _row(answer, expected)
    if row.dtype.kind != "c":
        return row
    if errors := real_answers(row.reshape(1, -1), expected).errors:
        raise NotReal(errors[0])
    return row.real


def real_answers(values: Any, expected: Expected) -> Answers:
    """Of rows that may be complex. A row with an imaginary part fails."""
    if values.dtype.kind != "c":
        return Answers(values, {})
    is_imaginary = (values.imag != 0) & ~np.isnan(values.real)  # None is read as NaN in both parts
    errors = {}
    for row in np.flatnonzero(is_imaginary.any(axis=1)).tolist():
        column = is_imaginary[row].argmax()
        name = f" for {expected.names[column]}" if expected.names else ""
        errors[row] = f"returned {values[row, column]:g}{name}, which has an imaginary part"
    real = values.real.copy()
    real[list(errors)] = np.nan
    return Answers(real, errors)


def _row(answer: Any, expected: Expected) -> Floats:
    if type(answer) in _PLAIN:
        try:
            row = np.asarray(answer)
            if row.shape == expected.shape:
                return row if row.dtype == float else _numbers(answer)
        except (TypeError, ValueError):
            pass
    if not expected.names:
        return _read_matrix(answer, expected)
    parts = _parts(answer, expected)
    if not parts and isinstance(answer, Mapping):
        raise ValueError("the function returned no values")
    row = arranged(parts, expected, lambda value: _flat(value, expected)[None])[0]
    has_none = any(part.value is None for part in parts)
    if row.size != expected.size and not (has_none or _is_one_failure(row)):
        raise expected.mismatch(row.size)
    return row if row.size == expected.size else np.full(expected.size, row[0] if row.size == 1 else np.nan)


def read_each(answers: Iterable[Any], expected: Expected) -> Answers:
    """The values of several points, from an answer for each. None is a failure."""
    rows = [
        np.full(expected.size, np.nan) if answer is None else _row(answer, expected) for answer in answers
    ]
    return real_answers(np.array(rows).reshape(len(rows), expected.size), expected)


def read_rows(answer: Any, expected: Expected, count: int) -> Answers:
    """The values of `count` points, from a vectorised function."""
    is_listed = type(answer) is list and len(answer) == count
    if is_listed and not all(type(row) in _PLAIN and np.ndim(_first(row)) == 0 for row in answer):
        return read_each(answer, expected)
    if expected.names and (_labelled(answer, False) is not None or _is_blocks(answer)):
        values = arranged(
            _parts(answer, expected, False), expected, lambda value: _columns(value, expected, count)
        )
    else:
        values = _numbers(answer)
    if values.shape == (count, expected.size) or (expected.size == 1 and values.shape == (count,)):
        return real_answers(np.array(values, order="C").reshape(count, -1), expected)
    if values.ndim == 2 and len(values) == count:
        raise expected.mismatch(values.shape[1])
    raise _wrong_shape(values.shape, expected, count)


def arranged(parts: list[Part], expected: Expected, columns: Callable[[Any], Floats]) -> Floats:
    """The parts side by side, in the declared order. `columns` gives a matrix for a part's value."""
    names = expected.names
    parts = _spelt_as_declared(parts, names)
    named = {part.label: part.value for part in parts if part.label in names}
    if len(named) < sum(part.label in names for part in parts):
        raise InputError(f"The {expected.role} returned one of its labels twice; give each value its own.")
    missing = [name for name in names if name not in named]
    chosen = [name for name in names if name not in expected.numbered]
    by_label = not missing or any(name in named for name in chosen)
    if missing and (any(part.keyed for part in parts) or (by_label and set(missing) & set(chosen))):
        raise _unnamed(missing, parts, expected)
    if not by_label:
        return np.hstack([columns(part.value) for part in parts] or [columns(())])
    found = {name: columns(value) for name, value in named.items()}
    for name, matrix in found.items():
        if matrix.shape[1] != 1:
            raise InputError(f"The {expected.role} returned {matrix.shape[1]} numbers as {name}; return one.")
    if missing:  # the values that were only counted take the other places in turn
        others = [columns(part.value) for part in parts if part.label not in names]
        if (count := sum(other.shape[1] for other in others)) != len(missing):
            raise expected.mismatch(len(named) + count)
        found |= zip(missing, np.hsplit(np.hstack(others), count), strict=True)
    return np.hstack([found[name] for name in names])


def _spelt_as_declared(parts: list[Part], names: tuple[str, ...]) -> list[Part]:
    """A label may differ in case and spacing from a name that no other label has."""
    labels = [part.label for part in parts]
    wanted = {plain_name(name): name for name in names if name not in labels}
    if not wanted:
        return parts
    return [
        part._replace(label=wanted.get(plain_name(part.label), part.label))
        if isinstance(part.label, str) and part.label not in names
        else part
        for part in parts
    ]


def _unnamed(missing: list[str], parts: list[Part], expected: Expected) -> Unnamed:
    labels = ", ".join(repr(part.label) for part in parts[:12] if part.label is not None)
    fix = (
        "Name the values in the problem"
        if set(missing) <= expected.numbered
        else "Use the same names in both"
    )
    return Unnamed(
        f"The {expected.role} returned {labels}, and no {missing[0]!r}, which the problem declares. {fix}."
    )


def _parts(answer: Any, expected: Expected, is_one_point: bool = True) -> list[Part]:
    if (labelled := _labelled(answer, is_one_point)) is not None:
        return labelled
    if isinstance(answer, tuple | list) and (is_one_point or type(answer) is tuple):
        return [part for item in answer for part in _parts(item, expected, is_one_point)]
    return [Part(None, answer)]


def _labelled(answer: Any, is_one_point: bool) -> list[Part] | None:
    """Frames and series are known by their attributes, so that no library of them is a dependency."""
    if isinstance(answer, SimpleNamespace):
        answer = vars(answer)
    elif (
        dataclasses.is_dataclass(answer)
        and not isinstance(answer, Iterable)
        and not hasattr(answer, "__array__")
    ):
        answer = {field.name: getattr(answer, field.name) for field in dataclasses.fields(answer)}
    if isinstance(answer, Mapping):
        return [Part(label, value, keyed=True) for label, value in answer.items()]
    if isinstance(answer, tuple) and hasattr(answer, "_fields"):
        return list(map(Part, answer._fields, answer))
    if names := getattr(getattr(answer, "dtype", None), "names", None):
        return [Part(name, answer[name]) for name in names]
    if hasattr(answer, "iloc"):
        if answer.ndim == 2 and is_one_point and answer.shape[1] == 1 < len(answer):
            answer = answer.iloc[:, 0]
        if answer.ndim == 1 and not is_one_point:
            return [Part(answer.name, answer)]
        return [Part(label, value) for label, value in answer.items()]
    if names := getattr(answer, "column_names", None) or getattr(answer, "columns", None):
        return [Part(name, answer[name]) for name in names]
    return None


def _flat(value: Any, expected: Expected) -> Floats:
    if type(value) is not float:
        parts = _parts(value, expected)
        if len(parts) != 1 or parts[0].value is not value:
            return np.concatenate([np.empty(0), *(_flat(part.value, expected) for part in parts)])
        is_readable = any(hasattr(value, name) for name in ("__float__", "__array__", "__getitem__", "imag"))
        if not (is_readable or value is None or type(value).__name__ == "NAType"):
            raise InputError(
                f"The {expected.role} returned a {type(value).__name__}, which holds no values in a known order; "
                "return a tuple, an array, or a dict by name."
            )
    return _numbers(value).ravel()


def _numbers(value: Any) -> Floats:
    """What is masked or missing is NaN. What may be complex stays so, since a cast would drop the imaginary part."""
    if type(value).__name__ == "NAType":
        return np.array(np.nan)
    kind = complex if np.asarray(value).dtype.kind in "cO" else float
    if np.ma.isMaskedArray(value):
        return np.ma.filled(value.astype(kind), np.nan)
    if hasattr(value, "iloc"):
        return value.to_numpy(kind, na_value=np.nan)
    return np.asarray(value, dtype=kind)


def _is_one_failure(row: Floats) -> bool:
    """One NaN may stand for all the values."""
    return row.size == 1 and not np.isfinite(row).all()


def _read_matrix(answer: Any, expected: Expected) -> Floats:
    """Of a function whose values have no names, such as a Jacobian, whose rows and columns may have."""
    if expected.axes and (isinstance(answer, Mapping) or hasattr(answer, "iloc")):
        answer = _by_axes(answer, expected.axes, expected.role)
    matrix = _numbers(answer)
    if _is_one_failure(matrix):
        return np.full(expected.shape, matrix.item())
    if expected.least_rows and matrix.size == expected.least_rows * expected.size // expected.shape[0]:
        rows = matrix.reshape(-1, *expected.shape[1:]) if matrix.ndim < 2 else matrix
        if rows.shape[1:] == expected.shape[1:]:
            return np.concatenate([rows, np.zeros((expected.shape[0] - len(rows), *rows.shape[1:]))])
    if matrix.size != expected.size:
        raise expected.mismatch(matrix.size if matrix.ndim < 2 else matrix.shape)
    if matrix.shape != expected.shape and matrix.ndim == len(expected.shape) == 2 and min(matrix.shape) > 1:
        raise expected.mismatch(matrix.shape)
    return matrix


def _by_axes(answer: Any, axes: tuple[tuple[str, ...], ...], role: str) -> Any:
    """Nested lists in the order of these names, from nested mappings or a frame."""
    if not axes or not (isinstance(answer, Mapping) or hasattr(answer, "iloc")):
        return answer
    is_mapping = isinstance(answer, Mapping)
    labels = list(answer if is_mapping else answer.index)
    if not is_mapping and not set(labels) & set(axes[0]):
        return [_by_axes(answer.iloc[i], axes[1:], role) for i in range(len(answer))]
    present = [name for name in axes[0] if name in labels]
    if present != list(axes[0][: max(len(present), 1)]):
        missing = next(name for name in axes[0] if name not in labels)
        raise InputError(f"The {role} returned nothing for {missing!r}; give it the problem's names.")
    return [_by_axes((answer if is_mapping else answer.loc)[name], axes[1:], role) for name in present]


def _first(row: Any) -> Any:
    return row[0] if isinstance(row, tuple | list) and row else 0.0


def _is_blocks(answer: Any) -> bool:
    """Whether it is like (F, G) or ((f1, f2), (g1,)). A flat tuple of arrays may hold rows as well as columns."""
    return type(answer) is tuple and any(
        np.ndim(_first(part)) > 0 or getattr(part, "ndim", 0) == 2 or isinstance(part, Mapping)
        for part in answer
    )


def _columns(value: Any, expected: Expected, count: int) -> Floats:
    matrix = _numbers(value)
    if matrix.ndim == 0:
        return np.full((count, 1), matrix)
    if matrix.ndim > 2 or len(matrix) != count:
        raise _wrong_shape(matrix.shape, expected, count)
    return matrix.reshape(count, -1)


def _wrong_shape(shape: tuple[int, ...], expected: Expected, count: int) -> InputError:
    return InputError(
        f"The vectorized {expected.role} returned shape {shape} for {count} points; return one row "
        f"for each point, shape ({count}, {expected.size}), for instance with numpy.column_stack."
    )
