"""Names for the kinds of array that cross between modules."""

from collections.abc import Mapping
from typing import Any, TypeAlias

from numpy.typing import NDArray

Floats: TypeAlias = NDArray[Any]
Ints: TypeAlias = NDArray[Any]
Mask: TypeAlias = NDArray[Any]
Arrays: TypeAlias = dict[str, NDArray[Any]]
# Columns of equal length. "X" and "values" are matrices, stored under the user's own names.
Table: TypeAlias = Mapping[str, NDArray[Any]]
