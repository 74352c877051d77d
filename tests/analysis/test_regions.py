"""Attractors, coverings of sets and stability regions; and that workers change no analysis."""

import numba
import numpy as np
import pytest
from matplotlib.path import Path
from scipy.spatial import KDTree

import distmoo as dm


@numba.njit
def henon(x):
    return 1 - 1.4 * x[0] ** 2 + x[1], 0.3 * x[0]


def test_the_henon_covering_holds_a_long_orbit():
    orbit = [(0.1, 0.1)]
    for _ in range(100_100):
        orbit.append(henon.py_func(orbit[-1]))
    boxes = dm.attractor(henon, [(-1.5, 1.5), (-0.45, 0.45)], 18).boxes
    assert boxes.contains(orbit[100:]).all() and len(boxes) < 0.04 * 2**18


def test_several_maps_keep_what_they_share():
    maps = [lambda X: X * [1, 0.5], lambda X: X * [0.5, 1]]
    assert abs(dm.attractor(maps, [(-1, 1.1)] * 2, 12, vectorized=True).boxes.centers).max() < 0.15
    assert dm.attractor(lambda x: x + 0.3, [(0, 1)], 8).status == "empty"


def test_inner_and_border_boxes_bracket_an_area(tmp_path):
    dm.cover(lambda X: X[:, 1] >= X[:, 0] ** -2.0, [(1, 2), (0, 1)], 16, vectorized=True, run_dir=tmp_path)
    boxes = dm.load(tmp_path).boxes
    areas = (2 * boxes.radii).prod(axis=1)
    assert 0.49 < areas[boxes.inner].sum() < 0.5 < areas.sum() < 0.51 and len(boxes) < 2000
    assert boxes.contains([[1.9, 0.9], [1.1, 0.1]]).tolist() == [True, False]


W = np.linspace(0, np.pi / 2, 3000)
EXAMPLE_A = np.column_stack([W * np.sin(W), W**2 * np.cos(W)])
EXAMPLE_B = np.column_stack([W * np.tan(W), W**2 / np.cos(W)])[W < 1.3]


@pytest.mark.parametrize(
    ("find", "curve"),
    [
        (lambda *job: dm.stability_region(lambda z, p: z * z + (p[0] * z + p[1]) * np.exp(-z), *job), EXAMPLE_A),
        (lambda *job: dm.delay_stability_region(
            lambda p: ([[0, 1], [0, -p[0]]], [([[0, 0], [-p[1], 0]], 1)]), *job), EXAMPLE_B),
    ],
)  # fmt: skip
def test_stability_regions_have_their_analytic_borders(find, curve):
    boxes = find([(-0.3, 2), (-0.3, 2)], 12).boxes
    outline = np.vstack([curve, np.linspace([curve[-1, 0], 0], [0, 0], 3000)])
    assert KDTree(outline).query(boxes.centers[~boxes.inner], p=np.inf)[0].max() <= 2.3 / 64
    assert Path(outline).contains_points(boxes.centers[boxes.inner]).all()
    assert (
        KDTree(boxes.centers).query(outline[(outline < 2).all(axis=1)], p=np.inf)[0].max() <= 1.5 * 2.3 / 64
    )


def test_a_stick_can_be_balanced_with_a_delay_of_016():
    stick = lambda z, p: z * z - 6 * 9.81 + 6 * (p[1] * z + p[2]) * np.exp(-p[0] * z)
    boxes = dm.stability_region(stick, [(0.13, 0.2), (0, 5), (8, 14)], 12).boxes
    assert 0.16 <= (boxes.centers - boxes.radii)[:, 0].max() < 0.185


@pytest.mark.parametrize(
    "find",
    [
        lambda **where: dm.attractor(henon, [(-1.5, 1.5)] * 2, 12, **where).boxes.centers,
        lambda **where: dm.find_roots(henon, [(-2, 2)] * 2, **where).X,
        lambda **where: dm.find_complex_roots(lambda z: z**3 - 1, (-2, 2), (-2, 2), **where).roots,
        lambda **where: (
            dm.cover(numba.njit(lambda x: 1.0 * (x[0] > x[1] ** 2)), [(0, 1)] * 2, 11, **where).boxes.centers
        ),
        lambda **where: (
            dm.minimize(
                dm.Problem(numba.njit(lambda x: np.cos(x[0])), [(-9, 9)], 1), dm.DSBB(), **where
            ).minimizers.X
        ),
    ],
)
def test_threads_and_ray_agree(find):
    np.testing.assert_array_equal(find(workers=2), find(workers=2, cluster="local"))
