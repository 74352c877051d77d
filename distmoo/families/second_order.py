"""The second-order condition of a cell, which tells optima from saddles and ridges."""

import numpy as np

from distmoo.families.conditions import (
    LEAST_WEIGHT,
    Conditions,
    combine,
    normal,
)
from distmoo.families.quadratic import Model, slope_at
from distmoo.families.stencil import Stencil
from distmoo.kernels import borrowed, helper, inner, squared
from distmoo.local.least_squares import SOLVED
from distmoo.model.arrays import Floats

_DEPENDENT = 1e-8  # a gradient with a smaller squared distance from the span of the others adds no direction


@helper
def curves_upwards(
    conditions: Conditions, model: Model, stencil: Stencil, k: int, limits: int, slack: float
) -> bool:
    """The second-order condition, in the directions that keep the limits and trade no objective for another."""
    conditions, model, stencil = borrowed((conditions, model, stencil))
    n = len(conditions.shift)
    matrix = conditions.curvature
    combine(conditions, model, k, limits)
    for j in range(n):
        matrix[j, j] += slack * conditions.error[j]
    normals = _span_normals(conditions, model, stencil, k, limits)
    for a in range(len(normals)):
        _project_out(matrix, normals[a])
    for j in range(n):
        matrix[j, j] += SOLVED
    for j in range(n):  # Gauss elimination meets only positive pivots in a positive definite matrix
        if not matrix[j, j] > 0:
            return False
        for a in range(j + 1, n):
            for b in range(j + 1, n):
                matrix[a, b] -= matrix[a, j] * matrix[j, b] / matrix[j, j]
    return True


@inner
def _span_normals(conditions: Conditions, model: Model, stencil: Stencil, k: int, limits: int) -> Floats:
    """An orthonormal basis of the gradients in use.

    The gradients sum to zero only up to their error, so the objectives enter by their differences.
    """
    n = len(conditions.shift)
    normals = np.empty((n, n))
    heaviest = 0
    for i in range(k):
        if conditions.weights[i] > conditions.weights[heaviest]:
            heaviest = i
    count = 0
    for c in range(k + limits):
        if c == heaviest or conditions.weights[c] <= (2 * LEAST_WEIGHT if c < k else 0.0) or count == n:
            continue
        for j in range(n):
            normals[count, j] = normal(conditions, model, stencil, k, c, j)
            if c < k:
                normals[count, j] -= slope_at(model, heaviest, j, conditions.shift)
        for earlier in range(count):
            along = 0.0
            for j in range(n):
                along += normals[count, j] * normals[earlier, j]
            for j in range(n):
                normals[count, j] -= along * normals[earlier, j]
        length = 0.0
        for j in range(n):
            length += squared(normals[count, j])
        if length > _DEPENDENT:
            for j in range(n):
                normals[count, j] /= np.sqrt(length)
            count += 1
    return normals[:count]


@inner
def _project_out(matrix: Floats, q: Floats) -> None:
    """M ← (I − qqᵀ) M (I − qqᵀ)."""
    n = len(matrix)
    image = np.empty(n)
    middle = 0.0
    for j in range(n):
        image[j] = 0.0
        for other in range(n):
            image[j] += matrix[j, other] * q[other]
        middle += image[j] * q[j]
    for j in range(n):
        for other in range(n):
            matrix[j, other] += q[j] * (middle * q[other] - image[other])
            matrix[j, other] -= image[j] * q[other]
