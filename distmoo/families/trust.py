"""How far a grid's values can be trusted, from a fixed sample of short lines of cells.

The sample depends on the grid alone, so every shard judges by the same figures however the grid is cut.
"""

import math
from typing import NamedTuple

import numpy as np

from distmoo.model.arrays import Floats, Ints, Mask
from distmoo.model.outcome import Status, Stop
from distmoo.pareto.penalties import lowest_penalty

_LINES = 512  # more give steadier figures, and cost a small grid time
_LINE_LENGTH = 7  # cells: the fewest that have a sixth difference
# Noise spoils every line, and a kink only those that cross it. So the noise is told from the calmest lines.
_CALM_SHARE = 0.15
_CALM_SIZE = 0.189  # the size that this share of normal numbers stays below, in standard deviations
_AGREEMENT = 0.5  # noise looks alike in differences of any order; a smooth function fades below this share
# Fifth differences of noise change their sign from 81% of the cells to the next, and those of a ripple twice a wave.
_ALTERNATING = 0.62
_LAST_DIGITS = 1e-13  # of the values: the rounding of floats, which the models allow for by themselves
_DEVIATIONS = 6  # between the luckiest of many cells and an unlucky one on the way to the next
_LEAST_RIPPLE, _LARGEST_RIPPLE = 0.5, 4.5  # steps; rounding makes fourth differences of 1.6 at the median
_STEP_MARGIN = 1.001  # so that a difference of one step is within the step, whatever its last digits
# Noise may grow with the values. Then that among the best lines counts, with room for their smaller number.
_BEST_SHARE = 0.25
_FEWER_LINES = 1.5
_VISIBLE = 0.1  # of the usual change to the next cell; the models see where a smaller error matters
# Gaps between the values. With fewer the steps are taken as true, since one step would level most of the landscape.
_FEWEST_GAPS = 4
_WIGGLE = 0.05  # of the values' spread: a smaller turn of the curvature from cell to cell hides no family
# The share of such turns on a grid that resolves its landscape. Kinks and jumps make a few.
_MOST_WIGGLY = 0.08
_CELLS_FOR_A_TURN = 6  # that a finer grid adds
_FEWEST_CELLS = 32  # along an axis of a finer grid; a very coarse one misses most turns


class Trust(NamedTuple):
    """Its arrays have an entry for each objective."""

    error: Floats  # a lower ridge may be the work of noise or rounding
    is_rough: bool  # the error shows in the changes from cell to cell
    penalty: Floats  # values from here on count as failures
    wiggliness: float  # the share of cells at which the curvature of some objective turns sharply

    @classmethod
    @np.errstate(all="ignore")  # values may be near the largest float
    def of(cls, sample: Floats, front: Floats, is_noisy: bool) -> "Trust":
        """Given the objectives at the cells of `sample_lines`, with NaN first where one is not feasible.

        A high value that the front has is a trade-off, such as a dear material's, and no penalty.
        """
        sample = np.where(np.isnan(sample[:, :1]), np.nan, sample)
        lines = sample.reshape(_LINES, -1, sample.shape[1])
        penalty = np.array([lowest_penalty(column) for column in lines.T])
        penalty[front.max(axis=0, initial=-np.inf) >= penalty] = np.inf
        lines = np.where((lines >= penalty).any(axis=2, keepdims=True), np.nan, lines)
        columns = lines.transpose(2, 0, 1)
        wiggliness = 0.0 if is_noisy else max(map(_wiggliness, columns))
        # Wells that the grid does not resolve look like noise, and must not be levelled.
        error = np.array([_error(each) if wiggliness <= _MOST_WIGGLY else 0.0 for each in columns])
        is_rough = (error > _VISIBLE * np.array([_usual_change(each) for each in columns])).any()
        return cls(error, bool(is_rough), penalty, wiggliness)

    def finer_cells(self, shape: Ints, divisible: Ints) -> int | tuple[int, ...] | None:
        """The numbers of cells to try, if the sampled grid does not resolve its landscape."""
        if self.wiggliness <= _MOST_WIGGLY:
            return None
        cells = shape.copy()
        growth = 1 + _CELLS_FOR_A_TURN * self.wiggliness
        cells[divisible] = np.maximum(cells[divisible] * growth, _FEWEST_CELLS)
        return int(cells[0]) if np.ptp(cells) == 0 else tuple(cells.tolist())

    def ending(self, message: str, finer: object, may_be_noise: bool) -> str:
        """A method's last message, with what was levelled. Stops in doubt if there is a `finer` grid to name."""
        if self.is_rough:
            heights = ", ".join(f"{error:.2g}" for error in self.error)
            message += f" Ridges below ({heights}) were taken for noise or rounding."
        if finer:
            raise Stop(
                Status.DOUBTFUL,
                f"{message} The values turn from cell to cell, so the families may be wrong. Try {finer}; "
                "or, if that is noise, give noisy=True.",
            )
        if may_be_noise:
            raise Stop(
                Status.DOUBTFUL,
                f"{message} Around some optima the values zigzag from cell to cell, so the families may be wrong. "
                "Try finer cells; or, if that is noise, coarser ones.",
            )
        return message

    def without_penalties(self, values: Floats) -> Floats:
        """With NaN in each row that has one. The values themselves stay as they are."""
        rows = self._penalised(values)
        if len(rows):
            values = values.copy()
            values[rows] = np.nan
        return values

    def count_penalties(self, values: Floats) -> int:
        return len(self._penalised(values))

    def _penalised(self, values: Floats) -> Ints:
        F = values[:, : len(self.penalty)]
        may_have_any = np.fmax.reduce(values, axis=None, initial=-np.inf) >= self.penalty.min()  # far quicker
        return np.flatnonzero((self.penalty <= F).any(axis=1) if may_have_any else [])


def sample_lines(lengths: Ints, is_exact: Mask) -> Ints:
    """The indices of the cells of one line after another, in a grid with so many cells along each axis.

    None runs along an axis that `is_exact`: whole numbers may be truly rough.
    """
    rng = np.random.default_rng(0)
    length = min(_LINE_LENGTH, lengths[~is_exact].max(initial=1))
    axes = np.flatnonzero((~is_exact & (lengths >= length)) | (length == 1))
    along = np.eye(len(lengths), dtype=np.int64)[rng.choice(axes, _LINES)]
    first = rng.integers(lengths - along * (length - 1))
    return (first[:, None] + np.arange(length)[:, None] * along[:, None]).reshape(-1, len(lengths))


def _error(lines: Floats) -> float:
    lines = lines[np.ptp(lines, axis=1) > 0]  # a plateau shows nothing
    if lines.shape[1] < _LINE_LENGTH or len(lines) == 0:
        return 0.0
    return _DEVIATIONS * _noise(lines) + _rounding_step(lines)


def _noise(lines: Floats) -> float:
    """Its standard deviation, from differences of high order (Moré and Wild, "Estimating Computational Noise")."""
    coarse, fine = _deviation(lines, 4), _deviation(lines, 6)
    signs = np.sign(np.diff(lines, 5)).prod(axis=1)
    alternates = (signs < 0).sum() > _ALTERNATING * np.count_nonzero(signs)
    if not (alternates and fine > _AGREEMENT * coarse and fine > _LAST_DIGITS * abs(lines).max()):
        return 0.0
    best = lines[lines[:, 0] <= np.quantile(lines[:, 0], _BEST_SHARE)]
    return min(coarse, fine, _FEWER_LINES * _deviation(best, 4))


def _deviation(lines: Floats, order: int) -> float:
    """That of the noise which would make these differences."""
    calm = np.quantile(abs(np.diff(lines, order)), _CALM_SHARE)
    return float(calm / _CALM_SIZE / math.sqrt(math.comb(2 * order, order)))


def _rounding_step(lines: Floats) -> float:
    """The step of the values' lattice, if it explains the size of the fourth differences."""
    step, count = _lattice(lines)
    ripple = np.median(abs(np.diff(lines, 4)))
    return step if count >= _FEWEST_GAPS and _LEAST_RIPPLE * step < ripple < _LARGEST_RIPPLE * step else 0.0


def _lattice(values: Floats) -> tuple[float, int]:
    """The step of which all differences are multiples, or 0; and the number of gaps between the values."""
    gaps = np.diff(np.unique(values))
    gaps = gaps[gaps > _LAST_DIGITS * abs(values).max()]
    if len(gaps) == 0:
        return 0.0, 0
    multiples = gaps / gaps.min()
    is_lattice = np.allclose(multiples, multiples.round(), rtol=1e-6)
    return _STEP_MARGIN * float(gaps.min()) * is_lattice, len(gaps)


def _usual_change(lines: Floats) -> float:
    changes = abs(np.diff(lines))
    return float(np.median(changes[changes > 0])) if (changes > 0).any() else np.inf


def _wiggliness(lines: Floats) -> float:
    known = lines[~np.isnan(lines)]
    bends = np.diff(lines, 2)
    first, second = bends[:, :-1].ravel(), bends[:, 1:].ravel()
    turns = np.minimum(abs(first), abs(second)) * (np.sign(first) != np.sign(second))
    turns = turns[~np.isnan(turns)]
    if len(turns) == 0:
        return 0.0
    low, high = np.quantile(known, [0.1, 0.9])
    # The edge of a terrace is a turn of one step, on any grid.
    least = max(_WIGGLE * (high - low), _lattice(known)[0]) + _LAST_DIGITS * abs(high)
    return float((turns > least).mean())
