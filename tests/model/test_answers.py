"""However an objective returns its values, they are read rightly or refused."""

import collections
import dataclasses
import types

import numba
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import distmoo as dm
from distmoo.model.points import Points
from distmoo.runtime.objective.objective import Objective, WorkerSetup

Row = collections.namedtuple("Row", ["mass", "note", "stress", "cost"])
Record = dataclasses.make_dataclass("Record", Row._fields)
NAMES = {"objectives": ["cost", "mass"], "constraints": ["stress"]}


def labelled(x):
    return {"mass": 2 * x, "note": 9 + 0 * x, "stress": -3 * x, "cost": x}


def values_of(objective, **options):
    result = dm.minimize(dm.Problem(objective, [(1, 2)], **{**NAMES, **options}), dm.CellMapping(3))
    return (np.hstack([result.F, result.G]) / result.X).round(12).tolist()


@pytest.mark.parametrize(
    "carry",
    [
        dict,
        pd.Series,
        lambda values: Row(**values),
        lambda values: Record(**values),
        lambda values: types.SimpleNamespace(**values),
        lambda values: pd.DataFrame([values]),
        lambda values: pd.Series(values).to_frame(),
        lambda values: pd.DataFrame([values]).to_records(index=False)[0],
        lambda values: pd.Series(values).rename(str.title),
        lambda values: values | {"note": "converged", "history": [1, 2]},
        lambda values: (pd.Series(values)[["mass", "cost"]], {"stress": values["stress"]}),
        lambda values: ((values["cost"], values["mass"]), (values["stress"],)),
        lambda values: (np.array([values["cost"], values["mass"]]), values["stress"]),
        lambda values: pd.Series([values["cost"], values["mass"], values["stress"]], ["a", "b", "c"]),
    ],
)
def test_labels_decide_in_whatever_carries_them_and_otherwise_the_order_does(carry):
    assert values_of(lambda x: carry(labelled(x[0]))) == [[1, 2, -3]]


@pytest.mark.parametrize(
    "carry",
    [
        dict,
        pd.DataFrame,
        pa.table,
        lambda values: Row(**values),
        lambda values: pd.DataFrame(values).to_records(),
        lambda values: pd.DataFrame(values).to_dict("records"),
        lambda values: ((values["cost"], values["mass"]), (values["stress"],)),
        lambda values: (np.column_stack([values["cost"], values["mass"]]), values["stress"]),
        lambda values: pd.DataFrame(np.column_stack([values["cost"], values["mass"], values["stress"]])),
    ],
)
def test_the_same_holds_for_a_vectorised_objective(carry):
    assert values_of(lambda X: carry(labelled(X[:, 0])), vectorized=True) == [[1, 2, -3]]


def test_and_for_a_compiled_one():
    assert values_of(numba.njit(lambda x: Row(2 * x[0], 9, -3 * x[0], x[0]))) == [[1, 2, -3]]


def test_values_that_were_only_counted_take_the_other_places():
    assert values_of(lambda x: pd.Series(labelled(x[0])).drop("note"), constraints=1) == [[1, 2, -3]]


@pytest.mark.parametrize(
    ("answer", "options", "message"),
    [
        (pd.Series({"mass": 1, "price": 2, "stress": 3}), {}, "no 'cost'"),
        ({"a": 1, "b": 2, "c": 3}, {}, "'a', 'b', 'c', and no 'cost'"),
        ({"a": 1, "b": 2}, {"objectives": 2, "constraints": 0}, "Name the values"),
        ({"cost": [1, 2], "mass": 1, "stress": 0}, {}, "2 numbers as cost"),
        (((1, 2), (3, 4)), {}, "4 values"),
        ({1.0, 2.0, 3.0}, {}, "a set"),
        (object(), {}, "object"),
    ],
)
def test_what_cannot_be_read_stops_at_the_first_call(answer, options, message, calls):
    with pytest.raises(dm.InputError, match=message):
        dm.minimize(dm.Problem(calls.around(lambda x: answer), [(1, 2)], **{**NAMES, **options}), budget=100)
    assert len(calls) == 1


@pytest.mark.parametrize(
    "failure",
    [
        np.ma.masked_equal([-999, 0], -999),
        (np.ma.masked_equal([-999], -999), [0]),
        {"f1": None, "f2": 0},
        {"f1": np.ma.masked, "f2": 0},
        pd.Series([pd.NA, 0]),
        {"error": "no mesh"},
        {},
    ],
)
def test_what_is_masked_or_missing_fails_its_point(failure):
    result = dm.minimize(
        dm.Problem(lambda x: failure if x[0] > 2 else (x[0], -x[0]), [(0, 4)]), dm.CellMapping(4)
    )
    assert (result.X.tolist(), result.n_failed) == ([[0.5], [1.5]], 2)


def test_a_masked_batch_fails_only_its_masked_rows():
    problem = dm.Problem(lambda X: np.ma.masked_less(X * [1, -1], -2), [(0, 4)], vectorized=True)
    assert dm.minimize(problem, dm.CellMapping(4)).n_failed == 2


def root(x):
    return np.emath.sqrt(x - 1)


@pytest.mark.parametrize(
    ("objective", "options"),
    [
        (lambda x: (x[0], root(x[0])), {}),
        (lambda x: np.array([x[0], root(x[0])], complex), {}),
        (lambda x: (x[0], root(x[0]).item(), None), {"outputs": 1}),
        (lambda x: {"f2": root(x[0]), "f1": x[0], "ignored": 1j}, {}),
        (lambda x: pd.Series({"f1": x[0], "f2": root(x[0])}), {}),
        (lambda X: np.hstack([X, root(X)]), {"vectorized": True}),
        (lambda X: np.ma.hstack([X, root(X)]), {"vectorized": True}),
        (lambda X: pd.DataFrame({"f1": X[:, 0], "f2": root(X[:, 0])}), {"vectorized": True}),
        (lambda X: [{"f1": x, "f2": root(x)} for x in X[:, 0]], {"vectorized": True}),
        (numba.njit(lambda x: (x[0], np.sqrt(x[0] - 1 + 0j))), {}),
    ],
)
def test_an_imaginary_part_fails_its_point(objective, options):
    result = dm.minimize(dm.Problem(objective, [(-1, 3)], **options), dm.CellMapping(2))
    assert (result.F.tolist(), result.failures.X.tolist(), result.n_repeated) == ([[2, 1]], [[0]], 0)
    assert list(result.failures.reason) == ["returned 0+1j for f2, which has an imaginary part"]


def test_also_from_a_hook():
    command = dm.Command(
        ["echo", "{x}"], read=lambda folder: root(float((folder / "stdout.txt").read_text()))
    )
    result = dm.minimize(dm.Problem(command, [(-1, 3)], 1), dm.CellMapping(2))
    assert result.F.tolist() == [[1]]
    assert list(result.failures.reason) == ["read returned 0+1j for f1, which has an imaginary part"]


@pytest.mark.parametrize("carry", [list, np.array, lambda rows: pd.DataFrame(rows, columns=["f1", "f2"])])
def test_also_when_it_is_told(carry):
    with dm.Optimizer(dm.Problem(None, [(-1, 3)]), dm.DMS(), 9) as optimizer:
        optimizer.tell([[2], [0]], carry([(2, 1 + 0j), (0, 1j)]))
    result = optimizer.result()
    assert (result.F.tolist(), result.failures.X.tolist()) == ([[2, 1]], [[0]])
    assert "imaginary part" in result.failures.reason[0]


def test_a_jacobian_with_an_imaginary_part_has_failed():
    problem = dm.Problem(lambda x: x[0], [(-1, 3)], 1, jacobian=lambda x: [root(x) + 0j])
    X = np.array([[2.0], [0.0]])
    J = Objective(problem, WorkerSetup()).jacobians(Points.unknown(problem.spec, X))
    np.testing.assert_array_equal(J.ravel(), [1, np.nan])
