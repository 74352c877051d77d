"""The figure of a run: decision space and objective space."""

import textwrap
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import ScalarFormatter

from distmoo.model.arrays import count_rows
from distmoo.model.outcome import Outcome
from distmoo.report import kinds
from distmoo.report.canvas import canvas
from distmoo.report.decision_space import draw_all_variables, draw_projection
from distmoo.report.designs import Designs, designs_of, notable, thinned
from distmoo.report.kinds import KINDS
from distmoo.report.objective_space import draw_objectives
from distmoo.report.styles import KNEE, LIMIT, add_legend
from distmoo.report.ticks import even_ticks

_MOST_POINTS = 20_000
_AXES_SIDE_BY_SIDE = 5  # with more, parallel coordinates take the whole width
_WIDTH = 8.4  # inches, which a journal's page shrinks by a sixth


def draw(outcome: Outcome, path: Path | None, variables: list[int] | None = None) -> Figure:
    """`variables` are those to project decision space onto."""
    spec = outcome.spec
    tables = outcome.tables
    designs, knee = _drawn_designs(outcome)
    shown = variables or _usual_projection(outcome)
    optimises = tables.front is not None
    is_stacked = optimises and max(len(shown) or len(spec.free), spec.k) > _AXES_SIDE_BY_SIDE
    grid = (2, 1) if is_stacked else (1, 1 + optimises)
    with canvas(_WIDTH if optimises else 5.2, 7.4 if is_stacked else 4.5, path) as figure:
        places = figure.add_gridspec(
            *grid,
            height_ratios=[2, 3] if is_stacked and spec.k == 3 else None,
            hspace=0.05,
            wspace=0.12 if len(shown) == spec.k == 3 else 0.02,
        )
        axes = figure.add_subplot(places[0], projection="3d" if len(shown) == 3 else None)
        if shown:
            draw_projection(axes, outcome, designs, knee, shown)
        else:
            draw_all_variables(axes, outcome, designs, knee)
        drawn = designs.kind if shown else designs.kind[designs.are_sought]
        if optimises:
            axes = figure.add_subplot(places[1], projection="3d" if spec.k == 3 else None)
            drawn = np.append(drawn, draw_objectives(axes, spec, designs, knee).kind)
        for each in figure.axes:
            (_fit_ticks_in_space if each.name == "3d" else _fit_ticks)(each)
        add_legend(
            figure,
            {KINDS[place] for place in np.unique(drawn)} | ({KNEE} if knee is not None else set()),
            as_lines=not shown or (optimises and spec.k > 3),
            families=0 if tables.families is None else count_rows(tables.families),
            has_limit=any(line.get_gid() == LIMIT for line in axes.lines),
        )
        if optimises and not designs.are(kinds.FRONT).any():
            figure.suptitle(f"There is no front: the run's status is {outcome.status}")
    return figure


def _fit_ticks(axes: Any) -> None:
    """A reader should not have to add an offset to each tick, and longer texts need more room."""
    for axis in (axes.xaxis, axes.yaxis):
        if isinstance(formatter := axis.get_major_formatter(), ScalarFormatter):
            formatter.set_useOffset(False)
            formatter.set_powerlimits((-5, 10))
    if isinstance(axes.xaxis.get_major_formatter(), ScalarFormatter):
        letters = max(len(text) for _, text in even_ticks(*axes.get_xlim()))
        axes.locator_params("x", nbins=min(36 // (letters + 3), 6))


def _fit_ticks_in_space(axes: Any) -> None:
    """Here matplotlib prints a common factor over the axis's name, and its layout leaves no room for names."""
    for axis in (axes.xaxis, axes.yaxis, axes.zaxis):
        if isinstance(axis.get_major_formatter(), ScalarFormatter):
            low, high = axis.get_view_interval()
            ticks = even_ticks(low, high, most=4)
            axis.set_ticks([place for place, _ in ticks], [text for _, text in ticks])
        letters = max(len(label.get_text()) for label in axis.get_ticklabels())
        more = max(letters - 3, 0) * (2.2 if axis is axes.zaxis else 1)
        axis.set_tick_params(labelsize=8, pad=more)
        axis.label.set(text=textwrap.fill(axis.label.get_text(), 16), fontsize=9)
        axis.labelpad = 2.6 * more + 12 * axis.label.get_text().count("\n")
    for zoom in np.arange(0.9, 0.4, -0.07):
        axes.set_box_aspect(None, zoom=zoom)
        axes.figure.draw_without_rendering()
        room = axes.get_position(original=True).transformed(axes.figure.transFigure).padded(6)
        names = [axis.label.get_window_extent() for axis in (axes.xaxis, axes.yaxis, axes.zaxis)]
        if all(room.x0 <= name.x0 and name.x1 <= room.x1 for name in names):
            return


def _drawn_designs(outcome: Outcome) -> tuple[Designs, int | None]:
    """And the knee's row among them. Cells and boxes would be hidden by all the points that were tried in them."""
    designs = designs_of(outcome)
    if _has_areas(outcome):
        designs = designs.rows(designs.are_sought)
    marked = notable(designs, outcome.spec)
    rows = thinned(designs, _MOST_POINTS, list(marked.values()))
    return designs.rows(rows), int(np.searchsorted(rows, marked["knee"])) if "knee" in marked else None


def _has_areas(outcome: Outcome) -> bool:
    return outcome.tables.cells is not None or outcome.tables.boxes is not None


def _usual_projection(outcome: Outcome) -> list[int]:
    """None, where all variables are better seen side by side."""
    free = outcome.spec.free.tolist()
    if len(free) == 3 and outcome.tables.boxes is not None:
        return free
    is_flat = len(free) <= 2 or outcome.tables.cells is not None or outcome.tables.front is None
    return (free[:2] or [0]) if is_flat else []
