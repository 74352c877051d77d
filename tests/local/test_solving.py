"""The solver of one subproblem, its quadratic programmes, and the repair, against known answers."""

import numpy as np
import pytest

import distmoo as dm
from distmoo.local.quadratic import elastic_step, quadratic_step
from distmoo.local.repair import made_feasible
from distmoo.local.solving import solve
from distmoo.local.stepper import Stepper
from distmoo.local.subproblem import Subproblem
from distmoo.model.search import answered
from distmoo.pareto.frame import Frame
from distmoo.runtime.objective.grading import grade

LOWEST = Subproblem.weighted(Frame(np.zeros(1), np.ones(1)), np.ones(1))


def stated(objective, bounds, **counts):
    """A stepper, and a function that evaluates."""
    spec = dm.Problem(objective, bounds, objectives=1, **counts).spec
    evaluate = lambda X: grade(spec, X, np.array([objective(x) for x in X], float))
    return Stepper(spec, np.random.default_rng(0), None), evaluate


def rosenbrock(x):
    return [100 * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2]


def hock_schittkowski_71(x):
    return x[0] * x[3] * x[:3].sum() + x[2], 25 - x.prod(), x @ x - 40


def on_a_circle(x):
    """Full steps along the circle raise both the cost and the violation, which is the Maratos effect."""
    return 2 * (x @ x - 1) - x[0], x @ x - 1


@pytest.mark.parametrize(
    ("objective", "bounds", "counts", "start", "optimum"),
    [
        (rosenbrock, [(-2, 2)] * 2, {}, [-1.2, 1], [1, 1]),
        (on_a_circle, [(-2, 2)] * 2, {"equalities": 1}, [0, 1], [1, 0]),
        (
            hock_schittkowski_71,
            [(1, 5)] * 4,
            {"constraints": 1, "equalities": 1},
            [1, 5, 5, 1],
            [1, 4.743, 3.82115, 1.37941],
        ),
        # At the start, no step within the bounds keeps the linearised constraint.
        (lambda x: (x.sum(), 1 - x.prod()), [(0, 3)] * 2, {"constraints": 1}, [0.01, 0.02], [1, 1]),
    ],
)
def test_the_solver_ends_on_a_feasible_optimum(objective, bounds, counts, start, optimum):
    stepper, evaluate = stated(objective, bounds, **counts)
    point, failure = answered(solve(LOWEST, stepper, evaluate(np.array([start], float)), 60), evaluate)
    assert failure == "" and point.feasible[0]
    np.testing.assert_allclose(point.X[0], optimum, atol=1e-3)


def test_a_jump_to_a_huge_penalty_is_neither_crossed_nor_taken_for_an_optimum():
    stepper, evaluate = stated(lambda x: [-x[0] if x[0] < 0.5 else 1e300], [(0, 1)])
    point, failure = answered(solve(LOWEST, stepper, evaluate(np.array([[0.1]])), 60), evaluate)
    assert 0.499 < point.X[0, 0] < 0.5 and failure


@pytest.mark.parametrize("seed", range(5))
def test_a_quadratic_step_meets_the_conditions_for_an_optimum(seed):
    rng = np.random.default_rng(seed)
    factor, rows, gradient = rng.normal(size=(4, 4)), rng.normal(size=(6, 4)), rng.normal(size=4)
    offsets = -rows @ rng.normal(size=4) - rng.random(6)
    d, multipliers = quadratic_step(factor, gradient, rows, offsets)
    slack = offsets + rows @ d
    assert slack.max() < 1e-9 and multipliers.min() >= 0 and abs(multipliers @ slack) < 1e-8
    np.testing.assert_allclose(d, -factor @ factor.T @ (gradient + multipliers @ rows), atol=1e-8)


def test_rows_that_contradict_each_other_get_an_elastic_step():
    programme = np.eye(1), np.zeros(1), np.array([[-1.0], [1.0]]), np.array([2.0, -1.0])  # 2 ≤ d ≤ 1
    assert quadratic_step(*programme) is None
    assert elastic_step(*programme, np.array([2.0, 0.0]), 100.0)[0] == pytest.approx([1])


def test_a_repair_slides_along_a_bound_and_keeps_an_equality():
    objective = lambda x: (0, 1.8 - x[0] - 0.1 * x[1], x[2] - x[1] ** 2)
    stepper, evaluate = stated(objective, [(0, 1.7), (0, 2), (0, 4)], constraints=1, equalities=1)
    start = evaluate(np.array([[1.7, 0.2, 3.0]]))
    assert answered(made_feasible(stepper.spec, start, stepper.slopes), evaluate).feasible[0]
