import numpy as np
import pytest
from scipy.optimize import minimize

from distmoo.local.minimax import minimax_step


@pytest.mark.parametrize("seed", range(5))
def test_the_step_is_that_of_a_general_solver(seed):
    rng = np.random.default_rng(seed)
    factor = rng.normal(size=(4, 4)) + 2 * np.eye(4)
    hessian = np.linalg.inv(factor @ factor.T)
    rows = rng.normal(size=(5, 4))
    offsets = rng.normal(size=5)
    is_goal = np.arange(5) < 3
    reference = minimize(
        lambda z: z[4] + z[:4] @ hessian @ z[:4] / 2,
        np.zeros(5),
        constraints={"type": "ineq", "fun": lambda z: is_goal * z[4] - offsets - rows @ z[:4]},
    )
    step, multipliers = minimax_step(factor, rows, offsets, 3)
    assert np.linalg.norm(step - reference.x[:4]) < 0.02 * np.linalg.norm(step)
    assert multipliers[:3].sum() == pytest.approx(1)


def test_contradictory_constraints_give_no_step():
    rows = np.array([[1.0], [1.0], [-1.0]])
    assert minimax_step(np.eye(1), rows, np.array([0.0, 1, 1]), 1) is None
