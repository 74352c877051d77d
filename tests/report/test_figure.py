"""`plot()` for any number of objectives and variables."""

import itertools

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from mpl_toolkits.mplot3d import proj3d

import distmoo as dm


def bowls(k, n, senses=("min",)):
    centres = np.random.default_rng(0).uniform(0, 1, (k, n))
    objectives = {f"objective {j}": senses[j % len(senses)] for j in range(k)}
    signs = np.array([1 if sense == "min" else -1 for sense in objectives.values()])
    bounds = {f"variable_{j}": (1000, 1001) for j in range(n)}
    problem = dm.Problem(lambda x: signs * ((x - 1000 - centres) ** 2).sum(axis=1), bounds, objectives)
    return dm.minimize(problem, dm.NSGA2(40), 400)


def texts_of(axes):
    ticks = [
        label
        for axis in (axes.xaxis, axes.yaxis)
        for place, label in zip(axis.get_ticklocs(), axis.get_ticklabels(), strict=True)
        if min(axis.get_view_interval()) <= place <= max(axis.get_view_interval())
    ]
    return [
        text
        for text in (axes.title, axes.xaxis.label, axes.yaxis.label, *axes.texts, *ticks)
        if text.get_text()
    ]


@pytest.mark.parametrize(("k", "n"), [(1, 1), (1, 7), (2, 2), (2, 5), (2, 12), (4, 3), (5, 13), (8, 50)])
def test_no_text_is_cut_off_or_overlaps_another(k, n, tmp_path):
    figure = bowls(k, n).plot(tmp_path / "figure.pdf")
    FigureCanvasAgg(figure).draw()
    texts = [text for axes in figure.axes for text in texts_of(axes)] + figure.legends[0].texts
    assert all(
        figure.bbox.contains(*corner) for text in texts for corner in text.get_window_extent().corners()
    )
    upright = [text for text in texts if text.get_rotation() % 90 == 0]
    pairs = itertools.combinations(upright, 2)
    assert [(a, b) for a, b in pairs if a.get_window_extent().overlaps(b.get_window_extent())] == []
    if k > 3:
        assert np.bincount([int(text.xy[0]) for text in figure.axes[1].texts], minlength=k).min() >= 2


@pytest.mark.parametrize("senses", [("min",), ("max", "min"), ("min", "min", "max"), ("min", "max", "max")])
def test_three_objectives_are_not_seen_edge_on(senses, tmp_path):
    objectives = {name: senses[j % len(senses)] for j, name in enumerate("abc")}
    signs = np.array([1 if sense == "min" else -1 for sense in objectives.values()])
    plane = dm.Problem(lambda x: signs * (x[0], x[1], 2 - x[0] - x[1]), [(0, 1)] * 2, objectives)
    result = dm.minimize(plane, dm.NSGA2(40), 200)
    axes = result.plot(tmp_path / "figure.png").axes[1]
    seen = np.array(proj3d.proj_transform(*result.F.T, axes.get_proj())[:2])
    widths = np.sqrt(np.linalg.eigvalsh(np.cov(seen)))
    assert widths[0] > 0.5 * widths[1]
