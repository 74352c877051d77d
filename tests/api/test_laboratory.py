"""Ask and tell with what a laboratory really does."""

import numpy as np
import pandas as pd
import pytest
from support import BOX, assert_same, output_of, rows, start_python, two_spheres

import distmoo as dm


def test_a_rounded_point_settles_the_one_that_waits_in_any_units():
    bounds = [(1000, 1010), dm.Real(1e-9, np.pi, log=True), dm.Choice(["a", "b"])]
    optimizer = dm.Optimizer(dm.Problem(None, bounds), dm.NSGA2(20), 20)
    told = np.array([[float(f"{number:.4g}") for number in x] for x in optimizer.ask()])[::-1]
    optimizer.tell(told[:5], told[:5, :2])
    assert len(optimizer.ask()) == 15
    optimizer.tell(told[5:], told[5:, :2])
    assert optimizer.done
    np.testing.assert_allclose(optimizer.result().evaluations.X, told[::-1], rtol=1e-14)


def test_points_that_were_never_asked_for_count_enter_the_result_and_resume(tmp_path):
    def optimizer(budget):
        return dm.Optimizer(dm.Problem(None, BOX), dm.NSGA2(10), budget, run_dir=tmp_path)

    first = optimizer(25)
    asked = first.ask()
    own = np.array([[0.0, 0], [1, 0], [2, 0]])
    first.tell(own, [two_spheres(x) for x in own])
    assert rows(first.ask()) == rows(asked) and rows(first.result().X) == rows(own)
    second = optimizer(25)
    with pytest.raises(dm.InputError, match="newer Optimizer"):
        first.tell(own, own)
    while len(X := second.ask()):
        second.tell(X, [two_spheres(x) for x in X])
    result = second.result()
    assert result.n_evaluations == len(result.evaluations) == 25 and set(rows(own)) <= set(rows(result.X))
    assert_same(optimizer(25).result(), result)
    with optimizer(30) as third:
        assert len(third.ask()) == 5


def test_points_and_values_may_go_by_name():
    variables = {"gauge": dm.Real(1, 2, step=0.1), "alloy": dm.Choice(["tin", "gold"])}
    optimizer = dm.Optimizer(
        dm.Problem(None, variables, ["cost", "mass"], limits={"stress": (None, 5)}), budget=50
    )
    log = pd.DataFrame(
        {"mass": [1, 2], "alloy": ["gold", "tin"], "stress": [4, 6], "cost": [9, 3], "gauge": [1.3, 1.7]}
    )
    optimizer.tell(log, log)
    optimizer.tell({"alloy": "tin", "gauge": 1.2}, {"stress": 1, "mass": 5, "cost": 4})
    with pytest.raises(dm.InputError, match=r"1.25 is not a number from 1 to 2 in steps of 0.1"):
        optimizer.tell([1.25, "tin"], [1, 1, 1])
    optimizer.close()
    result = optimizer.result()
    assert np.hstack([result.X, result.F]).tolist() == [[1.2, 0, 4, 5], [1.3, 1, 9, 1]]


def test_labelled_rows_go_by_their_labels():
    log = pd.DataFrame({"b": [0.9], "a": [0.1]})
    for X in ([row for _, row in log.iterrows()], list(log.itertuples()), log.to_records()):
        optimizer = dm.Optimizer(dm.Problem(None, {"a": (0, 1), "b": (0, 1)}), budget=50)
        optimizer.tell(X, [(1, 2)])
        assert optimizer.result().X.tolist() == [[0.1, 0.9]]


def test_decimal_places_settle_points_on_a_log_scale_and_on_steps():
    problem = dm.Problem(None, [dm.Real(1e-5, 1, log=True), dm.Real(1, 2, step=1 / 16)])
    optimizer = dm.Optimizer(problem, dm.NSGA2(30), 100)
    first = optimizer.ask()
    optimizer.tell(first.round(3), first)
    assert not set(rows(first)) & set(rows(optimizer.ask()))


def test_a_script_that_ends_mid_run_is_quiet_and_goes_on_next_time(tmp_path):
    script = """
        import sys
        import distmoo as dm

        optimizer = dm.Optimizer(dm.Problem(None, [(0, 1)] * 2), dm.NSGA2(10), 50, run_dir=sys.argv[1])
        X = optimizer.ask()[:4]
        optimizer.tell(X, X)
        print(len(optimizer.ask()))
    """
    assert start_python(script, tmp_path).communicate() == ("6\n", "")
    assert output_of(start_python(script, tmp_path)) == "2\n"
