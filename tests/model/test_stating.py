"""Stating a problem: the forms that it can take, and the mistakes."""

import threading

import numba
import numpy as np
import pytest
from support import BOX, assert_same, compiled_spheres, run_python, two_spheres

import distmoo as dm

METHOD = dm.CellMapping(11)


@pytest.mark.parametrize(
    ("objective", "vectorized"),
    [
        (lambda x: list(two_spheres(x)), False),
        (lambda X: np.column_stack(two_spheres(X.T)), True),
        (compiled_spheres, False),
        (numba.njit(lambda x: np.array(compiled_spheres(x))), False),
        (numba.njit(lambda x: [compiled_spheres(x)[0], compiled_spheres(x)[1]]), False),
        (numba.njit(lambda X: np.column_stack(compiled_spheres(X.T))), True),
    ],
)
def test_every_form_of_objective_gives_one_result(objective, vectorized):
    expected = dm.minimize(dm.Problem(two_spheres, BOX), METHOD)
    assert_same(dm.minimize(dm.Problem(objective, BOX, vectorized=vectorized), METHOD, workers=2), expected)


def awkward(x):
    if x[0] > 4:
        raise ValueError("too far")
    if x[1] > 4:
        return None
    first = x[0]
    x[0] = 99.0
    return first**2, 1


@pytest.mark.parametrize("objective", [awkward, numba.njit(awkward)])
def test_errors_none_mixed_types_and_writing_to_x(objective):
    result = dm.minimize(dm.Problem(objective, BOX), METHOD)
    assert (result.X[:, 0] == 0).all() and len(result.X) == 10
    assert set(result.failures.reason) == {"ValueError: too far", "returned None"} and result.n_failed == 21


def test_only_the_failing_rows_of_a_vectorized_batch_fail():
    def objective(X):
        assert (X[:, 0] < 4).all()
        return np.column_stack(two_spheres(X.T))

    result = dm.minimize(dm.Problem(objective, BOX, vectorized=True), METHOD)
    assert result.n_failed == 11 and (result.failures.X[:, 0] > 4).all()


def test_classes_in_main_and_siblings_work_from_another_directory(tmp_path):
    (tmp_path / "sibling.py").write_text("def square(x): return x * x")
    (tmp_path / "late.py").write_text("SHIFT = 2")
    (tmp_path / "main.py").write_text(
        """
import distmoo as dm, sibling
class Model:
    def __call__(self, x):
        import late
        return sibling.square(x[0]) + x[1] ** 2, sibling.square(x[0] - late.SHIFT) + x[1] ** 2
for workers in (None, 2):
    print(dm.minimize(dm.Problem(Model(), [(-5, 5)] * 2), dm.CellMapping(5), workers=workers).X.tolist())
"""
    )
    assert run_python(tmp_path / "main.py", cwd="/").splitlines() == ["[[0.0, 0.0], [2.0, 0.0]]"] * 2


def test_an_objective_that_cannot_travel_is_refused(calls):
    lock = threading.Lock()
    with pytest.raises(dm.InputError, match=r"_thread\.lock.*on each worker"):
        dm.minimize(dm.Problem(calls.around(lambda x: lock and two_spheres(x)), BOX), METHOD, workers=2)
    assert len(calls) == 0


def test_a_wrong_count_of_values_stops_at_once(calls):
    for objective in (calls.around(lambda x: (1, 2, 3)), numba.njit(lambda x: (1, 2, 3))):
        with pytest.raises(dm.InputError, match=r"returned 3 values.*declares 2"):
            dm.minimize(dm.Problem(objective, BOX), METHOD)
    assert len(calls) == 1


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: dm.Problem(two_spheres, {"a": (0, 1), "b": (2, 1)}), r"b are \(2, 1\)"),
        (lambda: dm.Problem(two_spheres, [(0, 1), (0, np.inf)]), "x1.*finite"),
        (lambda: dm.Problem(two_spheres, [(np.nan, 1)]), "x0.*finite"),
        (lambda: dm.Problem(two_spheres, (0, 1)), "pair of numbers"),
        (lambda: dm.Problem(two_spheres, [dm.Integer(0, 1.5)]), "whole numbers"),
        (lambda: dm.Problem(two_spheres, BOX, {"mass": "maxi"}), "mean 'max'"),
        (lambda: dm.Problem(two_spheres, BOX, ["x0", "f"]), "'x0' is used 2 times"),
        (lambda: dm.Problem(two_spheres, BOX, vectorised=True), "mean 'vectorized'"),
        (lambda: dm.CellMapping(cels=3), "mean 'cells'"),
        (lambda: dm.CellMapping(0), "cells is 0"),
        (lambda: dm.CellMapping(3, "larra"), "mean 'lara'"),
        (lambda: dm.problems.get("rudolf"), "mean 'rudolph'"),
        (lambda: dm.minimize(dm.problems.get("pid"), dm.CellMapping(3, "lara")), "two objectives"),
        (lambda: dm.minimize(dm.problems.get("pid"), dm.CellMapping((3, 3))), "2 entries"),
        (lambda: dm.minimize(dm.problems.get("pid"), METHOD, epsilon=-1), "epsilon is -1"),
        (lambda: dm.minimize(dm.problems.get("pid"), METHOD, worker=2), "mean 'workers'"),
        (lambda: dm.minimize(dm.problems.get("pid"), METHOD, cluster="slurm"), "'local', 'auto'"),
        (lambda: dm.minimize(dm.Problem(numba.njit(lambda x: "text"), BOX), METHOD), "numba cannot compile"),
        (lambda: dm.minimize(dm.Problem(two_spheres, BOX, jacobian=lambda x: x), METHOD), r"shape \(2, 2\)"),
    ],
)
def test_a_mistake_names_the_value_and_the_fix(mistake, message):
    with pytest.raises(dm.InputError, match=message):
        mistake()
