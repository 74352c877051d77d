"""Families as the connected parts of a covering by boxes."""

from functools import partial

import numpy as np
from scipy.sparse import coo_array, csgraph
from scipy.spatial import KDTree

from distmoo.families.found import FAR, FoundFamilies, order_along
from distmoo.families.measures import Estimates
from distmoo.model.arrays import Floats, Ints, Mask
from distmoo.model.spec import Spec
from distmoo.space.covering import Covering

_RESOLUTION = 0.1  # of the change in the objectives from one point to the next


def covered_families(
    spec: Spec, covering: Covering, X: Floats, values: Floats, preferred: Mask = True, reach: int = 1
) -> FoundFamilies | None:
    """A family for each part that holds any of these points. Boxes within `reach` of each other are connected.

    A part's points are its `preferred` ones, if it has any.
    """
    if len(X) == 0:
        return None
    widths = 2 * covering["radius"].min(axis=0)
    scale = np.where(widths > 0, widths, 1.0)
    boxes = KDTree((covering["X"] - spec.low) / scale)
    places = (X - spec.low) / scale
    parts = _connected_parts(boxes, covering, scale, reach)[boxes.query(places, p=np.inf)[1]]
    preferred = np.broadcast_to(preferred, len(X))
    chosen = preferred | ~np.isin(parts, parts[preferred])
    doubt = _doubt(places, values[:, : spec.k], parts)[chosen]
    X = X[chosen]
    values = values[chosen]
    family = np.unique(parts[chosen], return_inverse=True)[1]

    F = values[:, : spec.k]
    order = order_along(F, family)
    estimates = Estimates(F[order], doubt[order], family[order])
    return without_basins(spec, covering, X[order], values[order], estimates)


def without_basins(
    spec: Spec, covering: Covering, X: Floats, values: Floats, estimates: Estimates
) -> FoundFamilies:
    unknown = np.full(len(estimates.first), np.nan)
    widths = 2 * covering["radius"].min(axis=0)
    return FoundFamilies(
        X, values, estimates, widths, unknown, unknown, partial(_nearest_family, spec, covering)
    )


def _doubt(places: Floats, F: Floats, parts: Ints) -> Floats:
    """A share of the change to the next point of the same part. With one objective, all of it."""
    nearest = np.minimum(KDTree(places).query(places, [2], p=np.inf)[1][:, 0], len(F) - 1)
    share = _RESOLUTION if F.shape[1] > 1 else 1.0
    doubt = share * abs(F - F[nearest])
    alone = (parts != parts[nearest]) | (nearest == np.arange(len(F)))
    doubt[alone] = 0.0 if alone.all() else np.median(doubt[~alone], axis=0)
    return doubt


def _connected_parts(boxes: KDTree, covering: Covering, scale: Floats, reach: int) -> Ints:
    """Where boxes differ in size, the larger one's width counts."""
    sources = []
    targets = []
    first = 0
    for layer in covering.layers:
        own = KDTree(boxes.data[first : first + len(layer)])
        width = 1.001 * reach * (layer.partition.widths / scale).max()
        pairs = own.sparse_distance_matrix(boxes, width, p=np.inf, output_type="ndarray")
        sources.append(first + pairs["i"])
        targets.append(pairs["j"])
        first += len(layer)
    edges = np.concatenate(sources), np.concatenate(targets)
    touching = coo_array((np.ones(len(edges[0]), bool), edges), shape=(first, first))
    return csgraph.connected_components(touching, directed=False)[1]


def _nearest_family(spec: Spec, covering: Covering, X: Floats, found: FoundFamilies) -> Ints:
    """Without basins, a point belongs to the nearest family, unless all are far away."""
    family = np.zeros(len(X), np.int64)
    asked = ~covering.contains(X) if found.count == 1 else np.ones(len(X), bool)  # searching takes longer
    X = X[asked]
    near = found.nearest(X, np.maximum(FAR * spec.span, 2 * found.widths))
    is_covered = near < 0
    is_covered[is_covered] = covering.contains(X[is_covered])
    near[is_covered] = found.nearest(X[is_covered])
    family[asked] = near
    return family
