"""Steps on the tangent planes of a manifold, measured in boxes."""

import numpy as np

from distmoo.methods.continuation.systems import System
from distmoo.model.arrays import Floats, Ints


def stepped(
    system: System,
    widths: Floats,
    Z: Floats,
    tangents: Floats,
    level: Ints,
    directions: Floats,
    radii: Floats,
) -> Floats:
    """From each point, a step in each direction of its tangent plane, as many boxes long as its radius."""
    n = system.spec.n
    per_box = np.tile(1 / widths, (len(Z), 1, 1))
    per_box[:, 0, :n] *= (Z[:, :n] >= 0) & (Z[:, :n] <= 1)  # beyond a bound, only a multiplier moves
    scaled = tangents * per_box
    values, vectors = np.linalg.eigh(scaled @ scaled.transpose(0, 2, 1))
    even = (vectors / np.sqrt(np.maximum(values, 1e-6))[:, None]).transpose(0, 2, 1) @ tangents
    moves = directions @ even
    reach = np.maximum(abs(moves * per_box).max(axis=2, keepdims=True), 1e-3)
    moves *= radii[:, None] * 2.0 ** level[:, None, None] / reach
    return system.admissible((Z[:, None] + moves).reshape(-1, Z.shape[1]))


def disc(dimension: int) -> tuple[Floats, Floats, int]:
    """Directions and radii that fill the unit ball; the first ones, whose count is returned too, are its rim."""
    rng = np.random.default_rng(0)
    rim = np.vstack([np.eye(dimension), -np.eye(dimension)])
    if dimension == 1:
        return np.tile(rim, (8, 1)), np.repeat(np.arange(8, 0, -1) / 8, 2), 2
    rim = np.vstack([rim, rng.standard_normal((4 * dimension, dimension))])
    count = min(12 * 6 ** (dimension - 1), 300)
    radii = np.append(np.ones(len(rim)), 0.9 * rng.random(count) ** (1 / dimension))
    return np.vstack([rim, rng.standard_normal((count, dimension))]), radii, len(rim)
