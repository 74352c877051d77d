"""Comparisons, the model step and the default method."""

import numpy as np
import pandas as pd
import pytest
from support import BOX, command, two_spheres

import distmoo as dm
from distmoo.methods.direct.improvement import _tamed
from distmoo.pareto.profiles import ratios, scores


def test_a_comparison_resumes_and_is_the_same_in_parallel(tmp_path, calls):
    job = {"dms": dm.DMS(), "ga": dm.NSGA2(10)}, {"mine": dm.Problem(calls.around(two_spheres), BOX)}, 60
    dm.compare(*job, seeds=1, out=tmp_path / "out")
    table = dm.compare(*job, seeds=2, out=tmp_path / "out").table
    assert len(calls) == 4 * 60 and table["method"].tolist() == ["dms", "ga"] * 2
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "out/table.parquet"), pd.DataFrame(table))
    pd.testing.assert_frame_equal(
        pd.DataFrame(dm.compare(*job, seeds=2, workers=2).table), pd.DataFrame(table)
    )


def test_another_solvers_front_on_the_command_line(tmp_path, capsys):
    pd.DataFrame(dm.problems.reference_front(dm.problems.get("zdt1")), columns=["f1", "f2"]).to_csv(
        tmp_path / "best.csv"
    )
    words = "compare", "zdt1", "--method", "nsga2:population=10", "--budget", 50, "--out", tmp_path / "out"
    assert (
        command(capsys, *words, "--other", f"exact=zdt1={tmp_path}/best.csv", "--plot", tmp_path / "p.png")[0]
        == 0
    )
    table = pd.read_parquet(tmp_path / "out/table.parquet").groupby("method")["purity"].mean()
    assert table["exact"] == 1 > table["nsga2:population=10"] and (tmp_path / "p.png").exists()
    assert "0 files for zdt1" in command(capsys, *words, "--other", f"exact=zdt2={tmp_path}/best.csv")[2]


def test_scores_and_ratios_by_their_definitions():
    ours, theirs = np.array([[0.0, 1], [0.5, 0.6], [1, 0]]), np.array([[0.5, 0.5]])
    found = scores(ours, np.array([7.0, 2, 9]), [ours, theirs], np.array([[0, 1], [0.5, 0.5], [1, 0]]), 0.05)
    assert found["purity"] == 2 / 3 and found["solved_at"] == 9 and found["gamma"] == 0.6
    assert found["hypervolume"] == pytest.approx((0.5 * 0.1 + 0.5 * 0.5 + 0.1 * 1.1) / 1.21)
    assert ratios(np.array([[0.5, 0.25, 0]]), True).tolist() == [[1, 2, np.inf]]


def test_models_beat_polling_in_a_narrow_valley():
    turn = np.linalg.qr(np.random.default_rng(0).normal(size=(4, 4)))[0]
    problem = dm.Problem(
        lambda x: (((x - 1) @ turn) ** 2 @ [1, 10, 100, 1000], ((x + 2) ** 2).sum()), [(-5, 5)] * 4
    )
    modelled, plain = (dm.minimize(problem, dm.DMS(model=flag), 200) for flag in (True, False))
    assert dm.indicators.error_ratio(plain, modelled) > 0.8 > 0.2 > dm.indicators.error_ratio(modelled, plain)


def test_models_work_asynchronously_around_failures_with_whole_numbers():
    def objective(x):
        return (np.nan,) * 3 if x[0] < 0.3 else (*two_spheres(x), x[0] - 0.9)

    problem = dm.Problem(objective, [(-3, 3), dm.Integer(-3, 3)], constraints=1)
    result = dm.minimize(problem, dm.DMS(model=True, asynchronous=True), 150, workers=2)
    assert len(result.X) > 30 and result.n_failed < 60 and result.X[:, 0].max() <= 0.9


@pytest.mark.parametrize(
    ("budget", "name"), [(None, "portfolio (the default)"), (30, "portfolio (the default)")]
)
def test_the_summary_names_the_default(budget, name):
    assert name in str(
        dm.minimize(dm.Problem(lambda x: (x[0] ** 2, abs(x[0] - 0.01)), [(-1, 1)]), budget=budget)
    )


def test_the_default_keeps_its_choice_when_the_budget_grows(tmp_path, caplog):
    problem = dm.Problem(lambda x: (x[0], -x[0]), [dm.Integer(0, 40)])
    dm.minimize(problem, budget=20, run_dir=tmp_path)
    result = dm.minimize(problem, budget=5000, run_dir=tmp_path)
    assert len(result.X) == 41 and "cannot be replayed" not in caplog.text


def test_a_best_value_near_zero_does_not_make_the_others_look_far_off():
    ours, best = np.array([[1e-5]]), np.array([[1e-15]])
    found = scores(ours, np.ones(1), [ours, best], best, 0.05)
    assert found["hypervolume"] > 0.99 and found["igd_plus"] == pytest.approx(1e-5)


def test_models_see_past_a_penalty_among_few_values():
    assert 3 <= _tamed(np.array([1, 2, 3, 1, 2, 1e20]), is_constraint=False).max() < 10
