"""Telling the cells that may hold a local optimum from those that descent passes through."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from distmoo.families.conditions import (
    HALF_WIDTH,
    Conditions,
    empty_conditions,
    find_limits,
    is_at_wall,
    is_in_corner,
)
from distmoo.families.crests import crests_and_zigzags
from distmoo.families.optimality import AT_WALL, NEARLY, OPTIMUM, find_optimum
from distmoo.families.quadratic import (
    Model,
    deepest_drop,
    empty_model,
    error_at,
    falls_throughout,
    fit,
    rise_at,
)
from distmoo.families.stencil import (
    FAILED,
    FEASIBLE,
    INFEASIBLE,
    Stencil,
    empty_stencil,
    fail_penalties,
    gather,
    is_blocked,
    touches,
)
from distmoo.kernels import borrowed, inner, kernel_of, squared
from distmoo.local.hull import shortest_combination
from distmoo.model.arrays import Floats, Ints, Mask
from distmoo.model.spec import Spec

# The kinds of cell. By its models, a PASSED cell holds no optimum. Nor does a PASSAGE, but it lies near a kink,
# a jump or a failure, where a search may have to pass. A DOUBTFUL cell lies on one, so that its models prove
# nothing. A CANDIDATE holds an optimum of its models, or is level with all its stencil.
PASSED, PASSAGE, DOUBTFUL, CANDIDATE = range(4)
# Third differences, as shares of the first and second, from which a cell is a PASSAGE and from which it is DOUBTFUL.
# Lower ones search more cells; higher ones miss faint kinks.
UNEVEN, _ROUGH = 0.03, 0.15
_GOOD_MODEL = 0.25  # the largest error of a gradient, as such a share, at which the model counts
_LEAST_SHIFT = 0.01  # cells; a smaller one is the solver's dust, and would keep a neighbour from dominating
_STRIDE = 3  # cells; a shorter step along a narrow valley may slide back to where it began
_LARGEST_GAIN = (
    100  # of an objective's scale; more would let one that is nearly level choose the witness alone
)
_TIE = 1e-6  # gains that differ by a smaller share are equal, so that the units do not choose the witness


class Candidates(NamedTuple):
    """Cells that may hold a local optimum. From `best` on, each array has a column for each objective."""

    indices: Ints  # along each axis
    kind: Ints
    onward: Ints  # a step by which its models' descent goes on
    to_witness: Ints
    shift: Floats  # of the optimum from the centre, in cells
    values: Floats  # at the centre
    best: Floats  # the cell holds nothing better than this
    optimum: Floats  # its optimum is at least this good
    witness: Floats  # of a neighbour that dominates that optimum, or else of the cell itself
    estimate: Floats  # of a point near the optimum: from the model where that is good, or else the centre
    doubt: Floats  # how much better than the estimate the optimum may be
    in_zigzag: Mask  # the values around it go up and down from cell to cell, by more than their error

    def rows(self, rows: Any) -> "Candidates":
        return Candidates(*(column[rows] for column in self))

    @staticmethod
    def join(parts: Sequence["Candidates"]) -> "Candidates":
        return Candidates(*map(np.concatenate, zip(*parts, strict=True)))


class _Verdicts(NamedTuple):
    """As in `Candidates`, with a row for every cell that is screened."""

    kind: Ints
    onward: Ints
    to_witness: Ints
    shift: Floats
    best: Floats
    optimum: Floats
    witness: Floats
    estimate: Floats
    doubt: Floats


class _Descent(NamedTuple):
    """Room for the steepest descent. Nearly every cell needs it, so it is made once."""

    gradients: Floats
    weights: Floats
    ones: Floats


class Screened(NamedTuple):
    rows: Ints  # of the candidates, among the cells that were screened
    onward: Ints  # for every cell: a step by which descent goes on, or zeros
    verdicts: _Verdicts
    values: Floats
    in_zigzag: Mask

    def candidates(self, index: Ints) -> Candidates:
        """Given their indices."""
        columns = {name: column[self.rows] for name, column in self.verdicts._asdict().items()}
        return Candidates(indices=index, values=self.values, in_zigzag=self.in_zigzag, **columns)


def screen(
    spec: Spec, whole: Mask, values: Floats, feasible: Floats, rows: Ints, error: Floats | float = 0.0
) -> Screened:
    """Screen feasible cells. `whole` marks the axes with a cell for each whole number.

    `error` is that of each objective's values. The rest is as in `gather`.
    """
    n = len(whole)
    k = spec.k
    count = len(rows)
    modelled = spec.first_equality
    stencil = empty_stencil(n, modelled)
    conditions = empty_conditions(n, k, len(spec.inequalities), len(stencil.offsets))
    verdicts = _Verdicts(
        kind=np.zeros(count, np.int8),
        onward=np.zeros((count, n), np.int8),
        to_witness=np.zeros((count, n), np.int8),
        shift=np.empty((count, n)),
        best=np.empty((count, k)),
        optimum=np.empty((count, k)),
        witness=np.empty((count, k)),
        estimate=np.empty((count, k)),
        doubt=np.empty((count, k)),
    )
    descent = _Descent(np.empty((k, n)), np.empty(k), np.ones(n))
    errors = np.zeros(k) + error
    model = empty_model(n, modelled)
    _screen(values, feasible, rows, whole, errors, stencil, model, conditions, verdicts, descent)
    found = np.flatnonzero(verdicts.kind)
    on_crest, in_zigzag = crests_and_zigzags(feasible[:, :k], rows[found], whole, errors)
    found = found[~on_crest]
    return Screened(found, verdicts.onward, verdicts, values[rows[found, 0]], in_zigzag[~on_crest])


@kernel_of(steps=lambda values, feasible, rows, whole, *_: 12 * values.shape[1] * len(whole) * rows.size)
def _screen(
    values: Floats,
    feasible: Floats,
    rows: Ints,
    whole: Mask,
    errors: Floats,
    stencil: Stencil,
    model: Model,
    conditions: Conditions,
    verdicts: _Verdicts,
    descent: _Descent,
) -> None:
    stencil, model, conditions, verdicts, descent = borrowed((stencil, model, conditions, verdicts, descent))
    values, feasible, rows, whole, errors = borrowed((values, feasible, rows, whole, errors))
    k, n = descent.gradients.shape
    direction = conditions.system.residual
    for cell in range(len(rows)):
        row = rows[cell, 0]
        gather(stencil, values, feasible, rows, cell)
        fail_penalties(stencil, values, row, k)
        complete = fit(model, stencil, values, row)
        roughness = 0.0
        for i in range(k):
            roughness = max(roughness, model.roughness[i], errors[i] / model.scale[i])
        worst = FEASIBLE
        failures = False
        for state in stencil.state:
            worst = min(worst, state)
            failures |= state == FAILED
        if worst == FEASIBLE and roughness < UNEVEN:
            _steepest_descent(model, descent, direction)
            if falls_throughout(model, k, direction, HALF_WIDTH):
                _step_along(direction, verdicts.onward, cell)
                continue
        limits = find_limits(conditions, model, stencil, values, row, k)
        found = find_optimum(conditions, model, stencil, k, limits)
        modelled = found == OPTIMUM and complete  # and not further out than a neighbour's centre
        for j in range(n):
            modelled &= abs(conditions.shift[j]) < 2 * HALF_WIDTH
        if modelled or found == AT_WALL:
            verdicts.kind[cell] = CANDIDATE
        elif found == OPTIMUM or roughness > _ROUGH or is_at_wall(conditions, limits):
            verdicts.kind[cell] = DOUBTFUL
        elif found == NEARLY or roughness > UNEVEN or failures or is_in_corner(conditions, limits):
            verdicts.kind[cell] = PASSAGE
        if not modelled:
            _step_past_limits(stencil, direction, verdicts.onward, cell)
        if verdicts.kind[cell] != PASSED:
            modelled = modelled and _is_good(model, whole, k)
            for j in range(n):  # without good models, the centre stands for the optimum
                conditions.shift[j] *= modelled and abs(conditions.shift[j]) > _LEAST_SHIFT
            _set_bounds(verdicts, cell, model, stencil, conditions.shift, values, row)
            _set_estimate(verdicts, cell, model, conditions.shift, whole, values, row, modelled)


@inner
def _steepest_descent(model: Model, descent: _Descent, direction: Floats) -> None:
    """At the centre, on gradients of unit length."""
    gradients, weights, ones = descent
    k, n = gradients.shape
    for i in range(k):
        length = 1e-300
        for j in range(n):
            length += squared(model.gradient[i, j])
        factor = 1 / np.sqrt(length)
        for j in range(n):
            gradients[i, j] = model.gradient[i, j] * factor
    shortest_combination(gradients, ones, weights)
    for j in range(n):
        direction[j] = 0.0
        for i in range(k):
            direction[j] -= weights[i] * gradients[i, j]


@inner
def _step_along(direction: Floats, onward: Ints, cell: int) -> None:
    longest = 1e-300
    for j in range(onward.shape[1]):
        longest = max(longest, abs(direction[j]))
    for j in range(onward.shape[1]):
        step = np.rint(_STRIDE * direction[j] / longest)
        onward[cell, j] = step if abs(step) <= _STRIDE else 0.0  # NaN, where values have overflowed


@inner
def _step_past_limits(stencil: Stencil, direction: Floats, onward: Ints, cell: int) -> None:
    """Beside blocked cells, take the feasible place that lies most nearly in the direction."""
    n = onward.shape[1]
    chosen = 0
    best = 0.0
    blocked = False
    for place in range(1, len(stencil.state)):
        blocked |= is_blocked(stencil.state[place])
        along = length = 0.0
        for j in range(n):
            along += stencil.offsets[place, j] * direction[j]
            length += stencil.offsets[place, j] ** 2
        if stencil.state[place] == FEASIBLE and along / np.sqrt(length) >= best:
            chosen = place
            best = along / np.sqrt(length)
    if blocked:
        for j in range(n):
            onward[cell, j] = stencil.offsets[chosen, j]
    else:
        _step_along(direction, onward, cell)


@inner
def _is_good(model: Model, whole: Mask, k: int) -> bool:
    """Whether the models may place the optimum. One poor model spoils that for all objectives."""
    is_good = True
    for i in range(k):
        is_good &= _gradient_error(model, whole, i) < _GOOD_MODEL
    return is_good


@inner
def _gradient_error(model: Model, whole: Mask, i: int) -> float:
    error = 0.0
    for j in range(len(whole)):
        if not whole[j]:
            error += model.error[i, j]
    return error


@inner
def _set_bounds(
    verdicts: _Verdicts, cell: int, model: Model, stencil: Stencil, shift: Floats, values: Floats, row: int
) -> None:
    """What `group` judges a candidate by. `best` is widened by the noise, so that rounding decides nothing."""
    k = verdicts.best.shape[1]
    n = len(shift)
    level = True
    on_ridge = _is_on_ridge(model, stencil, k) or _is_on_top(model, stencil, k)
    for i in range(k):
        drop = 0.0 if on_ridge else deepest_drop(stencil, i)
        rise = (rise_at(model, i, shift) + error_at(model, i, shift)) * model.scale[i]
        verdicts.optimum[cell, i] = values[row, i] + min(rise, 0.0)
        verdicts.best[cell, i] = min(values[row, i] - drop, verdicts.optimum[cell, i]) - model.noise[i]
        level &= model.scale[i] <= max(model.noise[i], 1e-300)
    if level:
        verdicts.kind[cell] = CANDIDATE
    witness = _best_witness(verdicts, cell, model, stencil, values, row)
    for j in range(n):
        verdicts.to_witness[cell, j] = stencil.offsets[witness, j]
    for i in range(k):
        verdicts.witness[cell, i] = values[row, i] + stencil.rise[witness, i]


@inner
def _set_estimate(
    verdicts: _Verdicts,
    cell: int,
    model: Model,
    shift: Floats,
    whole: Mask,
    values: Floats,
    row: int,
    modelled: bool,
) -> None:
    """What gaps and losses are measured on. Between whole numbers there is nothing to gain, and nothing to doubt."""
    k = verdicts.best.shape[1]
    n = len(shift)
    for j in range(n):
        shift[j] *= not whole[j]
        verdicts.shift[cell, j] = shift[j]
    for i in range(k):
        error = error_at(model, i, shift) * model.scale[i]
        verdicts.estimate[cell, i] = values[row, i] + rise_at(model, i, shift) * model.scale[i] + error
        typical_drop = (values[row, i] - verdicts.best[cell, i]) / 2
        by_model = _gradient_error(model, whole, i) / 4 * model.scale[i] + error
        doubt = min(by_model, typical_drop) if modelled else typical_drop
        verdicts.doubt[cell, i] = doubt + error + model.noise[i]


@inner
def _is_on_ridge(model: Model, stencil: Stencil, k: int) -> bool:
    """Whether all objectives bend down sharply along an axis or a diagonal. Such a cell must join no two families."""
    n = model.gradient.shape[1]
    for plane in range(1 + 4 * n, len(stencil.state), 4):
        for diagonal in range(2):
            one, other = plane + diagonal, plane + 3 - diagonal
            bends_down = min(stencil.state[one], stencil.state[other]) >= INFEASIBLE
            for i in range(k):
                bends_down &= stencil.rise[one, i] + stencil.rise[other, i] < -_ROUGH * model.scale[i]
            if bends_down:
                return True
    for j in range(n):
        bend = -np.inf
        for i in range(k):
            bend = max(bend, model.hessian[i, j, j])
        if bend < -_ROUGH:
            return True
    return False


@inner
def _is_on_top(model: Model, stencil: Stencil, k: int) -> bool:
    """Whether no objective is higher anywhere around, as at a plateau's edge. Such a cell must join no families."""
    on_top = True
    for place in range(len(stencil.state)):
        for i in range(k if stencil.state[place] >= INFEASIBLE else 0):
            on_top &= stencil.rise[place, i] <= model.noise[i]
    return on_top


@inner
def _best_witness(
    verdicts: _Verdicts, cell: int, model: Model, stencil: Stencil, values: Floats, row: int
) -> int:
    """The place of the neighbour that dominates the cell's optimum by most; 0 if none does."""
    chosen = 0
    largest = 0.0
    for place in range(len(stencil.state)):
        # A place at a distance of two counts where the cell between has failed.
        visible = place > 0 and (
            touches(place, stencil.offsets.shape[1]) or stencil.state[place - 2] == FAILED
        )
        if stencil.state[place] != FEASIBLE or not visible:
            continue
        gain = 0.0
        for i in range(verdicts.best.shape[1]):
            better = verdicts.optimum[cell, i] - values[row, i] - stencil.rise[place, i]
            if better < -model.noise[i]:
                gain = -np.inf
            elif better > model.noise[i]:
                gain += better / max(model.scale[i], better / _LARGEST_GAIN)
        if gain > largest * (1 + _TIE):
            chosen = place
            largest = gain
    return chosen
