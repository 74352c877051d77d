"""Cheap models of a problem's values, from the evaluations around a point."""

import numpy as np

from distmoo.model.arrays import Floats

_RIDGES = (1e-9, 3e-2)  # interpolation, and a smoothing for rugged or noisy values
_FULL_QUADRATIC_UP_TO = 12  # variables


def terms(n: int) -> int:
    """The number of coefficients of the richest polynomial that a model of n variables uses."""
    return (n + 1) * (n + 2) // 2 if n <= _FULL_QUADRATIC_UP_TO else 2 * n + 1


class Surrogate:
    """Cubic radial basis functions over a polynomial, for points that are sorted by their distance from a centre.

    Each value is modelled as it is or by its logarithm, and interpolated or smoothed, whichever predicts the
    nearest points best when they are left out one at a time. Only the first `n` columns of X are ordered variables. The
    others are indicators, in which the polynomial is linear.
    """

    def __init__(self, X: Floats, values: Floats, n: int) -> None:
        m = len(X)
        indicators = X.shape[1] - n
        self._centre = X[0]
        self._radius = max(float(np.linalg.norm(X[-1] - X[0])), 1e-12)
        self._X = (X - self._centre) / self._radius
        full = n <= _FULL_QUADRATIC_UP_TO and m >= terms(n) + n + indicators
        squares = np.arange(n if m >= 3 * n + 1 + indicators else 0)
        self._pairs = np.triu_indices(n) if full else (squares, squares)
        self._low = values.min(axis=0)
        self._spread = np.median(values, axis=0) - values.min(axis=0)
        self._spread = np.where(self._spread > 0, self._spread, np.ptp(values, axis=0) + 1e-300)
        plain = (values - self._low) / self._spread
        targets = np.hstack([plain, np.log1p(3 * plain)])
        basis = self._basis(self._X)
        damping = np.full(basis.shape[1] - m, 1e-10)
        damping[1 + n : 1 + n + indicators] = 1e-4  # those of one choice add up to a constant
        system = np.block([[basis], [basis[:, m:].T, -np.diag(damping)]])
        fits = []
        errors = []
        near = slice(max(m // 3, min(m, 2 * X.shape[1])))
        for ridge in _RIDGES:
            inverse = np.linalg.inv(system + np.diag(np.where(np.arange(len(system)) < m, ridge, 0.0)))
            fits.append(inverse[:, :m] @ targets)
            left_out = np.hsplit((targets - fits[-1][:m] / np.diag(inverse)[:m, None])[near], 2)
            guesses = np.hstack([left_out[0], _unlogged(left_out[1])])
            errors.append(np.sqrt(abs(guesses - np.tile(plain[near], 2))).mean(axis=0))
        width = values.shape[1]
        choice = np.nan_to_num(errors, nan=np.inf).reshape(-1, width).argmin(axis=0)
        self._weights = np.hstack(fits)[:, choice * width + np.arange(width)]
        self._logged = choice % 2 == 1

    def __call__(self, X: Floats) -> Floats:
        fitted = self._basis((X - self._centre) / self._radius) @ self._weights
        return self._low + self._spread * np.where(self._logged, _unlogged(fitted), fitted)

    def _basis(self, X: Floats) -> Floats:
        squared = squared_distances(X, self._X)
        return np.hstack(
            [squared * np.sqrt(squared), np.ones((len(X), 1)), X, X[:, self._pairs[0]] * X[:, self._pairs[1]]]
        )


def squared_distances(A: Floats, B: Floats) -> Floats:
    return np.maximum((A * A).sum(axis=1)[:, None] + (B * B).sum(axis=1) - 2 * A @ B.T, 0)


def _unlogged(logs: Floats) -> Floats:
    return np.expm1(np.minimum(logs, 50)) / 3
