"""The different designs that give about the same performance (Hernández 2013, §4.3.2)."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from distmoo.api.results.views import PointSet, column
from distmoo.model import checks
from distmoo.model.coordinates import Coordinates
from distmoo.model.errors import InputError
from distmoo.model.outcome import Outcome

_SEPARATION = 0.05
_CELLS = 3  # to a separation


class Options(PointSet):
    """Points near a target, by region and then by their distance from it."""

    region: NDArray[Any] = column(
        "region", "The region of decision space of each; 0 is nearest to the target."
    )
    distance: NDArray[Any] = column(
        "distance", "From the target: the largest share of a tolerance that each uses."
    )

    @property
    def representatives(self) -> "Options":
        """The point of each region that is nearest to the target."""
        return self._rows(np.diff(self.region, prepend=-1) != 0)


def find_options(outcome: Outcome, target: Any, tolerance: Any, separation: Any) -> Options:
    from distmoo.space.distinct import clusters

    spec = outcome.spec
    tolerance = outcome.epsilon if tolerance is None else tolerance
    if tolerance is None:
        raise InputError("The run had no epsilon to go by; give a tolerance.")
    if not checks.is_sequence(target) and spec.k > 1:
        raise InputError(f"target is {target!r}; give a number for each of the {spec.k} objectives.")
    goal = [
        checks.number("target", value) for value in checks.one_or_each("target", target, spec.k, "objective")
    ]
    limits = [
        checks.positive("tolerance", v)
        for v in checks.one_or_each("tolerance", tolerance, spec.k, "objective")
    ]
    apart = _SEPARATION if separation is None else checks.number("separation", separation, 1e-9, 1)
    table = outcome.tables.nearly_optimal or outcome.tables.front
    assert table is not None
    distances = (abs(table["values"][:, : spec.k] - goal) / limits).max(axis=1)
    rows = np.argsort(distances, kind="stable")[: (distances <= 1).sum()]
    by_family = separation is None and "family" in table
    found = table["family"][rows].astype(np.int64) if by_family else np.full(len(rows), -1)
    loose = found < 0
    coordinates = Coordinates(spec)
    searched = coordinates.searched
    # Choices are never near.
    widths = np.where(spec.choice, 1 / (2 * _CELLS), apart / _CELLS * searched.scale)
    places = (coordinates.positions(table["X"][rows[loose]]) - searched.low) // widths
    found[loose] = -1 - clusters(places.astype(np.int64), _CELLS)
    _, nearest, found = np.unique(found, return_index=True, return_inverse=True)
    regions = np.argsort(np.argsort(nearest))[found]
    rows = rows[np.argsort(regions, kind="stable")]
    points = {name: table[name][rows] for name in ("X", "values", "replicates", "errors") if name in table}
    families = {"family": table["family"][rows]} if "family" in table else {}
    return Options(points | {"region": np.sort(regions), "distance": distances[rows]} | families, spec)
