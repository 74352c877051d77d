"""The figure of a comparison."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from distmoo.model.arrays import Floats
from distmoo.report.canvas import canvas

Profile = dict[str, tuple[Floats, Floats]]


def draw_profiles(performance: dict[str, Profile], data: Profile, path: Path | None) -> Figure:
    panels = [(name, "factor from the best", profile) for name, profile in performance.items()]
    with canvas(13, 7.5, path) as figure:
        for axes, (title, unit, profile) in zip(
            figure.subplots(2, 3).flat, [*panels, ("solved", "evaluations", data)], strict=True
        ):
            end = 1.05 * max(steps.max(initial=1) for steps, _ in profile.values())
            for steps, shares in profile.values():
                axes.step([1, *steps, end], [0, *shares, np.max(shares, initial=0)], where="post")
            axes.set(title=title, xlabel=unit, ylabel="share of the runs", ylim=(-0.02, 1.02))
            axes.set_xscale("log" if end > 10 and profile is not data else "linear")
        axes.legend(axes.lines, list(data))
    return figure
