"""Measures of how good a set of points is.

A set is a matrix with a point in each row, or a result, which stands for its `F` and knows its own senses.
`maximise` is one flag, or one for each objective. The distances work on `X` as well as on `F`. From or to an
empty set they are infinite.
"""

import logging
from functools import partial
from typing import Any

import moocore
import numpy as np

from distmoo.model import checks
from distmoo.model.arrays import Floats
from distmoo.model.errors import InputError
from distmoo.model.interrupting import in_process, in_thread_if_large
from distmoo.pareto import indicators as measures
from distmoo.pareto.dominance import nondominated

__all__ = [
    "delta", "delta_p", "error_ratio", "gamma", "gd", "hausdorff",
    "hypervolume", "igd", "igd_plus", "purity", "spacing",
]  # fmt: skip
# For each number of objectives, the points on a sphere whose exact hypervolume takes some seconds.
_MOST_EXACT_POINTS = {
    5: 25_000, 6: 1500, 7: 450, 8: 180, 9: 100, 10: 60, 11: 45, 12: 36, 13: 30, 14: 26, 15: 24, 16: 22,
}  # fmt: skip


def hypervolume(F: Any, reference: Any, maximise: Any = None, *, exact: bool | None = None) -> float:
    """The volume that F dominates, up to the `reference` point.

    Where the exact volume would take more than some seconds, it is estimated, with a warning. `exact=False` asks
    for the estimate, and `exact=True` for the exact volume, however long it takes.

    Returns:
        The volume; more is better.

    Examples:
        >>> dm.indicators.hypervolume([[0, 2], [2, 0]], (3, 3))
        5.0
    """
    F, (corner,) = _read(maximise, F=F, reference=[reference])
    exact = None if exact is None else checks.flag("exact", exact)
    F = F[(corner > F).all(axis=1)]
    if len(F) == 0:
        return 0.0
    if len(corner) > 4:
        F = F[in_thread_if_large(len(F), nondominated, F, len(corner))]
    is_quick = len(corner) <= 4 or len(F) <= _MOST_EXACT_POINTS.get(len(corner), 16)
    if exact is None and not is_quick:
        logging.getLogger("distmoo").warning(
            f"The hypervolume of {len(F):,} points with {len(corner)} objectives is an estimate. Give exact=False "
            "to accept that, or exact=True to wait for the exact one, perhaps for hours."
        )
    if exact and not is_quick:
        return float(in_process(partial(moocore.hypervolume, F, ref=corner)))
    is_estimate = len(corner) > 1 and (exact is False or not is_quick)
    measure = moocore.hv_approx if is_estimate else moocore.hypervolume
    return float(in_thread_if_large(len(F), partial(measure, F, ref=corner)))


def gd(A: Any, reference: Any, p: float = 1) -> float:
    """Generational distance: the power mean, over A, of the distance to the reference set.

    Returns:
        A distance; less is better.

    Examples:
        >>> dm.indicators.gd([[0, 3]], [[0, 2], [2, 0]])
        1.0
    """
    A, B = _read(False, A=A, reference=reference)
    p = p if p == np.inf else checks.number("p", p, 1)
    return in_thread_if_large(len(A) + len(B), measures.mean_distance, A, B, p)


def igd(A: Any, reference: Any, p: float = 1) -> float:
    """Inverted generational distance: the power mean, over the reference set, of the distance to A.

    Returns:
        A distance; less is better.

    Examples:
        >>> dm.indicators.igd([[0, 2], [2, 0]], [[0, 3]])
        1.0
    """
    A, B = _read(False, A=A, reference=reference)
    return gd(B, A, p)


def igd_plus(F: Any, reference: Any, maximise: Any = None) -> float:
    """IGD that counts only the objectives in which F is worse (Ishibuchi et al. 2015).

    Returns:
        A distance; less is better.

    Examples:
        >>> dm.indicators.igd_plus([[0, 2], [2, 0]], [[0, 3]])
        0.0
    """
    F, front = _read(maximise, F=F, reference=reference)
    if len(front) == 0:
        return igd(F, front)
    return float(in_thread_if_large(len(F) + len(front), measures.shortfalls, F, front).mean())


def delta_p(A: Any, reference: Any, p: float = 1) -> float:
    """The averaged Hausdorff distance Δp: the larger of GD and IGD (Schütze et al. 2012).

    Returns:
        A distance; less is better.

    Examples:
        >>> dm.indicators.delta_p([[0, 3]], [[0, 2]])
        1.0
    """
    return max(gd(A, reference, p), igd(A, reference, p))


def hausdorff(A: Any, reference: Any) -> float:
    """The furthest that a point of either set is from the other.

    Returns:
        A distance; less is better.

    Examples:
        >>> dm.indicators.hausdorff([[0, 2], [2, 0]], [[0, 3], [2, 0]])
        1.0
    """
    return delta_p(A, reference, np.inf)


def error_ratio(F: Any, other: Any, maximise: Any = None) -> float:
    """The share of F's points that a point of `other` dominates; 0 if there are none.

    Returns:
        A share from 0 to 1; less is better.

    Examples:
        >>> dm.indicators.error_ratio([[0, 2], [2, 0]], [[0, 1]])
        0.5
    """
    return measures.dominated_share(*_read(maximise, F=F, other=other))


def purity(F: Any, other: Any, maximise: Any = None) -> float:
    """The share of F's different points that neither F nor `other` dominates; 0 if there are none.

    Returns:
        A share from 0 to 1; more is better.

    Examples:
        >>> dm.indicators.purity([[0, 2], [2, 0]], [[0, 1]])
        0.5
    """
    F, rest = _read(maximise, F=F, other=other)
    return 1 - measures.dominated_share(np.unique(F, axis=0), np.vstack([F, rest])) if len(F) else 0.0


def gamma(F: Any, extremes: Any = ()) -> float:
    """Γ: the largest gap in any objective, out to the `extremes`, which may be a whole reference front.

    Returns:
        A gap in the objectives' units; less is better.

    Examples:
        >>> dm.indicators.gamma([[1, 1]], [[0, 2], [2, 0]])
        1.0
    """
    F, ends = _read(False, F=F, extremes=extremes)
    return float(measures.gaps_between(F, ends).max()) if len(F) else np.inf


def delta(F: Any, extremes: Any = ()) -> float:
    """Δ: how uneven those gaps are (Custódio et al. 2011, (5.2)). It is 0 for even ones.

    Returns:
        A ratio; less is better.

    Examples:
        >>> dm.indicators.delta([[0, 2], [1, 1], [2, 0]], [[0, 2], [2, 0]])
        0.0
    """
    F, ends = _read(False, F=F, extremes=extremes)
    return measures.unevenness(measures.gaps_between(np.unique(F, axis=0), ends)) if len(F) else np.inf


def spacing(F: Any) -> measures.Spacing:
    """The `largest`, `mean`, `deviation` and `relative_deviation` of the steps along a front of two objectives.

    Returns:
        A named tuple of those four.

    Examples:
        >>> steps = dm.indicators.spacing([[0, 2], [1, 1], [2, 0]])
        >>> steps.deviation
        0.0
    """
    return measures.spacing(_read(False, F=F)[0])


def _read(maximise: Any, **sets: Any) -> list[Floats]:
    """The sets as matrices of one width, with maximised columns negated."""
    if maximise is None:
        maximise = next((given.maximised for given in sets.values() if hasattr(given, "maximised")), False)
    arrays = []
    for name, given in sets.items():
        try:
            array = np.array(getattr(given, "F", given), float)
        except (TypeError, ValueError):
            array = np.array(np.nan)
        if not np.isfinite(array).all() or (array.size and array.ndim != 2):
            raise InputError(f"{name} is {given!r:.60}; give finite numbers, with one point in each row.")
        arrays.append(array)
    widths = {array.shape[-1] for array in arrays if array.size} or {arrays[0].shape[-1] or 1}
    if len(widths) > 1:
        raise InputError(f"{' and '.join(sets)} have {sorted(widths)} columns; give them the same number.")
    flags = checks.one_or_each("maximise", maximise, width := widths.pop(), "objective")
    return [array.reshape(-1, width) * np.where(flags, -1, 1) for array in arrays]
