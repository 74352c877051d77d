"""Budgets and failures, for every method."""

import os
import random
import time

import numba
import numpy as np
import pytest
from cases import (
    CASES,
    every_method,
    every_runtime_path,
    leading_methods,
    leading_point_methods,
    methods_where,
)
from support import BOX, assert_same, compiled_spheres, rows, two_spheres

import distmoo as dm


@every_method
def test_the_front_is_found_within_the_budget(case, calls):
    result = case.solve(dm.Problem(calls.around(two_spheres), BOX))
    assert result.n_evaluations == len(calls) <= case.budget
    assert np.abs(result.X - np.clip(result.X, [0, 0], [2, 0])).mean() < 0.5


@leading_methods
@pytest.mark.parametrize("budget", [1, 7, 101])
def test_a_budget_is_never_exceeded(case, calls, budget):
    try:
        result = case.solve(dm.Problem(calls.around(two_spheres), BOX, retries=1), budget=budget, workers=4)
    except dm.InputError as error:
        assert "budget" in str(error) and len(calls) == 0
    else:
        assert len(calls) - result.n_repeated == result.n_evaluations <= budget and result.n_repeated <= 6


@every_method
def test_a_compiled_objective_keeps_the_budget_too(case):
    assert 0 < case.solve(dm.Problem(compiled_spheres, BOX)).n_evaluations <= case.budget


@methods_where(lambda case: not case.continuous)
def test_a_small_space_is_exhausted(case, calls):
    result = case.solve(dm.Problem(calls.around(two_spheres), [dm.Integer(0, 3)] * 2), budget=100)
    assert len(calls) == len(set(rows(calls.X))) <= 16 and result.X.tolist() == [[0, 0], [1, 0], [2, 0]]
    assert result.status == ("finished" if case.ends else "exhausted")


@methods_where(
    lambda case: case.method.proposes_points() and not case.continuous and case.method != dm.Explore()
)
def test_noise_allows_repeats(case, calls):
    case.solve(dm.Problem(calls.around(two_spheres), [dm.Integer(0, 3)] * 2, noisy=True), budget=100)
    assert len(calls) > len(set(rows(calls.X)))


@leading_methods
def test_a_retry_recovers_and_a_lasting_failure_is_stored(case):
    tried, count = set(), []

    def objective(x):
        count.append(1)
        if x[0] > 3:
            raise RuntimeError("too hot")
        if tuple(x) not in tried:
            tried.add(tuple(x))
            raise OSError("no licence")
        return two_spheres(x)

    result = case.solve(dm.Problem(objective, BOX, retries=1), budget=2 * case.budget)
    assert len(result.X) > 2 and (result.X[:, 0] <= 3).all() and result.n_evaluations == len(count)
    assert set(result.failures.reason[result.failures.X[:, 0] > 3]) == {"RuntimeError: too hot"}


@leading_methods
def test_values_that_are_not_finite_fail_without_a_penalty(case, calls):
    bad = {-4: (np.nan, 0), -2: (np.inf, 0), 0: (0, -np.inf), 3: None}
    result = case.solve(
        dm.Problem(calls.around(lambda x: bad.get(np.floor(x[0]), two_spheres(x))), BOX), epsilon=1e6
    )
    assert result.n_failed == np.isin(np.floor(calls.X[:, 0]), list(bad)).sum() > 0
    assert len(result.X) and not np.isin(np.floor(result.nearly_optimal.X[:, 0]), list(bad)).any()


@leading_methods
def test_a_failing_start_is_left_for_others(case, calls):
    objective = calls.around(lambda x: two_spheres(x) if len(calls) > 10 else 1 / 0)
    assert len(case.solve(dm.Problem(objective, BOX)).X) > 0


@leading_methods
def test_a_run_in_which_all_fails_stops_early_and_can_be_mended(case, calls, tmp_path):
    result = case.solve(dm.Problem(calls.around(lambda x: 1 / 0), BOX), run_dir=tmp_path / "run")
    assert result.status == "failed" and "ZeroDivisionError" in result.message and len(calls) <= 50
    assert len(case.solve(dm.Problem(two_spheres, BOX), run_dir=tmp_path / "run").X) > 0


@numba.njit
def spinning(x):
    y = x[0]
    while x[0] > 4 and x[1] > 4 and y < 10:
        y = np.cos(y)
    return x[0] ** 2 + x[1] ** 2 + 0 * y, (x[0] - 2) ** 2 + x[1] ** 2


def sleeping(x):
    time.sleep(1e6 if x[0] > 4 and x[1] > 4 else 0)
    return two_spheres(x)


@every_runtime_path
def test_a_hanging_call_is_stopped(name):
    result = CASES[name].solve(
        dm.Problem(sleeping, BOX, timeout=0.3), workers=2, initial=[[4.5, 4.5], [0, 1]]
    )
    assert set(result.failures.reason) == {"timed out after 0.3 s"} and (result.failures.X > 4).all()
    assert len(result.X) > 2


@pytest.mark.parametrize("cluster", [None, "local"])
def test_spinning_compiled_code_is_stopped(cluster):
    result = dm.minimize(dm.Problem(spinning, BOX, timeout=1), dm.CellMapping(10), workers=1, cluster=cluster)
    assert result.failures.X.tolist() == [[4.5, 4.5]] and result.n_evaluations == 100


def crashing(x):
    if x[0] > 4.96 and x[1] > 4.9:
        os._exit(1)
    return two_spheres(x)


@every_runtime_path
def test_only_the_point_that_kills_its_worker_fails(name):
    initial = [[5, 5], [0, 1], [4.97, 4.97], [1, 1]]
    result = CASES[name].solve(dm.Problem(crashing, BOX), workers=2, initial=initial)
    assert (
        set(result.failures.reason) == {"the process ended with exit code 1"}
        and (result.failures.X > 4.9).all()
    )
    assert_same(result, CASES[name].solve(dm.Problem(crashing, BOX, timeout=60), initial=initial))


def test_a_shard_survives_a_point_that_kills_its_worker():
    result = dm.minimize(dm.Problem(crashing, BOX), dm.CellMapping(230), workers=2)
    assert result.n_failed == 2 and result.n_evaluations == 230**2


@every_runtime_path
def test_delays_do_not_change_the_result(name):
    def objective(x):
        time.sleep(random.random() / 1000)
        return two_spheres(x)

    first, *others = (CASES[name].solve(dm.Problem(objective, BOX), workers=count) for count in (1, 2, 4))
    for other in others:
        assert_same(first, other)


@leading_point_methods
def test_ask_and_tell_gives_what_minimize_does(case, tmp_path):
    arguments = dm.Problem(None, BOX), case.method, case.budget
    with dm.Optimizer(*arguments, seed=1, run_dir=tmp_path, **case.options) as optimizer:
        for _ in range(11):
            x = optimizer.ask()[-1]
            optimizer.tell(x, two_spheres(x))
    optimizer = dm.Optimizer(*arguments, seed=1, run_dir=tmp_path, **case.options)
    while len(X := optimizer.ask()):
        optimizer.tell(X[::-1], [two_spheres(x) for x in X[::-1]])
    expected = case.solve(dm.Problem(two_spheres, BOX))
    assert optimizer.done and optimizer.result().n_evaluations == expected.n_evaluations
    np.testing.assert_array_equal(optimizer.result().X, expected.X)
