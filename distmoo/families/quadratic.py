"""A quadratic model of each value around a cell, and how far it may be wrong.

Lengths are in cells, and each value is divided by its own `scale`, so nothing depends on the user's units.
"""

from typing import NamedTuple

import numpy as np

from distmoo.families.stencil import FAILED, FEASIBLE, INFEASIBLE, OUTSIDE, Stencil, far, is_blocked, near
from distmoo.kernels import inner
from distmoo.model.arrays import Floats

# What a third difference adds to a gradient's error within the cell: 1/6 from differencing, 1/8 from Taylor.
ALONG_AXIS = 0.3
ACROSS_AXES = 0.15
ROUNDING = 8 * np.finfo(float).eps  # of a value
_FIT_ROUNDING = 1e-9  # of a value's scale: what the arithmetic of a model may lose
# A third difference on one side counts up to so many times that on the other, plus a share of the second difference.
# Larger figures make candidates of the cells beside a kink; smaller ones trust a model too far.
_OTHER_SIDE, _SHARE_OF_BEND = 3, 0.2
_STEEPENING = 1.5  # a slope that grows by more from one cell to the next is taken for a jump
_CONCAVE = 0.1  # so is a rise that is this share more than the one after it


class Model(NamedTuple):
    """Value i rises by scale[i]·(gradient[i]·d + dᵀ hessian[i] d / 2) at the shift d from the centre."""

    gradient: Floats
    hessian: Floats
    error: Floats  # of each entry of the gradient, anywhere in the cell
    roughness: Floats  # the largest third difference in the stencil, wherever it lies
    scale: Floats
    noise: Floats  # in the value's own units: smaller differences are rounding


def empty_model(n: int, values: int) -> Model:
    return Model(
        gradient=np.zeros((values, n)),
        hessian=np.zeros((values, n, n)),
        error=np.zeros((values, n)),
        roughness=np.zeros(values),
        scale=np.zeros(values),
        noise=np.zeros(values),
    )


@inner
def fit(model: Model, stencil: Stencil, values: Floats, row: int) -> bool:
    """Fit the model around the cell with these values. Says whether failed cells have left enough for it."""
    n = stencil.offsets.shape[1]
    complete = True
    corner = 1 + 4 * n
    for i in range(len(model.scale)):
        model.roughness[i] = 0.0
    for j in range(n):
        known = FEASIBLE
        for place in range(near(j, 0), far(j, 1) + 1):
            known = min(known, stencil.state[place])
        if known >= INFEASIBLE:
            _fit_centrally(model, stencil, j)
        else:
            complete &= _fit_axis(model, stencil, j)
    for j in range(n):
        for other in range(j + 1, n):
            complete &= _fit_plane(model, stencil, j, other, corner)
            corner += 4
    for i in range(len(model.scale)):
        _normalise(model, i, values[row, i])
    return complete


@inner
def _fit_centrally(model: Model, stencil: Stencil, j: int) -> None:
    """What `_fit_axis` gives where all places have values, without its divisions."""
    for i in range(len(model.scale)):
        below = stencil.rise[near(j, 0), i]
        above = stencil.rise[near(j, 1), i]
        third_below = abs(stencil.rise[far(j, 0), i] - 3 * below - above)
        third_above = abs(stencil.rise[far(j, 1), i] - 3 * above - below)
        least = min(third_below, third_above)
        most = max(third_below, third_above)
        _set_axis(model, i, j, (above - below) / 2, above + below, least, most)


@inner
def _set_axis(model: Model, i: int, j: int, slope: float, bend: float, least: float, most: float) -> None:
    """`least` and `most` are third differences."""
    model.gradient[i, j] = slope
    model.hessian[i, j, j] = bend
    model.roughness[i] = max(model.roughness[i], most)
    # A kink or a jump beyond the neighbours shows on one side only, and spoils nothing within the cell.
    model.error[i, j] = ALONG_AXIS * min(most, _OTHER_SIDE * least + _SHARE_OF_BEND * abs(bend))


@inner
def _fit_axis(model: Model, stencil: Stencil, j: int) -> bool:
    """A parabola through the two nearest places with values. The others show its error."""
    first = second = -1
    failures = False
    for place in range(near(j, 0), far(j, 1) + 1):
        failures |= stencil.state[place] == FAILED
        if stencil.state[place] >= INFEASIBLE:
            if first < 0:
                first = place
            elif second < 0:
                second = place
    p = stencil.offsets[max(first, 0), j]
    q = stencil.offsets[max(second, 0), j]
    for i in range(len(model.scale)):
        slope = stencil.rise[first, i] / p if first >= 0 else 0.0
        bend = 2 * (stencil.rise[second, i] / q - slope) / (q - p) if second >= 0 else 0.0
        slope -= bend * p / 2
        least = np.inf
        most = 0.0
        for place in range(max(second + 1, far(j, 0)), far(j, 1) + 1):
            if second >= 0 and stencil.state[place] >= INFEASIBLE:
                r = stencil.offsets[place, j]
                third = abs(6 * (stencil.rise[place, i] / r - slope - bend * r / 2) / ((r - p) * (r - q)))
                least = min(least, third)
                most = max(most, third)
        _set_axis(model, i, j, slope, bend, least, most)
    return second >= 0 or not failures


@inner
def _fit_plane(model: Model, stencil: Stencil, j: int, other: int, corner: int) -> bool:
    """The mixed derivative, as the mean over the quadrants with values. Their spread shows its error."""
    count = 0
    for i in range(len(model.scale)):
        count = 0
        total = 0.0
        least = np.inf
        most = -np.inf
        for quadrant in range(4):
            a = near(j, quadrant >> 1)
            b = near(other, quadrant & 1)
            c = corner + quadrant
            if min(stencil.state[a], stencil.state[b], stencil.state[c]) >= INFEASIBLE:
                mixed = stencil.rise[c, i] - stencil.rise[a, i] - stencil.rise[b, i]
                mixed *= stencil.offsets[c, j] * stencil.offsets[c, other]
                count += 1
                total += mixed
                least = min(least, mixed)
                most = max(most, mixed)
        model.hessian[i, j, other] = model.hessian[i, other, j] = total / max(count, 1)
        if count:
            model.error[i, j] += ACROSS_AXES * (most - least)
            model.error[i, other] += ACROSS_AXES * (most - least)
    return count > 0 or _is_choice(stencil, j) or _is_choice(stencil, other)


@inner
def _is_choice(stencil: Stencil, j: int) -> bool:
    return stencil.state[near(j, 0)] == OUTSIDE and stencil.state[near(j, 1)] == OUTSIDE


@inner
def _normalise(model: Model, i: int, value: float) -> None:
    n = model.gradient.shape[1]
    scale = 0.0
    for j in range(n):
        scale += abs(model.gradient[i, j]) + abs(model.hessian[i, j, j]) + model.error[i, j]
    model.noise[i] = ROUNDING * abs(value) + _FIT_ROUNDING * scale
    model.scale[i] = scale = max(scale, 1e-300)
    # A value that is level to the last bit has no error, or it would excuse any slope of the others.
    factor = 1 / scale if scale > max(model.noise[i], 1e-300) else 0.0
    rounding = model.noise[i] * factor
    model.roughness[i] *= factor
    for j in range(n):
        model.gradient[i, j] *= factor
        model.roughness[i] = max(model.roughness[i], model.error[i, j] * factor * (1 / ALONG_AXIS))
        model.error[i, j] = model.error[i, j] * factor + rounding
        for other in range(n):
            model.hessian[i, j, other] *= factor


@inner
def slope_at(model: Model, i: int, j: int, shift: Floats) -> float:
    slope = model.gradient[i, j]
    for other in range(model.gradient.shape[1]):
        slope += model.hessian[i, j, other] * shift[other]
    return slope


@inner
def falls_throughout(model: Model, k: int, direction: Floats, half_width: float) -> bool:
    """Whether no objective rises in this direction, and one falls, anywhere within `half_width` of the centre.

    It must hold for twice the error, so that the cells at the edge of doubt get the full test.
    """
    n = model.gradient.shape[1]
    steepest = 0.0
    for i in range(k):
        slope = 0.0
        for j in range(n):
            turn = 0.0
            for other in range(n):
                turn += model.hessian[i, j, other] * direction[other]
            slope += model.gradient[i, j] * direction[j]
            slope += half_width * abs(turn) + 2 * model.error[i, j] * abs(direction[j])
        if slope > 0:
            return False
        steepest = min(steepest, slope)
    return steepest < 0


@inner
def rise_at(model: Model, i: int, shift: Floats) -> float:
    """In units of the value's scale."""
    rise = 0.0
    for j in range(model.gradient.shape[1]):
        rise += shift[j] * (model.gradient[i, j] + slope_at(model, i, j, shift)) / 2
    return rise


@inner
def error_at(model: Model, i: int, shift: Floats) -> float:
    """Of `rise_at`."""
    error = 0.0
    for j in range(model.gradient.shape[1]):
        error += abs(shift[j]) * model.error[i, j]
    return error


@inner
def deepest_drop(stencil: Stencil, i: int) -> float:
    """How far value i may fall below the centre's within the cell. This holds at kinks, where no model does."""
    drop = 0.0
    for j in range(stencil.offsets.shape[1]):
        deeper = 0.0
        for side in range(2):
            deeper = max(deeper, _drop_towards(stencil, i, j, side))
        drop += deeper
    return drop


@inner
def _drop_towards(stencil: Stencil, i: int, j: int, side: int) -> float:
    """A convex function lies above its secants, where they are extended from behind and from ahead."""
    ahead = near(j, side)
    beyond = far(j, side)
    behind = near(j, 1 - side)
    further = far(j, 1 - side)
    state = stencil.state
    rise = stencil.rise
    if state[ahead] == OUTSIDE:
        return 0.0
    falling = max(rise[behind, i], 0.0) if state[behind] >= INFEASIBLE else np.inf
    if min(state[behind], state[further]) >= INFEASIBLE:  # a jump behind is no slope
        falling = min(falling, _STEEPENING * abs(rise[further, i] - rise[behind, i]))
    if is_blocked(state[ahead]):  # the edge may lie anywhere up to that neighbour's centre
        return falling if falling < np.inf else 0.0
    chord = max(-rise[ahead, i], 0.0) / 2
    if state[beyond] < INFEASIBLE:
        return max(chord, falling / 2 if falling < np.inf else 0.0)
    rising = rise[beyond, i] - rise[ahead, i]
    depth = rising - rise[ahead, i]  # of the secant from ahead, at the centre
    if falling == np.inf:
        return max(chord, depth)
    if depth < -_CONCAVE * abs(rising) and rise[ahead, i] > 0:  # a jump may lie anywhere up to the neighbour
        return falling
    crossing = min(max(depth, 0.0) / (falling + rising), 0.5) if falling + rising > 0 else 0.5
    return max(chord, falling * crossing)
