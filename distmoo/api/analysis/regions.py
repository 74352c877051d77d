"""Coverings of sets that are not the answer to an optimisation."""

import os
from collections.abc import Callable, Sequence
from typing import Any

from distmoo.analysis.attractor import AttractorCovering
from distmoo.analysis.holomorphic.stability import Characteristic, DelaySystem
from distmoo.analysis.manifold import ManifoldCovering
from distmoo.analysis.membership import SetCovering, StabilityCovering
from distmoo.api.analysis.adapters import Stacked
from distmoo.api.analysis.running import analyse, map_problem
from distmoo.api.results.report import Report
from distmoo.api.results.views import Boxes
from distmoo.model import checks
from distmoo.model.arrays import Floats
from distmoo.model.errors import InputError
from distmoo.model.problem import Problem


class Region(Report):
    """A set, covered by boxes."""

    @property
    def boxes(self) -> Boxes | None:
        """The covering."""
        return self._boxes(self._tables.boxes)

    @property
    def X(self) -> Floats | None:
        """Points of the set, where the method solves for them."""
        return self._column(self._tables.points, "X", None)


@checks.suggesting
def manifold(
    H: Callable[..., Any],
    bounds: Any,
    depth: int,
    *,
    equations: int = 1,
    jacobian: Callable[..., Any] | None = None,
    smooth: bool = True,
    starts: int = 100,
    vectorized: bool = False,
    seed: int = 0,
    workers: int | None = None,
    cluster: str | None = None,
    run_dir: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
) -> Region:
    """Cover the solutions of H(x) = 0 by continuation. H returns `equations` values.

    A piece of the set is found if one of the `starts` scattered points leads to it. With `smooth=False`
    no derivative is used, not even by differences. The other arguments are those of `Problem` and `minimize`.

    Returns:
        A `Region`, with the covering as `boxes` and the solved points as `X`.

    Examples:
        >>> circle = dm.manifold(lambda x: x @ x - 1, [(-2, 2)] * 2, depth=8)
    """
    problem = map_problem("H", H, bounds, vectorized, jacobian, checks.whole("equations", equations))
    return Region(
        analyse(problem, ManifoldCovering(depth, smooth, starts), seed, workers, cluster, run_dir, progress)
    )


@checks.suggesting
def attractor(
    maps: Callable[..., Any] | Sequence[Callable[..., Any]],
    bounds: Any,
    depth: int,
    *,
    count: int | None = None,
    vectorized: bool = False,
    seed: int = 0,
    workers: int | None = None,
    cluster: str | None = None,
    run_dir: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
) -> Region:
    """Cover the relative global attractor of a map x -> x', or the part that several maps have in common.

    Each box is judged by `count` test points. The other arguments are those of `Problem` and `minimize`.

    Returns:
        A `Region`, whose `boxes` cover the attractor.

    Examples:
        >>> henon = lambda x: (1 - 1.4 * x[0] ** 2 + x[1], 0.3 * x[0])
        >>> boxes = dm.attractor(henon, [(-1.5, 1.5), (-0.45, 0.45)], depth=6).boxes
    """
    listed: Any = maps if checks.is_sequence(maps) else [maps]
    if len(listed) == 0:
        raise InputError("maps is empty; give a function, or a list of them.")
    problems = [map_problem("map", one, bounds, vectorized) for one in listed]
    size = problems[0].spec.n * len(problems)
    problem = map_problem("map", Stacked(problems), bounds, True, count=size) if listed[1:] else problems[0]
    return Region(
        analyse(problem, AttractorCovering(depth, count=count), seed, workers, cluster, run_dir, progress)
    )


@checks.suggesting
def cover(
    test: Callable[..., Any],
    bounds: Any,
    depth: int,
    *,
    count: int | None = None,
    vectorized: bool = False,
    seed: int = 0,
    workers: int | None = None,
    cluster: str | None = None,
    run_dir: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
) -> Region:
    """Cover the points at which `test(x)` is true. Only boxes on the set's border are refined to `depth`.

    A box is judged by `count` test points and, with up to four variables, by its corners. The other arguments
    are those of `Problem` and `minimize`.

    Returns:
        A `Region`, whose `boxes.inner` tells the boxes within the set from those on its border.

    Examples:
        >>> disc = dm.cover(lambda x: x @ x < 1, [(-2, 2)] * 2, depth=8)
        >>> disc.boxes.contains([[0, 0], [2, 2]]).tolist()
        [True, False]
    """
    problem = _test_problem(test, bounds, vectorized)
    return Region(
        analyse(problem, SetCovering(depth, count=count), seed, workers, cluster, run_dir, progress)
    )


@checks.suggesting
def stability_region(
    characteristic: Callable[..., Any],
    bounds: Any,
    depth: int,
    *,
    radius: float | None = None,
    count: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    cluster: str | None = None,
    run_dir: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
) -> Region:
    """Cover the parameters for which `characteristic(z, parameters)` has no zero with Re z ≥ 0.

    Unstable roots are counted within `radius` of 0. By default that is where the highest power of z outweighs
    the rest, which suits retarded equations. The other arguments are those of `cover`.

    Returns:
        A `Region`, whose `boxes` cover the stable parameters.

    Examples:
        >>> region = dm.stability_region(lambda z, p: z + p[0] * np.exp(-z), [(0.1, 3)], depth=4)
        >>> region.boxes.contains([[1.0], [2.5]]).tolist()
        [True, False]
    """
    radius = None if radius is None else checks.positive("radius", radius)
    test = Characteristic(checks.function("characteristic", characteristic), radius)
    method = StabilityCovering(depth, count=count)
    return Region(analyse(_test_problem(test, bounds), method, seed, workers, cluster, run_dir, progress))


@checks.suggesting
def delay_stability_region(
    system: Callable[..., Any],
    bounds: Any,
    depth: int,
    *,
    count: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    cluster: str | None = None,
    run_dir: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
) -> Region:
    """Cover the parameters for which x' = Ax + Σ Bⱼ x(t − τⱼ) is asymptotically stable.

    `system(parameters)` returns `A, [(B1, tau1), ...]`. The other arguments are those of `cover`.

    Returns:
        A `Region`, whose `boxes` cover the stable parameters.

    Examples:
        >>> region = dm.delay_stability_region(lambda p: ([[0]], [([[-p[0]]], 1.0)]), [(0.1, 3)], depth=4)
        >>> region.boxes.contains([[1.0], [2.5]]).tolist()
        [True, False]
    """
    test = DelaySystem(checks.function("system", system))
    method = StabilityCovering(depth, count=count)
    return Region(analyse(_test_problem(test, bounds), method, seed, workers, cluster, run_dir, progress))


def _test_problem(test: Callable[..., Any], bounds: Any, vectorized: bool = False) -> Problem:
    problem = map_problem("test", test, bounds, vectorized, count=1)
    problem.role = ("function test", "one yes or no is needed")
    return problem
