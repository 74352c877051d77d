"""The order of families, and their descriptions, which are read back as conditions and tried on all points."""

import re

import numpy as np
import pytest
from multimodal_suite import SUITE

import distmoo as dm
from distmoo.families.found import FoundFamilies
from distmoo.families.measures import Estimates
from distmoo.report.descriptions import Descriptions

FORMS = {
    r"= (\S+)": lambda x, a: x == a,
    r"below (\S+)": lambda x, a: x < a,
    r"above (\S+)": lambda x, a: x > a,
    r"at most (\S+)": lambda x, a: x <= a,
    r"at least (\S+)": lambda x, a: x >= a,
    r"between (\S+) and (\S+)": lambda x, a, b: (a < x) & (x < b),
    r"from (\S+) to (\S+)": lambda x, a, b: (a <= x) & (x <= b),
}


def described(bounds, *families):
    spec = dm.Problem(None, bounds, named=True).coordinates.stated
    found = Descriptions(spec, np.vstack(families).astype(float), np.array(list(map(len, families))))
    return [", ".join(found.conditions(i)) for i in range(len(families))]


def holds(condition, X):
    name, rest = condition.split(" ", 1)
    ((test, numbers),) = [
        (test, m.groups()) for form, test in FORMS.items() if (m := re.fullmatch(form, rest))
    ]
    return test(X[:, "abc".index(name)], *map(float, numbers))


@pytest.mark.parametrize("seed", range(5))
def test_a_description_holds_for_its_own_points_alone(seed):
    rng = np.random.default_rng(seed)
    bounds = {"a": (1e6, 1e6 + 4), "b": dm.Real(1e-4, 1e4, log=True), "c": dm.Real(0, 8, step=0.5)}
    corners = np.column_stack(np.unravel_index(rng.choice(64, 12, replace=False), (4, 4, 4)))
    U = corners[:, None] + 0.8 * rng.random((12, 3, 3))
    families = np.stack([1e6 + U[..., 0], 100 ** (U[..., 1] - 2), np.floor(4 * U[..., 2]) / 2], axis=2)
    for i, text in enumerate(described(bounds, *families)):
        met = np.all([holds(condition, np.vstack(families)) for condition in text.split(", ")], axis=0)
        np.testing.assert_array_equal(met, np.arange(36) // 3 == i, text)


def test_they_are_short_and_round():
    bounds = {"offset": (-5, 5), "alloy": dm.Choice(["steel", "tin"]), "rate": dm.Real(1e-6, 1, log=True)}
    families = [[-3, 0, 0.1], [-1, 0, 0.1]], [[1.3, 0, 0.10001]], [[2, 1, 0.2]], [[2, 1, 1e-5]]
    assert described(bounds, *families) == [
        "alloy = steel, offset below 0",
        "alloy = steel, offset above 0",
        "alloy = tin, rate above 0.001",
        "alloy = tin, rate below 0.001",
    ]
    assert described(bounds, [[-3.001, 1, 0.1], [1.002, 1, 0.1001]]) == [
        "alloy = tin, rate near 0.1, offset from -3 to 1"
    ]


def test_families_that_overlap_in_every_variable_are_told_by_a_point():
    t = np.linspace(0, 1, 101)
    rising, falling = described([(0, 1)] * 2, np.column_stack([t, t]), np.column_stack([t, 1 - t]))
    assert (rising, falling) == ("passing near (x0 = 0.1, x1 = 0.1)", "passing near (x0 = 0.1, x1 = 0.9)")


@pytest.mark.parametrize(("method", "budget"), [(dm.CellMapping((30, 500)), None), (dm.Explore(), 10_000)])
def test_the_global_family_of_mmf10_is_first(method, budget):
    best, local = dm.minimize(SUITE["mmf10"].problem, method, budget, epsilon=0.02).families
    assert best.X[:, 1] == pytest.approx(0.2, abs=0.01) and best.typical_gap == 0
    assert best.basin_share < local.basin_share and best.description == "x1 below 0.5"
    x = np.linspace(0.1, 1.1, 2000)
    front = np.column_stack([x, 0.7057 / x])
    behind = ((local.F[:, None] - front) / np.ptp(front, axis=0)).min(axis=2).max(axis=1)
    assert local.typical_gap == pytest.approx(np.median(behind), rel=0.1)


def ranked(fronts, basins, front):
    F = np.vstack(fronts)
    family = np.repeat(np.arange(len(fronts)), list(map(len, fronts)))
    basins = np.array(basins)
    estimates = Estimates(F, 0 * F, family)
    return FoundFamilies(F, F, estimates, np.ones(F.shape[1]), basins, basins, None, sampled=True).ranking(
        front
    )


@pytest.mark.parametrize("units", [(1, 1), (3e-7, 7e5)])
def test_equal_families_tie_however_they_are_sampled(units):
    def line(count, start, slope):
        t = np.linspace(0, 1, count) ** (1 + count / 5000)
        return (np.column_stack([t, 1 - t]) + (start + slope * t)[:, None]) * units

    fronts = [line(50, 0.1, 0.1), line(77, 0.1, 0.1), line(60, 0.12, 0), line(40, 0, 0.6), line(90, 0, 0)]
    for basins, tied in (([0.3, 0.2], [0, 1]), ([0.2, 0.3], [1, 0])):
        ranking = ranked(fronts, [*basins, 0.1, 0.2, 0.1], fronts[-1])
        assert ranking.order.tolist() == [4, 3, 2, *tied]
    np.testing.assert_allclose(ranking.typical_gap, [0.15, 0.15, 0.12, 0.3, 0], atol=0.01)


@pytest.mark.parametrize("k", [1, 10])
def test_the_typical_gap_of_a_single_point_is_its_gap(k):
    ranking = ranked([np.full((1, k), f) for f in (1.01, 0, 1)], [0.6, 0.1, 0.3], np.zeros((1, k)))
    assert ranking.order.tolist() == [1, 2, 0] and ranking.typical_gap.tolist() == [1.01, 0, 1]


def test_a_lone_family_may_be_mostly_behind():
    t = np.linspace(0, 1, 1001)
    front = np.column_stack([t, 1 - t])
    ranking = ranked([front + 0.2 * t[:, None]], [1.0], front)
    assert ranking.gap == 0 and ranking.typical_gap == pytest.approx([0.1], abs=0.005)
