"""The one Jacobian: its accuracy, its calls, and what it does where probes fail."""

import numpy as np
import pytest

import distmoo as dm
from distmoo.local.differences import CAREFUL, PLAIN, Differences, jacobians
from distmoo.model.points import Points
from distmoo.model.search import answered

SPEC = dm.Problem(lambda x: x, [(0, 2)] * 2, objectives=2).spec
X = np.array([[0.5, 1.0], [2.0, 0.0]])  # the second is in a corner
EXACT = np.array([[[2 * a, 1], [b, a]] for a, b in X])


def slopes(differences, own=None, constant=0.0, fails=lambda X: np.zeros(len(X), bool)):
    """The Jacobians at X, and the calls that they took."""
    asked = []

    def evaluate(X):
        np.testing.assert_array_equal(SPEC.repair(X), X)
        asked.append(len(X))
        values = np.column_stack([X[:, 0] ** 2 + X[:, 1] + constant, X.prod(axis=1)])
        values[fails(X)] = np.nan
        return Points(X, values, np.where(fails(X), np.inf, 0), 2)

    J = answered(jacobians(evaluate(X), SPEC, own, differences), evaluate)
    return J, sum(asked[1:])


@pytest.mark.parametrize(("differences", "calls"), [(PLAIN, 4), (CAREFUL, 4), (Differences(1e-2, True), 8)])
def test_slopes_are_right_within_and_on_the_bounds(differences, calls):
    J, spent = slopes(differences)
    np.testing.assert_allclose(J, EXACT, atol=1e-6)
    assert spent == calls


def test_a_large_constant_widens_the_step():
    assert abs(slopes(PLAIN, constant=1e10)[0] - EXACT).max() > 0.5
    np.testing.assert_allclose(slopes(CAREFUL, constant=1e10)[0], EXACT, atol=1e-3)


def test_only_a_probe_that_fails_is_tried_again():
    fails = lambda X: (X[:, 0] > 0.5) & (X[:, 0] < 1)
    assert np.isnan(slopes(Differences(unknown=np.nan), fails=fails)[0][0, :, 0]).all()
    for differences, calls in (CAREFUL, 5), (Differences(central=True), 8):
        J, spent = slopes(differences, fails=fails)
        np.testing.assert_allclose(J, EXACT, atol=1e-6)
        assert spent == calls


def test_the_problems_own_jacobian_costs_no_call_and_can_be_backed_up():
    J, spent = slopes(CAREFUL, own=lambda points: EXACT)
    assert J is EXACT and spent == 0
    J, _ = slopes(Differences(backs_up=True), own=lambda points: EXACT * np.nan)
    np.testing.assert_allclose(J, EXACT, atol=1e-6)
