import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize

from distmoo.local.directions import descend


def direction(J, open_ways, unit):
    v = np.empty(J.shape[1])
    descend(J.copy(), open_ways, unit, v)
    return v


def fliege_svaiter(J, open_ways):
    """The primal problem, by a general solver."""
    limits = [(None if down else 0, None if up else 0) for down, up in open_ways] + [(None, None)]
    return minimize(
        lambda z: z[-1] + z[:-1] @ z[:-1] / 2,
        np.zeros(J.shape[1] + 1),
        bounds=limits,
        constraints={"type": "ineq", "fun": lambda z: z[-1] - J @ z[:-1]},
        method="SLSQP",
        options={"ftol": 1e-14, "maxiter": 500},
    ).x[:-1]


@settings(max_examples=300)
@given(st.integers(0, 10**6), st.integers(1, 5), st.integers(1, 6), st.sampled_from([0, 0.3]))
def test_the_direction_solves_the_problem_of_fliege_and_svaiter(seed, k, n, closed):
    rng = np.random.default_rng(seed)
    J, open_ways = rng.normal(size=(k, n)) + rng.normal(size=n), rng.random((n, 2)) >= closed
    v, expected = direction(J, open_ways, False), fliege_svaiter(J, open_ways)
    assert (v[~open_ways[:, 0]] >= 0).all() and (v[~open_ways[:, 1]] <= 0).all()
    if np.linalg.norm(expected) > 1e-4:
        np.testing.assert_allclose(v, expected, atol=1e-5)
    else:
        assert (J @ v <= 1e-8).all()


def test_laras_direction_is_the_sum_of_unit_gradients():
    J = np.array([[3.0, 4.0], [0.0, 100.0]])
    np.testing.assert_allclose(2 * direction(J, np.ones((2, 2), bool), True), [-0.6, -1.8])


def test_an_objective_held_by_a_bound_does_not_stop_the_others():
    J, open_ways = np.array([[1.0, 0.0], [-1.0, 2.0]]), np.array([[False, True], [True, True]])
    assert direction(J, open_ways, False).tolist() == [0, -2]


def test_a_bad_jacobian_gives_no_direction():
    for bad in (np.nan, np.inf):
        assert direction(np.array([[bad, 1.0], [1.0, 1.0]]), np.ones((2, 2), bool), True).tolist() == [0, 0]
