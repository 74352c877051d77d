import numpy as np
import pytest
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.variable import Integer, Real
from pymoo.problems import get_problem
from scipy.optimize import least_squares
from scipy.spatial import cKDTree
from scipy.special import jv

import distmoo as dm

get = dm.problems.get


def sample(problem, count=50):
    X = np.random.default_rng(0).uniform(*np.transpose(problem.bounds), (count, len(problem.bounds)))
    return X, np.array([problem.objective(x) for x in X])


CASES = [(f"zdt{i}", {}) for i in (1, 2, 3, 4, 6)] + [("kursawe", {})]
CASES += [(f"dtlz{i}", {"n": 9, "k": k}) for i in range(1, 8) for k in (3,)] + [("dtlz2", {"n": 9, "k": 5})]
CASES += [(f"wfg{i}", {"n": 12, "k": 3}) for i in range(1, 10)] + [("wfg1", {"n": 12, "k": 2})]


@pytest.mark.parametrize(("name", "options"), CASES)
def test_values_agree_with_pymoo(name, options):
    X, F = sample(get(name, **options))
    theirs = get_problem(name, **({"n_var": options["n"], "n_obj": options["k"]} if options else {}))
    np.testing.assert_allclose(F, theirs.evaluate(X), rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("number", range(1, 11))
def test_uf_values_agree_with_pygmo(number):
    pygmo = pytest.importorskip("pygmo")
    theirs, ours = pygmo.problem(pygmo.cec2009(number, False, 30)), get(f"uf{number}")
    X, F = sample(ours)
    np.testing.assert_array_equal(np.transpose(theirs.get_bounds()), ours.bounds)
    np.testing.assert_allclose(F, [theirs.fitness(x) for x in X], rtol=1e-9)


@pytest.mark.parametrize(
    "name", ["zdt1", "zdt2", "zdt3", "zdt6", "dtlz1", "dtlz2", "tanaka", "wfg2", "wfg4", "dtlz7"]
)
def test_a_long_run_comes_to_the_reference_front_and_never_passes_it(name):
    front, F = dm.problems.reference_front(get(name), 500), dm.minimize(get(name), dm.NSGA2(), 60_000).F
    assert np.median(cKDTree(F).query(front)[0]) < 0.02
    assert min((F - f).max(axis=1).min() for f in front) > -0.02


def test_the_antenna_is_the_sum_over_all_eleven_orders():
    X, values = sample(get("antenna"))
    orders, angles = np.arange(-5, 6), np.append(0, np.pi * (0.75 + np.arange(6) / 10))
    currents = (X[:, :6] + 1j * X[:, 6:])[:, abs(orders)]
    fields = (
        4
        * np.pi**2
        * abs((currents * (-1j) ** orders * jv(orders, 10)) @ np.exp(1j * np.outer(orders, angles))) ** 2
    )
    expected = np.column_stack(
        [-fields[:, 0], fields[:, 1:].max(axis=1), 2 * np.pi * (abs(currents) ** 2).sum(axis=1) - 1]
    )
    np.testing.assert_allclose(values, expected)


@pytest.mark.parametrize("rotate", [False, True])
def test_a_shifted_problem_reaches_every_point_of_the_original_and_no_other(rotate):
    moved = dm.problems.shifted(dm.Problem(lambda x: x, [(0, 1), (2, 5), (-1, 1)], 3), seed=3, rotate=rotate)
    low, high = np.transpose(moved.bounds)
    assert (low <= sample(moved, 500)[1]).all() and (high >= sample(moved, 500)[1]).all()
    for corner in np.where(np.random.default_rng(0).random((6, 3)) < 0.5, low + 1e-6, high - 1e-6):
        found = least_squares(lambda x: moved.objective(x) - corner, (low + high) / 2, bounds=(low, high))  # noqa: B023
        assert found.cost < 1e-8 and (abs(found.x - corner) > 0.01).any()


class Mixed(ElementwiseProblem):
    def __init__(self):
        super().__init__(
            vars={"teeth": Integer(bounds=(1, 9)), "width": Real(bounds=(0, 1))}, n_obj=2, n_ieq_constr=1
        )

    def _evaluate(self, x, out):
        out["F"], out["G"] = [[0] * x["teeth"] and x["teeth"] + x["width"], -x["teeth"]], [0.5 - x["width"]]


def test_a_pymoo_problem_comes_as_it_is():
    theirs = get_problem("welded_beam")
    result = dm.minimize(dm.Problem.from_pymoo(theirs), dm.NSGA2(20), 400)
    np.testing.assert_allclose(np.hstack([result.F, result.G]), np.hstack(theirs.evaluate(result.X)))
    mixed = dm.minimize(dm.Problem.from_pymoo(Mixed()), dm.NSGA2(20), 600)
    assert mixed.to_arrow()["teeth"].to_pylist() == list(range(1, 10)) and (mixed.X[:, 1] >= 0.5).all()
