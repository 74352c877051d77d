import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import assert_same, naive_orbits

import distmoo as dm
from distmoo.methods.cells import grids


def check_against_naive(result, image):
    group, period, steps = naive_orbits(image)
    for name, expected in {"image": image, "group": group, "period": period, "steps": steps}.items():
        np.testing.assert_array_equal(getattr(result, name), expected, err_msg=name)
    table = result.groups
    np.testing.assert_array_equal(table.group, np.arange(1, group.max() + 1))
    np.testing.assert_array_equal(table.basin_size, np.bincount(group)[1:])
    np.testing.assert_array_equal(table.period, period[table.cell])
    assert table.cell.tolist() == [np.flatnonzero((group == g) & (steps == 0))[0] for g in table.group]


@settings(max_examples=200)
@given(
    st.integers(0, 10**6), st.integers(1, 200), st.integers(1, 12), st.sampled_from(["any", "cycles", "near"])
)
def test_random_maps_equal_a_naive_walk(seed, size, shards, kind):
    rng = np.random.default_rng(seed)
    image = {
        "any": rng.integers(size, size=size),
        "cycles": np.where(rng.random(size) < 0.05, rng.integers(size, size=size), rng.permutation(size)),
        "near": np.clip(np.arange(size) + rng.integers(-4, 5, size), -1, size - 1),
    }[kind]
    image[rng.random(size) < 0.01] = -1
    width = rng.choice([count for count in range(1, 15) if size % count == 0])
    shape = size // width, width

    def system(x):
        return np.add(divmod(image[int(x[0]) * width + int(x[1])], width), 0.5)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(grids, "cut", lambda *_: min(shards, size))
        patch.setattr("distmoo.runtime.sharding.steps._FEW", 0)
        result = dm.cell_map(system, [(0, length) for length in shape], shape)
    check_against_naive(result, image)


@numba.njit
def henon(x):
    return 1 - 1.4 * x[0] ** 2 + x[1], 0.3 * x[0]


def test_the_henon_map_on_every_kind_of_worker(tmp_path):
    bounds = [(-1.5, 1.5), (-0.5, 0.5)]
    result = dm.cell_map(henon, bounds, (60, 40), workers=5, run_dir=tmp_path)
    i, j = np.divmod(np.arange(2400), 40)
    x, y = henon.py_func((-1.5 + (i + 0.5) * 0.05, -0.5 + (j + 0.5) * 0.025))
    inside = (abs(x) <= 1.5) & (abs(y) <= 0.5)
    check_against_naive(
        result, np.where(inside, np.floor((x + 1.5) / 0.05) * 40 + np.floor((y + 0.5) / 0.025), -1)
    )
    assert result.period.max() > 1
    assert_same(result, dm.cell_map(henon, bounds, (60, 40), workers=2, cluster="local"))
    assert_same(result, dm.load(tmp_path))
    assert result.plot(tmp_path / "henon.png").axes[0].get_images()


def test_failures_and_escapes_go_to_the_sink():
    result = dm.cell_map(lambda x: [1 / 0, 7.0][1] if x[0] < 1 else np.nan if x[0] < 2 else 4.0, [(0, 4)], 4)
    assert result.image.tolist() == [-1, -1, 3, 3]
    assert result.n_failed == 2
