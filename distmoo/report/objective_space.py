"""The panel of a figure that shows the objectives."""

import math
from typing import Any

import numpy as np

from distmoo.model.arrays import Floats, Mask
from distmoo.model.coordinates import Coordinates
from distmoo.model.spec import Spec
from distmoo.pareto.penalties import ordinary_range
from distmoo.report import kinds
from distmoo.report.designs import Designs, in_focus
from distmoo.report.parallel import Axis, draw_parallel
from distmoo.report.styles import LIMIT, LIMIT_STYLE, scatter, tag_families
from distmoo.report.ticks import even_ticks, tick_as_stated

_SURROUNDINGS = 0.25  # of the front's extent, in which the designs that came close are seen


def draw_objectives(axes: Any, spec: Spec, designs: Designs, knee: int | None) -> Designs:
    """Returns the designs that are in view."""
    names = [name + " (max)" * flag for name, flag in zip(spec.objectives, spec.maximised, strict=True)]
    axes.set_title("Objective space")
    if spec.k == 1:
        return _draw_one(axes, spec, designs, names[0])
    F = designs.values[:, : spec.k]
    low, high = _extent(F, in_focus(designs, spec))
    if spec.k > 3:
        columns = [Axis(name, a, b, even_ticks(a, b)) for name, a, b in zip(names, low, high, strict=True)]
        draw_parallel(axes, columns, designs, F, knee)
        return designs.rows(designs.are_sought)
    margin = (high - low) * (_SURROUNDINGS if spec.k == 2 else 0)
    is_shown = ((low - margin <= F) & (high + margin >= F)).all(axis=1)
    if spec.k == 3:  # a cloud of other designs would hide the surface
        is_shown &= designs.are_sought
    shown = designs.rows(is_shown)
    scatter(
        axes,
        shown,
        F[is_shown],
        None if knee is None else int(is_shown[:knee].sum()),
        0.75 if spec.k == 3 else 1,
    )
    axes.set(**dict(zip(("xlabel", "ylabel", "zlabel"), names, strict=False)))
    if spec.k == 3:
        _face_the_front(axes, spec)
    else:
        _draw_limits(axes, spec)
        tag_families(axes, shown, F[is_shown])
    return shown


def _extent(F: Floats, focus: Mask) -> tuple[Floats, Floats]:
    """Of the designs in focus, or of all in an objective in which those are equal."""
    known = F[np.isfinite(F).all(axis=1)]
    if len(known) == 0:
        return np.zeros(F.shape[1]), np.ones(F.shape[1])
    low = F[focus].min(axis=0)
    high = F[focus].max(axis=0)
    typical = np.median(abs(known - low), axis=0)
    margin = np.where(low < high, 0, np.where(typical > 0, typical, np.maximum(abs(low), 1)))
    return low - margin, high + margin


def _draw_one(axes: Any, spec: Spec, designs: Designs, name: str) -> Designs:
    """Against the number of each call, if that is known, and otherwise against a variable."""
    f = designs.values[:, 0] * spec.signs[0]
    feasible = f[~designs.are(kinds.FAILED, kinds.INFEASIBLE) & (f <= ordinary_range(f)[1])]
    worst = np.quantile(feasible, 0.9) if len(feasible) else np.inf
    is_shown = (f <= worst) | designs.are_sought
    by_number = len(spec.free) > 1 and not np.isnan(designs.evaluation[designs.are_sought]).any()
    j = (spec.free.tolist() or [0])[0]
    coordinates = Coordinates(spec)
    across = designs.evaluation if by_number else coordinates.positions(designs.X)[:, j]
    shown = designs.rows(is_shown)
    places = np.column_stack([across, designs.values[:, 0]])[is_shown]
    scatter(axes, shown, places, None)
    axes.set(xlabel="evaluation" if by_number else spec.variable_names[j], ylabel=name, title="Objective")
    if not by_number:
        tick_as_stated(axes.xaxis, coordinates, j)
    _draw_limits(axes, spec)
    tag_families(axes, shown, places)
    return shown


def _face_the_front(axes: Any, spec: Spec) -> None:
    """A front lies across the direction in which all objectives get worse, so look along that, from above."""
    x, y, z = spec.signs[:3]
    axes.view_init(elev=25, azim=math.degrees(math.atan2(y * z, x * z)))
    axes.computed_zorder = False


def _draw_limits(axes: Any, spec: Spec) -> None:
    """Those on one or two objectives, where they are in view."""
    lines = [(axes.axvline, axes.get_xlim()), (axes.axhline, axes.get_ylim())][-spec.k :]
    ends = {limit.name: limit.ends for limit in spec.limits}
    for name, (draw_line, (low, high)) in zip(spec.objectives, lines, strict=True):
        for end in ends.get(name, ()):
            if low < end < high:
                draw_line(end, gid=LIMIT, **LIMIT_STYLE)
