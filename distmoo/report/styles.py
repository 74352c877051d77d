"""Designs as matplotlib's markers and lines, with their legend."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke

from distmoo.model.arrays import Floats, Ints
from distmoo.report import kinds
from distmoo.report.designs import Designs
from distmoo.report.families import FAMILY_COLOURS, tint
from distmoo.report.kinds import KINDS, Kind

KNEE = Kind("knee", "star", "#ffd83d", 13)
LIMIT = "limit"
LIMIT_STYLE: dict[str, Any] = {"color": kinds.FAILED.colour, "linestyle": "-.", "linewidth": 1}
HALO = [withStroke(linewidth=2.5, foreground="white")]
_FILLED = {"circle": "o", "dot": "o", "wedge": "v", "star": "*"}
_OPEN = {"ring": "o", "square": "s", "diamond": "D", "triangle": "^", "plus": "+", "cross": "x"}
_DASHES = {kinds.FRONT: "-", kinds.LEAST_VIOLATING: "-", kinds.NEARLY_OPTIMAL: "--"}
_TAG_DISTANCE = 0.045  # of a panel


def marker(kind: Kind, colour: str | None = None, shrink: float = 1.0) -> dict[str, Any]:
    colour = colour or kind.colour
    return {
        "linestyle": "",
        "marker": (_FILLED | _OPEN)[kind.shape],
        "markersize": shrink * kind.size * (0.75 if kind.shape == "diamond" else 1),
        "markerfacecolor": colour if kind.shape in _FILLED else "none",
        "markeredgecolor": "black" if kind is KNEE else colour,
        "markeredgewidth": 0.7 if kind is KNEE or kind.shape in _OPEN else 0,
    }


def dashes(kind: Kind) -> str:
    return _DASHES.get(kind, ":")


def layers(designs: Designs) -> Iterator[tuple[Kind, str, Ints]]:
    """The kind, colour and rows of designs that look alike, from the bottom up."""
    shade = np.where(designs.family < 0, -1, designs.family % len(FAMILY_COLOURS))
    for place, number in np.unique(np.column_stack([designs.kind, shade]), axis=0)[::-1].tolist():
        kind = KINDS[place]
        rows = np.flatnonzero((designs.kind == place) & (shade == number))
        yield kind, tint(kind.colour if number < 0 else FAMILY_COLOURS[number], kind.strength), rows


def scatter(axes: Any, designs: Designs, places: Floats, knee: int | None, shrink: float = 1.0) -> None:
    for kind, colour, rows in layers(designs):
        is_crowded = len(rows) > 1000
        style = marker(kind, colour, min(shrink, 0.7) if is_crowded else shrink)
        axes.plot(*places[rows].T, rasterized=is_crowded, **style)
    if knee is not None:
        axes.plot(*places[[knee]].T, **marker(KNEE))


def tag_families(axes: Any, designs: Designs, places: Floats) -> None:
    """The numbers of the first families, each at another part of its length, since equally good ones coincide."""
    ends = np.array([axes.get_xlim(), axes.get_ylim()])
    shares = (places - ends[:, 0]) / np.ptp(ends, axis=1)
    count = min(designs.family.max(initial=-1) + 1, len(FAMILY_COLOURS))
    tagged = np.empty((0, 2))
    for family in range(count):
        rows = np.flatnonzero((designs.family == family) & (abs(shares - 0.5) <= 0.5).all(axis=1))
        along = np.roll(rows[np.argsort(places[rows, 0])], -int(len(rows) * (family + 0.5) / count))
        free = along[(abs(shares[along, None] - tagged).max(axis=2) > _TAG_DISTANCE).all(axis=1)]
        for row in free[:1]:
            tagged = np.vstack([tagged, shares[row]])
            axes.annotate(
                str(family), places[row], np.where(shares[row] < 0.92, 7, -7), textcoords="offset points", ha="center",
                va="center", color=FAMILY_COLOURS[family], weight="bold", fontsize=9, path_effects=HALO,
            )  # fmt: skip


def add_legend(figure: Figure, shown: set[Kind], as_lines: bool, families: int, has_limit: bool) -> None:
    """Below the panels. Where families give the colours, the kinds are in grey."""
    handles: list[Any] = []
    for kind in (kind for kind in (*KINDS, KNEE) if kind in shown):
        is_sought = kind in kinds.SOUGHT
        colour = tint("#333333" if families and is_sought else kind.colour, kind.strength)
        line: dict[str, Any] = {"linestyle": dashes(kind), "linewidth": 0.9} if as_lines and is_sought else {}
        handles.append(Line2D([], [], label=kind.label, color=colour, **marker(kind, colour) | line))
    if has_limit:
        handles.append(Line2D([], [], label=LIMIT, **LIMIT_STYLE))
    handles += [
        Patch(label=f"family {i}", color=colour) for i, colour in enumerate(FAMILY_COLOURS[:families])
    ]
    if families > len(FAMILY_COLOURS):
        handles.append(Patch(label=f"of {families:,} in all", color="none"))
    if handles:
        rows = math.ceil(len(handles) / int(figure.get_figwidth() / 1.35))
        columns = math.ceil(len(handles) / rows)
        figure.legend(
            handles=handles,
            loc="outside lower center",
            ncols=columns,
            frameon=False,
            fontsize=9,
            columnspacing=1.2,
        )
