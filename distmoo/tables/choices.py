"""Finding a choice's value from its label in a table."""

import math
import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from distmoo.model.arrays import Floats
from distmoo.model.errors import InputError
from distmoo.model.variables import Variable, label_of
from distmoo.tables.numbers import PLAIN, TYPED

_INDEX = re.compile(r"(\d{1,9})(\.0*)?")


def choice_index(variable: Variable, value: Any) -> int | None:
    """Of a choice's value, or of its text in a table."""
    text = str(label_of(value, 0))
    texts = [str(label) for label in variable.labels]
    if text in texts:
        return texts.index(text)
    same = [i for i, other in enumerate(texts) if _loosely(other) == _loosely(text)]
    return same[0] if len(same) == 1 else None


def choice_column(variable: Variable, cells: Iterable[Any], lines: Sequence[int], source: object) -> Floats:
    """The indices of these labels. Where no label looks like a number, an index may stand for itself."""
    takes_index = all(isinstance(label, str) and not TYPED["."].fits(label) for label in variable.labels)
    indices = []
    for line, cell in zip(lines, cells, strict=True):
        index = choice_index(variable, cell)
        if index is None and takes_index and (match := _INDEX.fullmatch(str(cell).strip())):
            index = int(match[1])
        if index is None:
            raise InputError(
                f"{source}, row {line}, column {variable.name}: {cell!r:.40} is not {variable.allowed()}. "
                "Mend the row, or remove it."
            )
        indices.append(index)
    return np.array(indices, float)


def _loosely(text: str) -> str | float:
    """A spreadsheet changes case, spaces and the form of numbers, and an export guards formulas by an apostrophe."""
    text = text.strip().removeprefix("'").strip().casefold()
    number = PLAIN.read(text.replace(",", "."))
    return text if number is None or math.isnan(number) else number
