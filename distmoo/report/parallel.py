"""Parallel coordinates: an axis for each column, with values of its own, and a line for each design."""

import textwrap
from typing import Any, NamedTuple

import numpy as np
from matplotlib.collections import LineCollection

from distmoo.model.arrays import Floats
from distmoo.report.designs import Designs, thinned
from distmoo.report.styles import HALO, KNEE, dashes, layers, marker, tag_families
from distmoo.report.ticks import SLANTED

MOST_WITH_VALUES = 12  # axes; more have room only for a common scale
_MOST_SEGMENTS = 1200


class Axis(NamedTuple):
    name: str
    low: float
    high: float
    ticks: list[tuple[float, str]]


def draw_parallel(
    axes: Any, columns: list[Axis], designs: Designs, numbers: Floats, knee: int | None
) -> None:
    """`numbers` has a row for each design, and a column for each axis."""
    low = np.array([column.low for column in columns])
    span = np.array([column.high - column.low for column in columns])
    heights = (numbers - low) / span
    steps = np.arange(len(columns))
    sought = np.flatnonzero(designs.are_sought & (abs(heights - 0.5) <= 0.5 + 1e-9).all(axis=1))
    rows = sought[_balanced_sample(designs.rows(sought), max(_MOST_SEGMENTS // len(columns), 30))]
    lines = np.stack(np.broadcast_arrays(steps, heights[rows]), axis=-1)
    for kind, colour, own in layers(designs.rows(rows)):
        opacity = 0.5 if len(rows) > 30 and kind.strength == 1 else 0.9
        axes.add_collection(
            LineCollection(
                list(lines[own]), colors=colour, linestyles=dashes(kind), linewidths=0.7, alpha=opacity
            )
        )
    if knee is not None:
        axes.plot(
            steps,
            heights[knee],
            color="black",
            **marker(KNEE, shrink=0.7 if len(columns) <= MOST_WITH_VALUES else 0.45) | {"linestyle": "-"},
        )
    axes.set(xlim=(-0.55, len(columns) - 0.7), ylim=(-0.05, 1.05))
    axes.vlines(steps, 0, 1, color="#555555", linewidth=0.6 if len(columns) <= MOST_WITH_VALUES else 0.2)
    axes.spines[:].set_visible(False)
    _label(axes, columns)
    between = (lines[:, :-1] + lines[:, 1:]) / 2
    tag_families(axes, designs.rows(np.repeat(rows, len(columns) - 1)), between.reshape(-1, 2))


def _balanced_sample(designs: Designs, most: int) -> Any:
    """With families, each gets as many lines as another."""
    families = np.unique(designs.family)[:most]
    members = [np.flatnonzero(designs.family == family) for family in families]
    return np.concatenate(
        [np.arange(0), *(rows[thinned(designs.rows(rows), most // len(families), [])] for rows in members)]
    )


def _label(axes: Any, columns: list[Axis]) -> None:
    # So many letters fit under an axis.
    letters = int(axes.get_position().width * axes.figure.get_figwidth() * 12 / len(columns))
    names = [column.name for column in columns]
    stride = -(-len(columns) // 50)
    broken = [
        textwrap.fill(name.replace("_", "_ "), letters + 1, break_long_words=False).replace("_ ", "_")
        for name in names
    ]
    if max(len(line) for name in broken for line in name.split("\n")) <= letters + 1:
        axes.set_xticks(range(len(columns)), broken, fontsize=8.5)
    else:
        slant = {"rotation": 90} if len(columns) > MOST_WITH_VALUES else SLANTED
        axes.set_xticks(range(0, len(columns), stride), names[::stride], fontsize=8, **slant)
    axes.tick_params(axis="x", length=0)
    if len(columns) <= MOST_WITH_VALUES:
        axes.set_yticks([])
        for step, column in enumerate(columns):
            for value, text in column.ticks:
                height = (value - column.low) / (column.high - column.low)
                axes.plot(step, height, marker=0, color="#555555", markersize=3)
                wrapped = textwrap.fill(
                    text, max(letters - 3, 6), break_long_words=False, max_lines=3, placeholder="…"
                )
                level = "center" if "\n" not in wrapped or 0 < height < 1 else "top" if height else "bottom"
                axes.annotate(
                    wrapped, (step, height), (-5, 0), textcoords="offset points", ha="right", va=level,
                    fontsize=8, path_effects=HALO,
                )  # fmt: skip
    elif all(column[1:] == columns[0][1:] for column in columns):
        _, low, high, ticks = columns[0]
        axes.set_yticks([(value - low) / (high - low) for value, _ in ticks], [text for _, text in ticks])
    else:
        axes.set_ylabel("share of each range")
