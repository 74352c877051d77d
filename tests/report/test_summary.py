"""What the summary says of progress, limits and families."""

import numpy as np
import pytest

import distmoo as dm
from distmoo.report.summary import facts


@pytest.mark.parametrize(("budget", "verdict"), [(60, "still moving"), (3000, "had settled")])
def test_the_late_gain_is_that_of_the_hypervolume(budget, verdict):
    result = dm.minimize(
        dm.Problem(lambda x: (x @ x, (x - 1) @ (x - 1)), [(-1, 2)] * 4), dm.NSGA2(10), budget
    )
    found = facts(result._outcome)
    assert 0.2 <= found["late_calls"] / budget <= 0.34 and verdict in str(result)
    F = (result.evaluations.F - result.F.min(axis=0)) / np.ptp(result.F, axis=0)
    before, after = (dm.indicators.hypervolume(part, (1.1, 1.1)) for part in (F[: -found["late_calls"]], F))
    assert found["late_gain"] == pytest.approx(1 - before / after, rel=0.01)
    assert "run the default method with this run as `initial`" in str(result)


def test_one_objective_gains_in_its_own_unit():
    result = dm.minimize(dm.Problem(lambda x: -x @ x, [(-4, 5)] * 5, {"gain": "max"}), dm.NSGA2(10), 200)
    found = facts(result._outcome)
    assert found["late_gain"] == result.F.max() - result.evaluations.F[: -found["late_calls"]].max() > 0


@pytest.mark.parametrize("method", [dm.NSGA2(20), dm.DMS()])
def test_a_resumed_run_has_the_same_gain(method, tmp_path):
    problem = dm.problems.get("convex")
    whole = facts(dm.minimize(problem, method, 500)._outcome)
    for budget in (450, 500):
        dm.minimize(problem, method, budget, run_dir=tmp_path)
    resumed = facts(dm.load(tmp_path)._outcome)
    assert (resumed["late_calls"], resumed["late_gain"]) == (whole["late_calls"], whole["late_gain"])


def test_it_names_what_is_active():
    def model(x):  # the front is y = max(0.5, 1 - x)
        return x[0], x[1] - x[0], x[0] - 9, 1000 * (1 - x[0] - x[1]), x[1]

    limits = {"height": (0.5, None)}
    problem = dm.Problem(model, [(0, 1), (0, 2)], constraints=["idle", "slope"], limits=limits)
    x = np.linspace(0, 1, 11)
    starts = np.vstack([[[0.9, 0.9], [0.35, 0.9]] * 6, np.column_stack([x, np.maximum(0.5, 1 - x) + 1e-9])])
    result = dm.minimize(problem, dm.NSGA2(20), 13, initial=starts)
    assert facts(result._outcome)["active"] == pytest.approx({"idle": 0, "slope": 6 / 11, "height": 6 / 11})
    assert "slope on 55% of the front, height on 55%" in str(result)


def test_a_long_description_is_cut_and_says_so():
    bounds = {f"a_name_that_is_rather_long_{i}": (0, 4) for i in range(2)}
    problem = dm.Problem(lambda X: np.cos(2 * np.pi * X).sum(axis=1), bounds, 1, vectorized=True)
    result = dm.minimize(problem, dm.CellMapping(36))
    lines = str(result).split("\n")
    assert sum(line.endswith(", and 1 more") for line in lines) == 10 and "  … and 6 more" in lines
    assert max(map(len, lines)) <= 104 and len({family.description for family in result.families}) == 16
