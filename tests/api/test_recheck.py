"""Stored and given values are used only if today's model confirms them."""

import os
import signal
import time

import numba
import numpy as np
import pandas as pd
import pytest
from changed_models import KINDS, command_problem, function_problem, true_values
from support import BOX, assert_same, command, rows, two_spheres

import distmoo as dm

every_change = pytest.mark.parametrize(
    ("make", "change"), KINDS, ids=[f"{make.__name__}-{name}" for make, name in KINDS]
)


class Nothing(dm.PointMethod):
    def propose(self, run):
        yield from ()


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@every_change
def test_a_changed_model_is_refused_and_its_way_on_is_safe(tmp_path, make, change):
    run = tmp_path / "run"
    dm.minimize(make(tmp_path), dm.DMS(), 12, run_dir=run)
    before = contents(run)
    changed = make(tmp_path, **{change: 1.03})
    evidence = r"at x = .*, f1 was [\d.]+ and is now [\d.]+"
    with pytest.raises(dm.InputError, match=f"{evidence}.*another directory.*initial="):
        dm.minimize(changed, dm.DMS(), 20, run_dir=run)
    assert contents(run) == before
    result = dm.minimize(changed, dm.DMS(), 12, initial=run)
    np.testing.assert_allclose(result.F, true_values(result.X, 1.03), rtol=1e-9)
    assert "starts only" in str(result) and result.n_repeated == 3


@pytest.mark.parametrize(("changes", "rechecks"), [({}, 1), ({"string": "1.00"}, 3)])
def test_an_unchanged_model_goes_on_after_one_recheck_or_three(tmp_path, changes, rechecks):
    first = dm.minimize(function_problem(tmp_path), dm.DMS(), 40, run_dir=tmp_path / "run")
    problem = function_problem(tmp_path, calls := [], **changes)
    result = dm.minimize(problem, dm.DMS(), 60, run_dir=tmp_path / "run")
    assert (len(calls), result.n_repeated, len(result.evaluations)) == (20 + rechecks, rechecks, 60)
    assert len(set(rows(calls[:rechecks])) & set(rows(first.X))) == rechecks
    assert dm.load(tmp_path / "run").n_repeated == rechecks
    assert_same(result, dm.minimize(problem, dm.DMS(), 60))


@pytest.mark.parametrize(("method", "budget"), [(dm.CellMapping(6), None), (dm.DMS(), 30)])
def test_a_run_with_nothing_to_do_is_rechecked_only_after_an_edit(tmp_path, method, budget):
    def again(**changes):
        problem = function_problem(tmp_path, calls := [], **changes)
        return dm.minimize(problem, method, budget, run_dir=tmp_path / "run"), len(calls)

    first, _ = again()
    for changes, expected in (({}, 0), ({"string": "1.00"}, 3), ({"string": "1.00"}, 0)):
        result, count = again(**changes)
        assert count == expected and "This is the stored result" in str(result)
        assert_same(first, result)
    assert dm.load(tmp_path / "run").n_repeated == 3
    with pytest.raises(dm.InputError, match="Edited since: CONSTANT"):
        again(string="1.00", constant=1.03)


def test_a_file_that_the_objective_names_is_in_its_fingerprint(tmp_path):
    (path := tmp_path / "load.txt").write_text("1")
    problem = dm.Problem(lambda x: (x[0], float(path.read_text()) / x[0]), [(0.5, 2)])
    dm.minimize(problem, dm.CellMapping(9), run_dir=tmp_path / "run")
    path.write_text("1.3")
    with pytest.raises(dm.InputError, match=r"load\.txt"):
        dm.minimize(problem, dm.CellMapping(9), run_dir=tmp_path / "run")


def test_grids_without_a_front_or_without_listed_calls_are_rechecked(tmp_path):
    def shrinking(rate):
        return numba.njit(lambda x: (rate * x[0], rate * x[1] + 0.1))

    def optimise(function, bounds, cells, run_dir):
        return dm.minimize(dm.Problem(function, bounds), dm.CellMapping(cells), run_dir=run_dir)

    for solve in (dm.cell_map, optimise):
        folder = tmp_path / solve.__name__
        solve(shrinking(0.5), BOX, 9, run_dir=folder)
        with pytest.raises(dm.InputError, match="model has changed"):
            solve(shrinking(0.6), BOX, 9, run_dir=folder)


@pytest.mark.parametrize("way", ["requeued", "trusting", "told"])
def test_where_no_recheck_is_made(tmp_path, monkeypatch, way):
    problem = function_problem(tmp_path, calls := [])
    dm.minimize(problem, dm.DMS(), 20, run_dir=tmp_path / "run")
    monkeypatch.setenv("SLURM_RESTART_COUNT", str(int(way == "requeued")))
    if way == "told":
        with dm.Optimizer(problem, dm.DMS(), 30, run_dir=tmp_path / "run") as optimizer:
            assert len(optimizer.ask()) and len(calls) == 20
    else:
        result = dm.minimize(problem, dm.DMS(), 30, run_dir=tmp_path / "run", recheck=way != "trusting")
        assert (len(calls), result.n_repeated) == (30, 0)


def test_a_study_is_rechecked_unless_it_says_otherwise(tmp_path, capsys):
    (script := tmp_path / "sim.sh").write_text('echo "$1 -$1"')
    (study := tmp_path / "study.toml").write_text(
        'objectives = 2\n[variables]\nx = [1, 2]\n[command]\nrun = ["sh", "sim.sh", "{x}"]\n'
    )
    assert command(capsys, "run", study, "--budget", 5)[0] == 0
    script.write_text('echo "$1 -1$1"')
    code, _, error = command(capsys, "run", study, "--budget", 6)
    assert code == 2 and "Edited since: sim.sh" in error
    assert command(capsys, "run", study, "--budget", 6, "--no-recheck")[0] == 0
    study.write_text(f"recheck = false\n{study.read_text()}")
    assert command(capsys, "run", study, "--budget", 7)[0] == 0
    assert dm.load(tmp_path / "study.run").n_repeated == 0


@pytest.mark.parametrize(
    ("spread", "options"),
    [(1e-9, {}), (0.1, {}), (0.1, {"noisy": True}), (0.1, {"noisy": True, "replicates": 3})],
)
@pytest.mark.parametrize("objectives", [1, 2])
def test_jitter_and_noise_are_not_refused_and_a_large_change_is(tmp_path, spread, options, objectives):
    rng = np.random.default_rng(0)

    def problem(shift):
        noisy = lambda x: (two_spheres(x) + rng.normal(shift, spread, 2))[:objectives]
        return dm.Problem(noisy, BOX, objectives, **options)

    for budget in range(60, 100, 10):
        result = dm.minimize(problem(0), dm.NSGA2(10), budget, run_dir=tmp_path)
    assert "starts only" not in str(dm.minimize(problem(0), Nothing(), initial=result))
    assert spread < 0.1 or ("noisy=True" in str(result)) == (not options)
    with pytest.raises(dm.InputError, match="model has changed"):
        dm.minimize(problem(10), dm.NSGA2(10), 200, run_dir=tmp_path)


@pytest.mark.parametrize("form", ["%.3g", "%.2f"])
@pytest.mark.parametrize("factor", [1.0, 1.05])
def test_a_rounded_table_is_trusted_within_its_digits(tmp_path, form, factor):
    first = dm.minimize(function_problem(tmp_path), dm.NSGA2(20), 200)
    first.to_arrow().to_pandas().to_csv(tmp_path / "front.csv", float_format=form, index=False)
    job = function_problem(tmp_path, constant=factor), dm.DMS()
    for budget in (3, 6):  # the rounded rows are still the front when it resumes
        result = dm.minimize(*job, budget, initial=tmp_path / "front.csv", run_dir=tmp_path / "run")
    assert ("starts only" in str(result)) == (factor != 1)


def test_the_best_rows_of_another_model_are_evaluated_first(calls):
    old = dm.minimize(
        dm.Problem(lambda x: (x[0] + x[1], 1 / x[0] + x[1]), [(0.5, 2), (0, 1)]), dm.NSGA2(20), 400
    )
    problem = dm.Problem(calls.around(lambda x: (x[0] + x[1], 1.3 / x[0] + x[1])), [(0.5, 2), (0, 1)])
    result = dm.minimize(problem, budget=60, initial=old)
    assert len(calls) == 63 and set(rows(result.evaluations.X[:11])) <= set(rows(old.X))
    assert np.ptp(result.evaluations.X[:11, 0]) > 0.9 * np.ptp(old.X[:, 0])
    np.testing.assert_array_equal(result.F[:, 1], 1.3 / result.X[:, 0] + result.X[:, 1])
    grid = dm.minimize(problem, dm.CellMapping(5), budget=25, initial=old)
    assert grid.status == "finished" and (grid.F[:, 1] == 1.3 / grid.X[:, 0] + grid.X[:, 1]).all()


def test_a_higher_load_offers_no_design_above_its_limit():
    def beam(load):
        return dm.Problem(lambda x: (x[0], 1 / x[0], load / x[0]), [(1, 9)], limits={"stress": (None, 150)})

    result = dm.minimize(beam(390), dm.DMS(), 30, initial=dm.minimize(beam(300), dm.DMS(), 60))
    assert len(result) > 3 and (390 / result.X <= 150).all()


def test_a_model_that_now_fails_is_refused_with_the_reason(tmp_path):
    problem = command_problem(tmp_path)
    dm.minimize(problem, dm.DMS(), 5, run_dir=tmp_path / "run")
    (tmp_path / "data.txt").unlink()
    (tmp_path / "solver").write_text("#!/bin/sh\necho no licence >&2; exit 3")
    before = contents(tmp_path / "run")
    with pytest.raises(dm.InputError, match=r"now fails .*no licence.*Mend that"):
        dm.minimize(problem, dm.DMS(), 9, run_dir=tmp_path / "run")
    assert contents(tmp_path / "run") == before


def test_ctrl_c_during_a_recheck_changes_nothing(tmp_path, calls):
    def objective(x):
        if len(calls) == 21:
            os.kill(os.getpid(), signal.SIGINT)
        return two_spheres(x)

    problem = dm.Problem(calls.around(objective), BOX)
    first = dm.minimize(problem, dm.DMS(), 20, run_dir=tmp_path / "run")
    before = contents(tmp_path / "run")
    result = dm.minimize(problem, dm.DMS(), 40, run_dir=tmp_path / "run")
    assert result.status == "interrupted" and rows(result.X) == rows(first.X)
    assert contents(tmp_path / "run") == before


@pytest.mark.parametrize(
    ("method", "budgets"),
    [
        (dm.DMS(), (80, 120)),
        (dm.DMS(), (80, 80)),
        (dm.NSGA2(10), (80, 40)),
        (dm.CellMapping(25), (None, None)),
        (dm.Explore(), (200, 300)),
    ],
)
@pytest.mark.parametrize("compiled", [False, True])
def test_stored_points_pass_through_todays_feasible(tmp_path, method, budgets, compiled):
    objective = numba.njit(two_spheres) if compiled else two_spheres
    first = dm.minimize(dm.Problem(objective, BOX), method, budgets[0], epsilon=0.5, run_dir=tmp_path)
    assert (first.X[:, 0] <= 1).any()
    barred = dm.Problem(objective, BOX, feasible=lambda x: x[0] > 1)
    for options in ({"initial": first}, {"run_dir": tmp_path}, {"run_dir": tmp_path}):
        result = dm.minimize(barred, method, budgets[1], epsilon=0.5, **options)
        assert len(result) and (result.X[:, 0] > 1).all() and (result.nearly_optimal.X[:, 0] > 1).all()
    assert_same(result, dm.load(tmp_path))
    (
        tmp_path / "front.parquet"
    ).unlink()  # so that the front comes from the journal, as that of a killed run does
    assert rows(dm.load(tmp_path).X) == rows(result.X)


def test_a_told_point_that_feasible_bars_is_not_offered():
    optimizer = dm.Optimizer(dm.Problem(None, BOX, feasible=lambda x: x[0] > 1), dm.DMS(), 50)
    optimizer.tell([[0.5, 0], [1.5, 0]], [two_spheres([0.5, 0]), two_spheres([1.5, 0])])
    assert optimizer.result().X.tolist() == [[1.5, 0]]


def test_a_given_row_at_failed_at_is_a_failed_point(tmp_path):
    simulator = dm.Command(["sh", "-c", 'echo "$1 $((9 - $1))"', "sh", "{x0}"], failed_at=1e20)
    table = pd.DataFrame({"x0": [2, 3], "f1": [1e20, 3], "f2": [0, 6]})
    result = dm.minimize(dm.Problem(simulator, [dm.Integer(1, 5)]), dm.DMS(), initial=table, run_dir=tmp_path)
    assert result.X.ravel().tolist() == [1, 3, 4, 5] and "1 reused, 1 failed" in str(result)


def slopes(x):
    return np.array([[2 * x[0], 2 * x[1]], [2 * (x[0] - 2), 2 * x[1]]])


@pytest.mark.parametrize(
    ("jacobian", "evidence"),
    [
        (lambda x: 1 / 0, "ZeroDivisionError"),
        (lambda x: np.full((2, 2), np.nan), "no finite number"),
        (lambda x: -slopes(x), "predicts that f1 changes by .* and it changes by"),
        (lambda x: slopes(x) * [[1], [0.5]], "predicts that f2"),
    ],
)
def test_a_wrong_jacobian_is_refused_with_the_evidence(tmp_path, jacobian, evidence):
    with pytest.raises(dm.InputError, match=evidence):
        dm.minimize(dm.Problem(two_spheres, BOX, jacobian=jacobian), dm.Subdivision(6), run_dir=tmp_path)
    with pytest.raises(dm.InputError, match="jacobian"):
        dm.find_roots(two_spheres, BOX, jacobian=jacobian)
    assert not (tmp_path / "run.json").exists()


@pytest.mark.parametrize(
    ("objective", "feasible"),
    [
        (lambda x: two_spheres(x) if x[0] < 0 else None, None),
        (lambda x: np.add(two_spheres(x), 1e11), None),
        (two_spheres, lambda x: abs(x[1]) < 0.05),
    ],
    ids=["failing", "offset", "narrow"],
)
def test_a_wrong_sign_is_found_where_differences_are_hard_to_get(objective, feasible):
    with pytest.raises(dm.InputError, match="does not fit"):
        dm.minimize(dm.Problem(objective, BOX, feasible=feasible, jacobian=lambda x: -slopes(x)), dm.DMS(), 9)


@pytest.mark.parametrize(
    "objective",
    [
        two_spheres,
        lambda x: np.round(two_spheres(x), 2),
        lambda x: two_spheres(x) + np.random.default_rng().normal(0, 0.01, 2),
        lambda x: two_spheres(x) if x[0] < 0 else None,
    ],
    ids=["plain", "rounded", "noisy", "failing"],
)
def test_a_right_jacobian_passes_outside_the_budget(calls, objective):
    result = dm.minimize(dm.Problem(calls.around(objective), BOX, jacobian=slopes), dm.DMS(), 20)
    assert len(calls) == 20 + result.n_repeated and len(result.evaluations) == 20
    assert result.n_repeated == 2 or objective is not two_spheres


@pytest.mark.parametrize("options", [{}, {"timeout": 60}], ids=["actors", "sandboxes"])
def test_calls_that_share_a_scratch_file_stop_the_run(tmp_path, options):
    scratch = tmp_path / "temp.inp"

    def objective(x):
        (own := tmp_path / str(os.getpid())).write_bytes(x.tobytes())
        own.replace(scratch)
        time.sleep(0.01)
        return two_spheres(np.frombuffer(scratch.read_bytes()))

    job = dm.Problem(objective, BOX, **options), dm.NSGA2(20), 100
    with pytest.raises(dm.RunError, match=r"disturb each other: at x0 = .* was .* is now .*workers=1"):
        dm.minimize(*job, workers=2, run_dir=tmp_path / "run")
    stored = dm.load(tmp_path / "run")
    assert (stored.status, len(stored), stored.population) == ("failed", 0, None) and stored.n_repeated <= 8
    for options in ({"initial": tmp_path / "run"}, {"run_dir": tmp_path / "run"}):
        result = dm.minimize(*job, workers=1, **options)
        assert "starts only" in str(result) and rows(result.F) == rows([two_spheres(x) for x in result.X])


@pytest.mark.parametrize("spread", [0, 0.1])
def test_parallel_calls_that_keep_apart_cost_six_rechecks_at_most(calls, spread):
    noisy = lambda x: two_spheres(x) + np.random.default_rng().normal(0, spread, 2)
    result = dm.minimize(dm.Problem(calls.around(noisy), BOX), dm.NSGA2(20), 100, workers=2)
    assert result.status == "budget_spent" and len(calls) == 100 + result.n_repeated
    assert ("noisy=True" in str(result)) if spread else 3 <= result.n_repeated <= 6


PLACES = {
    "property": "class Model:\n    load = property(lambda self: LOAD)\nmodel = Model()\nload = lambda: model.load",
    "__init__": "class Model:\n    def __init__(self):\n        self.load = LOAD\nload = lambda: Model().load",
    "slots": "class Model:\n    __slots__ = ('load',)\nmodel = Model()\nmodel.load = LOAD\nload = lambda: model.load",
    "spline": "from scipy.interpolate import CubicSpline\ns = CubicSpline([0, 1], [LOAD, 1])\nload = lambda: s(0)",
    "long list": "hours = [1.0] * 8759 + [LOAD]\nload = lambda: hours[-1]",
    "beside a counter": "S = {'calls': 0, 'load': LOAD}\ndef load():\n    S['calls'] += 1\n    return S['load']",
    "beside odd objects": "from unittest.mock import Mock\nodd = Mock(), 10**5000\nload = lambda: odd and LOAD",
}


@pytest.mark.parametrize("code", PLACES.values(), ids=PLACES)
def test_the_fingerprint_finds_a_constant_where_python_keeps_it(tmp_path, code):
    def solve(load):
        names = {"__name__": "__main__"}
        exec(code.replace("LOAD", load) + "\nobjective = lambda x: (x[0], load() / x[0])", names)
        return dm.minimize(dm.Problem(names["objective"], [(0.5, 2)]), dm.CellMapping(5), run_dir=tmp_path)

    assert solve("1.0").n_repeated == solve("1.0").n_repeated == 0
    with pytest.raises(dm.InputError, match="Edited since"):
        solve("1.3")


def test_the_three_points_have_different_labels_and_outputs_count_after_an_edit():
    def problem(stronger="", price=1):
        def objective(x):
            mass = x["size"] + "abc".index(x["alloy"])
            return mass, (1.3 if x["alloy"] == stronger else 1) / mass, price * mass

        return dm.Problem(objective, {"size": (1, 2), "alloy": dm.Choice(list("abc"))}, outputs=1, named=True)

    first = dm.minimize(problem(), dm.CellMapping(9))
    for changed in (problem("a"), problem("b"), problem("c"), problem(price=2)):
        assert "starts only" in str(dm.minimize(changed, Nothing(), initial=first))


def test_rare_luck_is_no_change_of_a_noisy_model(tmp_path):
    rng = np.random.default_rng(0)
    problem = dm.Problem(lambda x: np.subtract(two_spheres(x), rng.random() < 0.05), BOX, noisy=True)
    for budget in range(200, 208):
        assert dm.minimize(problem, dm.NSGA2(20), budget, run_dir=tmp_path).n_evaluations == budget


def test_the_boxes_of_another_model_are_not_kept():
    moved = dm.Problem(lambda x: two_spheres(x + 3), BOX)
    result = dm.minimize(
        moved, dm.Subdivision(10), initial=dm.minimize(dm.Problem(two_spheres, BOX), dm.Sampling(8))
    )
    assert result.status == "finished" and result.F.min(axis=0).max() < 0.01


def test_a_barrier_that_is_taken_away_gives_the_front_back(tmp_path):
    first, barred, again = (
        dm.minimize(dm.Problem(two_spheres, BOX, feasible=feasible), dm.DMS(), 80, run_dir=tmp_path)
        for feasible in (None, lambda x: x[0] > 1.5, None)
    )
    assert len(barred) < len(first) and rows(again.X) == rows(first.X)


def test_values_that_were_mixed_without_a_recheck_are_rechecked_later(tmp_path):
    dm.minimize(function_problem(tmp_path), dm.DMS(), 40, run_dir=tmp_path / "run")
    job = function_problem(tmp_path, constant=1.3), dm.DMS(), 42
    dm.minimize(*job, run_dir=tmp_path / "run", recheck=False)
    with pytest.raises(dm.InputError, match="model has changed"):
        dm.minimize(*job, run_dir=tmp_path / "run")
