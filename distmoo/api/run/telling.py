"""What a laboratory tells: its values, and which of its points are those that wait, perhaps rounded."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from distmoo.model import checks
from distmoo.model.arrays import Floats, Ints, Mask
from distmoo.model.coordinates import Coordinates
from distmoo.model.errors import InputError
from distmoo.model.problem import Problem
from distmoo.runtime.objective.answers import Answers, Expected
from distmoo.runtime.objective.reading import read_each, read_rows

_NEAR = 1e-3  # of a range: so near a point settles one that waits, whatever its digits
_ROUNDED = 0.03  # of a range: the same for a number whose digits show that it was rounded
_THREE_DIGITS = 5e-3  # of the number itself


def told_values(values: Any, problem: Problem, count: int) -> Answers:
    """All the values of a `Spec`, in the user's signs."""
    expected = Expected.of_objective(problem)
    is_row = checks.is_sequence(values) and len(values) != 1
    try:
        if count == 1 and (is_row or not (checks.is_sequence(values) or getattr(values, "ndim", 0) == 2)):
            answers = read_each([values], expected)
        elif type(values) in (list, tuple):
            answers = read_each(values, expected)
        elif isinstance(values, Mapping) or hasattr(values, "__array__"):
            answers = read_rows(values, expected, count)
        else:
            answers = read_each(values, expected)
        rows = answers.values.reshape(count, expected.size)
    except (TypeError, ValueError) as error:
        detail = f" {error}".replace("The objective returned", "It was given") * isinstance(error, InputError)
        raise InputError(
            f"tell needs a row of {expected.size} values for each of its {count} points.{detail}"
        ) from None
    return answers._replace(values=problem.spec.values_from(rows))


def settled_rows(told: Floats, waiting: Floats, is_out: Mask, coordinates: Coordinates) -> Ints:
    """For each told point, the waiting one that it settles, or −1. Both are in the user's units.

    A rounded point settles one that `is_out` with the user, before a nearer one that nobody has asked for.
    """
    spec = coordinates.searched
    places = coordinates.positions(waiting)
    pairs: list[tuple[bool, float, int, int]] = []
    settled = np.full(len(told), -1)
    is_open = np.ones(len(waiting), bool)
    for i, (x, z) in enumerate(zip(told, coordinates.positions(told), strict=True)):
        shares = np.where(x == waiting, 0.0, np.nan_to_num(abs(places - z) / spec.scale, nan=np.inf))
        shares[:, spec.discrete] = np.where(abs(places - z)[:, spec.discrete] < 1e-6, 0.0, np.inf)
        distances = np.where(is_open, shares.max(axis=1), np.inf)
        if distances.min(initial=np.inf) == 0:
            settled[i] = distances.argmin()
            is_open[settled[i]] = False
            continue
        fits = (shares <= _NEAR) | (
            _is_rounding(x, waiting, shares, coordinates.stated.scale) & ~spec.discrete
        )
        rows = np.flatnonzero(fits.all(axis=1) & is_open).tolist()
        pairs += [(not is_out[row], distances[row], i, row) for row in rows]
    for _, _, i, row in sorted(pairs):
        if settled[i] < 0 and is_open[row]:
            settled[i] = row
            is_open[row] = False
    return settled


def on_steps(told: Floats, coordinates: Coordinates) -> Floats:
    """The points, with each number that is a rounded step put back on it."""
    told = told.copy()
    for j, variable in enumerate(coordinates.stated.variables):
        if variable.step:
            nearest = variable.low + np.rint((told[:, j] - variable.low) / variable.step) * variable.step
            slack = np.minimum([_last_digit(number) for number in told[:, j].tolist()], variable.step / 4)
            told[:, j] = np.where(abs(nearest - told[:, j]) < slack, nearest, told[:, j])
    return told


def _is_rounding(x: Floats, waiting: Floats, shares: Floats, spans: Floats) -> Mask:
    """Whether each number of x is that of a waiting point, rounded or cut off after the digits that x has."""
    last_digits = np.array([_last_digit(number) for number in x.tolist()])
    changes = abs(waiting - x)
    is_small = (shares <= _ROUNDED) | (changes <= _THREE_DIGITS * abs(waiting)) | (changes <= _NEAR * spans)
    return (changes <= last_digits) & is_small


def _last_digit(number: float) -> float:
    if number == 0 or not np.isfinite(number):
        return np.inf
    digits, _, exponent = f"{number:.12e}".partition("e")
    return 10.0 ** (int(exponent) - len(digits.rstrip("0").partition(".")[2]))
