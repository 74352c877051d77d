"""All zeros of a function."""

import os
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from distmoo.analysis.holomorphic.qz40 import QZ40
from distmoo.analysis.zeros.subdivision import RootSubdivision
from distmoo.api.analysis.adapters import Planar
from distmoo.api.analysis.running import analyse, map_problem
from distmoo.api.results.report import Report
from distmoo.api.results.views import Boxes
from distmoo.model import checks
from distmoo.model.arrays import Floats


class Roots(Report):
    """The outcome of `find_roots`."""

    @property
    def X(self) -> Floats:
        """The isolated roots, sorted."""
        return self._column(self._tables.roots, "X", np.empty((0, self._outcome.spec.n)))

    @property
    def residuals(self) -> Floats:
        """The largest |gᵢ| at each."""
        return self._column(self._tables.roots, "residual", np.empty(0))

    @property
    def boxes(self) -> Boxes | None:
        """The last boxes that hold those roots."""
        return self._boxes(self._tables.boxes)

    @property
    def curves(self) -> Boxes | None:
        """The boxes of curves or surfaces of zeros, if there are any."""
        return self._boxes(self._tables.curves)


class ComplexRoots(Report):
    """The outcome of `find_complex_roots`. Its status is "doubtful" unless the count is consistent."""

    @property
    def roots(self) -> NDArray[np.complex128]:
        """The zeros, by their real parts."""
        return self._column(self._tables.roots, "X", np.empty((0, 2))) @ [1, 1j]

    @property
    def multiplicities(self) -> NDArray[Any]:
        """Of each. Zeros that rounding cannot tell apart count as one."""
        return self._column(self._tables.roots, "multiplicity", np.empty(0, np.int64))

    @property
    def winding_number(self) -> int | None:
        """Zeros less poles in the rectangle, or None if its edge could not be followed."""
        return self._outcome.details.winding

    @property
    def suspects(self) -> list[tuple[complex, str]]:
        """The places that spoil the count, and what is wrong at each."""
        places = self._column(self._tables.suspects, "X", np.empty((0, 2))) @ [1, 1j]
        return list(
            zip(places.tolist(), self._column(self._tables.suspects, "reason", np.empty(0)), strict=True)
        )


@checks.suggesting
def find_roots(
    g: Callable[..., Any],
    bounds: Any,
    jacobian: Callable[..., Any] | None = None,
    *,
    effort: int = 8,
    algorithm: str = "adaptive",
    depth: int | None = None,
    tolerance: float = 1e-6,
    vectorized: bool = False,
    seed: int = 0,
    workers: int | None = None,
    cluster: str | None = None,
    run_dir: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
) -> Roots:
    """All zeros of g: Rⁿ → Rⁿ within the bounds that Newton subdivision finds. Nothing proves that they are all.

    The arguments that are not listed are those of `Problem` and `minimize`.

    Args:
        effort: test points in each box. If doubling it finds no more roots, there are probably none.
        algorithm: "adaptive" uses Armijo's step length; "A" and "B" use two fixed ones, for a few variables.
        depth: bisections; by default until the boxes are smaller than the gaps between the roots.
        tolerance: roots within a few times this share of the ranges count as one.

    Returns:
        `Roots`, with a root in each row of `X`, and their `residuals`.

    Examples:
        >>> dm.find_roots(lambda x: x**2 - 4, [(-3, 3)]).X.round(6).tolist()
        [[-2.0], [2.0]]
    """
    method = RootSubdivision(algorithm, depth, effort, tolerance)
    return Roots(
        analyse(
            map_problem("g", g, bounds, vectorized, jacobian),
            method,
            seed,
            workers,
            cluster,
            run_dir,
            progress,
        )
    )


@checks.suggesting
def find_complex_roots(
    g: Callable[..., Any],
    real: tuple[float, float],
    imag: tuple[float, float],
    derivative: Callable[..., Any] | None = None,
    *,
    seed: int = 0,
    workers: int | None = None,
    cluster: str | None = None,
    run_dir: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
) -> ComplexRoots:
    """All zeros of a holomorphic function g(z) in a rectangle, with their multiplicities.

    Without the `derivative` it takes about twice the evaluations. The other arguments are those of `minimize`.

    Returns:
        `ComplexRoots`, with the `roots`, their `multiplicities`, and the `winding_number` that those must add up to.

    Examples:
        >>> dm.find_complex_roots(lambda z: (z - 1) ** 2, real=(-2, 2), imag=(-1, 1)).multiplicities.tolist()
        [2]
    """
    functions = [
        checks.function("g", g),
        *([] if derivative is None else [checks.function("derivative", derivative)]),
    ]
    problem = map_problem(
        "g", Planar(functions), {"real": real, "imag": imag}, True, count=2 * len(functions)
    )
    return ComplexRoots(analyse(problem, QZ40(), seed, workers, cluster, run_dir, progress))
