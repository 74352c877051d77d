"""What every method must get right. A new method joins by adding itself to `cases.CASES`."""

import dataclasses

import numpy as np
import pytest
from cases import leading_methods
from support import BOX, assert_same, compiled_spheres, rows, two_spheres, undominated

import distmoo as dm

pytestmark = leading_methods


def test_every_kind_of_objective_and_worker_gives_the_same_result(case):
    result = case.solve(dm.Problem(two_spheres, BOX))
    assert_same(result, case.solve(dm.Problem(two_spheres, BOX), workers=2))
    compiled = dm.Problem(compiled_spheres, BOX)
    assert_same(case.solve(compiled, workers=3), case.solve(compiled, cluster="local"))


def test_a_fixed_variable_is_never_moved(case, calls):
    result = case.solve(dm.Problem(calls.around(two_spheres), [(-5, 5), (0, 0)]))
    assert (calls.X[:, 1] == 0).all() and len(result.X) > 1


def test_with_all_variables_fixed_there_is_one_call(case, calls):
    result = case.solve(dm.Problem(calls.around(two_spheres), [(1, 1), (0, 0)]))
    assert len(calls) == 1 and result.F.tolist() == [[1, 1]]


def test_whole_numbers_stay_whole_and_reach_both_ends(case, calls):
    objective = calls.around(lambda x: (x[0] + x[1] ** 2, 5 - x[0] + x[1] ** 2))
    problem = dm.Problem(objective, [dm.Integer(0, 5), (-5, 5)])
    if case.continuous:
        with pytest.raises(dm.InputError, match="whole number"):
            case.solve(problem)
        assert len(calls) == 0
    else:
        case.solve(problem)
        assert {0, 5} <= set(calls.X[:, 0]) <= set(range(6))


def test_the_sets_are_those_of_the_feasible_points_evaluated(case, calls):
    objective = lambda x: (two_spheres(x)[0], -two_spheres(x)[1], 1 - x[0])
    problem = dm.Problem(calls.around(objective), BOX, {"near": "min", "far": "max"}, constraints=1)
    result = case.solve(problem, epsilon=0.5)
    assert len(result.X) and (result.X[:, 0] >= 1).all() and (result.G <= 0).all()
    np.testing.assert_array_equal(np.hstack([result.F, result.G]), [objective(x) for x in result.X])
    assert undominated(result.F * [1, -1]).all() and set(rows(result.X)) <= set(rows(result.nearly_optimal.X))
    if not case.probes:
        X = np.unique(calls.X[calls.X[:, 0] >= 1], axis=0)
        F = np.array([two_spheres(x) for x in X])
        assert rows(result.X) == rows(X[undominated(F)])
        assert rows(result.nearly_optimal.X) == rows(X[undominated(F, 0.5)])


def test_an_infeasible_problem_says_so_and_shows_the_closest_points(case):
    result = case.solve(dm.Problem(lambda x: (*two_spheres(x), 1 + x[0] ** 2), BOX, constraints=1))
    assert (result.status, result.X.shape, result.F.shape, result.G.shape) == (
        "infeasible",
        (0, 2),
        (0, 2),
        (0, 1),
    )
    assert result.least_violating.G[0, 0] < 1.5 and (np.diff(result.least_violating.G[:, 0]) >= 0).all()


def test_the_objective_is_not_called_where_feasible_says_no(case, calls):
    result = case.solve(dm.Problem(calls.around(two_spheres), BOX, feasible=lambda x: x[0] >= 1))
    assert (calls.X[:, 0] >= 1).all() and result.n_evaluations == len(calls) and len(result.X)


@pytest.mark.parametrize(
    ("objective", "bounds", "k"),
    [
        (lambda x: (two_spheres(x)[0], 1.0), BOX, 2),
        (lambda x: two_spheres(x)[1], BOX, 1),
        (lambda x: (x[0] ** 2, (x[0] - 2) ** 2), BOX[:1], 2),
    ],
    ids=["constant", "one objective", "one variable"],
)
def test_degenerate_problems_work(case, calls, objective, bounds, k):
    if isinstance(case.method, dm.Control):
        case = dataclasses.replace(case, method=dataclasses.replace(case.method, target=(0,) * k))
    result = case.solve(dm.Problem(calls.around(objective), bounds, k))
    assert np.isfinite(calls.X).all() and np.isfinite(result.F).all() and result.F[:, 0].min() < 0.5
