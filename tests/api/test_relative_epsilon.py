"""`epsilon` as a share of the front's extent, against brute force."""

import json

import numpy as np
import pytest
from support import BOX, assert_same, command, two_spheres

import distmoo as dm
from distmoo.pareto import best

SPHERES = dm.Problem(two_spheres, BOX)


def near(F, amounts):
    moved = F[:, None] + amounts
    return F[~((moved <= F).all(axis=2) & (moved < F).any(axis=2)).any(axis=0)]


def rows(F):
    return set(map(tuple, F.tolist()))


def used(result):
    return np.array(result._outcome.epsilon)


@pytest.mark.parametrize(
    "method", [dm.NSGA2(20), dm.NearlyOptimalNSGA2(20), dm.CellMapping(20), dm.Explore(), dm.Sampling(4)]
)
def test_the_set_is_exact_for_the_final_front(method):
    def look(so_far):  # which filters by a front that is not yet the last
        assert len(so_far.nearly_optimal) >= len(so_far)

    result = dm.minimize(SPHERES, method, 400, epsilon=["5%", 0.1], callback=look)
    amounts = [0.05 * np.ptp(result.F[:, 0]), 0.1]
    np.testing.assert_allclose(used(result), amounts)
    calls = result.evaluations
    assert rows(result.nearly_optimal.F) == rows(near(calls.F[~calls.probe], used(result)))
    assert f"5% is {amounts[0]:.4g} in f1" in str(result)
    assert len(result.options(result.F[0])) == len(result.options(result.F[0], amounts))


def test_a_point_that_an_early_front_rules_out_returns_as_the_front_grows():
    optimizer = dm.Optimizer(dm.Problem(None, [(0, 9)]), dm.NSGA2(4), budget=20, epsilon="10%")
    optimizer.tell([[0], [1], [2]], [[1, 2], [2, 1], [2.5, 2.5]])
    assert len(optimizer.result().nearly_optimal) == 2
    optimizer.tell([[3]], [[0, 30]])
    assert len(optimizer.result().nearly_optimal) == 4


def test_a_single_best_value_gives_its_size():
    problem = dm.Problem(lambda x: -200 - x @ x, BOX, {"gain": "max"})
    result = dm.minimize(problem, dm.CellMapping(21), epsilon="0.5 %")
    assert used(result) == pytest.approx([1]) and -201 < result.nearly_optimal.F.min() < -200.5


@pytest.mark.parametrize("method", [dm.NSGA2(20), dm.Islands(dm.NSGA2(20), 2)])
def test_a_long_run_fixes_it_and_resumes_to_the_same(method, tmp_path, monkeypatch):
    monkeypatch.setattr(best, "_ALL_HELD", 100)
    problem = dm.problems.get("convex")
    whole = dm.minimize(problem, method, 2000, epsilon="5%")
    assert not np.allclose(used(whole), 0.05 * np.ptp(whole.F, axis=0))
    assert_same(whole, dm.minimize(problem, method, 2000, epsilon=used(whole)))
    for budget in (1000, 2000):
        dm.minimize(problem, method, budget, epsilon="5%", run_dir=tmp_path)
    assert_same(whole, dm.load(tmp_path))


def test_the_command_takes_stores_and_reports_it(tmp_path, capsys):
    command(capsys, "run", "rudolph", "--cells", 30, "--epsilon", "5%,0.1", "--out", tmp_path)
    facts = json.loads(command(capsys, "show", tmp_path, "--json")[1])
    assert facts["epsilon"] == ["5%", 0.1]
    assert facts["epsilon_used"] == pytest.approx([0.05 * np.ptp(facts["ranges"]["f1"]), 0.1])
    with pytest.raises(dm.InputError, match=r"epsilon was .*5%.* and is now .*6%"):
        dm.minimize(dm.problems.get("rudolph"), dm.CellMapping(30), epsilon=["6%", 0.1], run_dir=tmp_path)


@pytest.mark.parametrize("bad", ["5", "-5%", "five%", "nan%", "%"])
def test_a_bad_share_is_named(bad):
    with pytest.raises(dm.InputError, match=f"epsilon is '{bad}'; give .* such as '5%'"):
        dm.minimize(SPHERES, budget=10, epsilon=bad)
