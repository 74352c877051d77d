"""A Gaussian process for one value, with Matérn's kernel of order 5/2 and a length for each feature."""

from dataclasses import dataclass

import numpy as np

from distmoo.methods.direct.surrogate import squared_distances
from distmoo.model.arrays import Floats

_PRIOR_WIDTH = 1.5  # of a length's logarithm
_LOG_LENGTHS = (-3.5, 5.0)
_LOG_NUGGET = (-20.0, -1.0)
_ITERATIONS = 25
_PLAIN = 1e3  # times the values' usual distance from the centre: a warp so wide leaves them as they are


@dataclass(frozen=True)
class Process:
    """Models arsinh((value − centre) / width), which tames the huge values of poor designs."""

    centre: float
    width: float
    logs: Floats  # of the lengths, and last of the nugget

    @classmethod
    def fitted(cls, X: Floats, values: Floats, centre: float, earlier: "Process | None") -> "Process":
        """The most probable lengths, with or without the warp."""
        from scipy.optimize import minimize

        offsets = values - centre
        usual = float(np.median(abs(offsets)) or abs(offsets).max() or 1.0)
        squares = (X[:, None] - X) ** 2
        prior = np.log(0.5 * X.shape[1] ** 0.5)
        start = np.append(np.full(X.shape[1], prior), -10.0) if earlier is None else earlier.logs
        fits = []
        for width in (_PLAIN * usual, usual / 2):
            warped = np.arcsinh(offsets / width)
            spread = warped.std() or 1.0
            found = minimize(
                _misfit,
                start,
                (squares, (warped - warped.mean()) / spread, prior),
                method="L-BFGS-B",
                jac=True,
                bounds=[_LOG_LENGTHS] * X.shape[1] + [_LOG_NUGGET],
                options={"maxiter": _ITERATIONS, "ftol": 1e-4},
            )
            stretch = np.log(spread * np.hypot(offsets / usual, width / usual)).sum()
            fits.append((found.fun + stretch, cls(centre, width, found.x)))
        return min(fits, key=lambda fit: fit[0])[1]


class Posterior:
    """`waiting` points have no values yet, but the process is as sure of them as if they had."""

    def __init__(self, process: Process, X: Floats, values: Floats, waiting: Floats) -> None:
        from scipy.linalg import solve_triangular

        self._process = process
        self._lengths = np.exp(process.logs[:-1])
        self._X = np.vstack([X, waiting]) / self._lengths
        covariance = _matern(squared_distances(self._X, self._X))
        unit = np.eye(len(covariance))
        root = np.linalg.cholesky(covariance + np.exp(process.logs[-1]) * unit)
        self._whitening = solve_triangular(root, unit, lower=True)
        warped = np.arcsinh((values - process.centre) / process.width)
        self._mean = warped.mean()
        self._whitened = self._whitening[: len(X), : len(X)] @ (warped - self._mean)
        self._variance = (self._whitened**2).mean()

    def __call__(self, X: Floats) -> tuple[Floats, Floats]:
        """The mean and the deviation of the warped value."""
        whitened = _matern(squared_distances(X / self._lengths, self._X)) @ self._whitening.T
        unexplained = np.maximum(1 - (whitened**2).sum(axis=1), 1e-12)
        mean = self._mean + whitened[:, : len(self._whitened)] @ self._whitened
        return mean, np.sqrt(self._variance * unexplained) + 1e-300

    def unwarped(self, X: Floats) -> tuple[Floats, Floats]:
        """The median of the value itself, and half the way between those one deviation off."""
        mean, deviation = self(X)
        width = self._process.width
        return self._process.centre + width * np.sinh(mean), width * np.cosh(mean) * np.sinh(deviation)


def _matern(squares: Floats) -> Floats:
    r = np.sqrt(5 * squares)
    return (1 + r + r * r / 3) * np.exp(-r)


def _misfit(logs: Floats, squares: Floats, y: Floats, prior: float) -> tuple[float, Floats]:
    """Minus the logarithm of the posterior density at the likeliest variance, and its gradient."""
    from scipy.linalg import cho_factor, cho_solve

    reciprocals = np.exp(-2 * logs[:-1])
    nugget = np.exp(logs[-1])
    scaled = squares @ reciprocals
    unit = np.eye(len(y))
    root = cho_factor(_matern(scaled) + nugget * unit)
    inverse = cho_solve(root, unit)
    weights = inverse @ y
    variance = max(y @ weights / len(y), 1e-300)
    off_prior = (logs[:-1] - prior) / _PRIOR_WIDTH
    misfit = len(y) / 2 * np.log(variance) + np.log(np.diag(root[0])).sum() + off_prior @ off_prior / 2
    by_covariance = (inverse - np.outer(weights, weights) / variance) / 2
    r = np.sqrt(5 * scaled)
    by_lengths = np.tensordot(by_covariance * (5 / 3) * (1 + r) * np.exp(-r), squares) * reciprocals
    return misfit, np.append(by_lengths + off_prior / _PRIOR_WIDTH, np.trace(by_covariance) * nugget)
