"""A grid's families where values are rounded, noisy, capped or penalised, and where the grid is too coarse."""

import re

import numpy as np
import pytest
from hard_landscapes import CELLS, drawn
from landscapes import SPOILED, SQUARE, in_a_disc, stated, valley, wells, with_noise
from multimodal_suite import SUITE
from support import assert_same, centres

import distmoo as dm
from distmoo.methods.cells import grids


def mapped(problem, cells=100):
    return dm.minimize(problem, dm.CellMapping(cells))


@pytest.mark.parametrize("cells", [100, 151])
@pytest.mark.parametrize("spoil", SPOILED.values(), ids=SPOILED)
def test_flaws_of_the_values_invent_no_family(spoil, cells):
    result = mapped(valley(spoil=spoil), cells)
    (family,) = result.families
    assert result.status == "finished" and family.basin_share == 1
    assert abs(family.X[:, 1]).max() < 0.4 and np.ptp(family.X[:, 0]) > 0.5


@pytest.mark.parametrize("spoil", SPOILED.values(), ids=SPOILED)
def test_nor_do_they_join_two_on_any_shards(spoil, monkeypatch):
    problem = valley(lambda x, y: (y * y - 1) ** 2, spoil)
    whole = mapped(problem, 70)
    monkeypatch.setattr(grids, "cut", lambda *_: 12)
    monkeypatch.setattr("distmoo.runtime.sharding.steps._FEW", 0)
    assert sorted(round(family.X[:, 1].mean()) for family in whole.families) == [-1, 1]
    assert_same(whole, mapped(problem, 70))


def test_a_plateau_belongs_to_the_basins_that_it_drains_to():
    result = mapped(stated(lambda x, y: [np.minimum((abs(x) - 1) ** 2 + y * y, 0.2)], SQUARE, 1))
    sides = np.array([np.sign(family.X[0, 0]) for family in result.families])
    assert (
        len(sides) == 2 and (sides[result.cells.family] == np.sign(centres(SQUARE, 100)[:, 0])).mean() > 0.95
    )


@pytest.mark.parametrize("penalty", [1e10, 1e200, np.finfo(float).max])
def test_a_penalty_gives_the_families_that_failures_do_and_is_counted(penalty):
    found, wanted = mapped(in_a_disc(penalty)), mapped(in_a_disc(np.nan))
    assert [family.X.tolist() for family in found.families] == [
        family.X.tolist() for family in wanted.families
    ]
    assert len(found.families) == 2 and f"{wanted.n_failed} have a penalty" in str(found)


def test_a_steep_objective_has_no_penalty():
    result = mapped(valley(spoil=lambda F: np.exp(8 * F)))
    assert len(result.families) == 1 and "penalty" not in str(result)


def test_valleys_less_than_three_cells_apart_stay_apart():
    assert len(mapped(valley(lambda x, y: (abs(y) - 0.05) ** 2)).families) == 2


@pytest.mark.parametrize(
    ("name", "size"), [("mmf12", 0), ("mmf12", 1), ("mmf13", 0), ("mmf5", 0), ("mmf14", 0), ("mmf1", 2)]
)
def test_the_multimodal_suite(name, size):
    known = SUITE[name]
    result = mapped(known.problem, known.cells[size])
    assert (result.status, len(result.families)) == ("finished", known.families)


def test_drawn_landscapes():
    for landscape in map(drawn, range(25, 45)):
        if landscape.problem.spec.n == 2:
            assert len(mapped(landscape.problem, CELLS[2]).families) == landscape.families, (
                landscape.description
            )


def test_a_coarse_grid_is_doubtful_and_names_one_that_will_do():
    assert mapped(wells(6), 4).status == "doubtful"
    coarse = mapped(wells(3), 6)
    finer = mapped(wells(3), int(re.search(r"cells=(\d+)", coarse.message)[1]))
    assert (coarse.status, finer.status, len(finer.families)) == ("doubtful", "finished", 5)


def test_a_high_value_on_the_front_is_no_penalty():
    def objectives(x, y, metal):
        return x * x + y * y + 2e5 * (metal == 2), (x - 1) ** 2 + y * y + 9 - 4 * metal

    assert len(mapped(stated(objectives, [*SQUARE, dm.Choice(["tin", "zinc", "gold"])]), 40).families) == 3


def test_wild_values_of_infeasible_cells_raise_no_doubt():
    def objectives(x, y):
        return *(np.array([x * x, (x - 1) ** 2]) + y * y + 5 * (y > 1) * np.sin(300 * x * y)), y - 0.8

    assert mapped(stated(objectives, SQUARE, constraints=1)).status == "finished"


def test_a_ripple_of_four_cells_is_no_noise():
    rippled = stated(
        lambda x, y: [x * x + y * y - (np.cos(2 * np.pi * x) + np.cos(2 * np.pi * y)) / 2], [(-10, 10)] * 2, 1
    )
    assert len(mapped(rippled, 81).families) == 9


@pytest.mark.parametrize("seed", [1077, 1185])
def test_no_family_steps_over_a_ridge_that_is_slanted_in_four_variables(seed):
    """On the middle of the benchmark's grid."""
    landscape = drawn(seed)
    width = 4.4 / CELLS[4]
    middle = dm.Problem(
        landscape.problem.objective, [(-7 * width, 7 * width)] * 4, landscape.problem.spec.k, vectorized=True
    )
    assert len(mapped(middle, 14).families) == landscape.families


def test_a_family_along_the_edge_of_failures_does_not_fray():
    assert len(mapped(in_a_disc(np.nan), 300).families) == 2


@pytest.mark.parametrize("cap", [5, np.inf])
def test_few_whole_values_make_neither_families_nor_doubt(cap):
    result = mapped(valley(lambda x, y: 2 * (y * y - 1) ** 2, lambda F: np.minimum(F.round(), cap)))
    assert (result.status, len(result.families)) == ("finished", 2)


@pytest.mark.parametrize(
    "method", [dm.CellMapping(200), dm.Chain(dm.CellMapping(20), dm.RefineCells(8))], ids=["grid", "refined"]
)
def test_noise_in_one_region_is_doubtful(method):
    result = dm.minimize(valley(spoil=lambda F: F + (F[0] < 0.1) * 3 * (with_noise(F) - F)), method)
    assert result.status == "doubtful" and "zigzag" in result.message


@pytest.mark.parametrize(
    "method", [dm.Chain(dm.CellMapping(50), dm.RefineCells(4)), dm.RefineCells(14)], ids=["chain", "alone"]
)
def test_refining_trusts_the_values_as_a_grid_does(method):
    cases = [(valley(spoil=SPOILED[flaw]), 1) for flaw in ("rounded", "noisy", "capped")]
    cases += [(valley(lambda x, y: (y * y - 1) ** 2, with_noise), 2), (in_a_disc(1e6), 2)]
    for problem, count in cases:
        result = dm.minimize(problem, method)
        assert (result.status, len(result.families)) == ("finished", count)
        assert result.n_evaluations < 8000


def test_refining_alone_names_a_grid_where_its_cells_are_too_coarse():
    result = dm.minimize(stated(lambda x, y: [np.sin(37 * x) + y * y], SQUARE, 1), dm.RefineCells(12))
    assert result.status == "doubtful" and "CellMapping(cells=" in result.message
