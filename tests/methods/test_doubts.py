"""Where a method's steps stall or a cap is reached, the answer is right or the status says that it may not be."""

import signal
import subprocess
import sys

import numpy as np
import psutil
import pytest

import distmoo as dm

BOX = [(-5, 5.1)] * 2
DIAGONAL = np.linspace(-1, 1, 100)[:, None]


def spheres(x):
    return ((x - 1) ** 2).sum(), ((x + 1) ** 2).sum()


def rosenbrock(x):
    return (100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2).sum()


@pytest.mark.parametrize(
    ("objective", "declared", "least"),
    [
        (lambda x: (spheres(x)[0], x.sum()), {"constraints": 1}, 4),
        (lambda x: (spheres(x)[0], x.sum()), {"equalities": 1}, 4),
        (lambda x: (x.sum(), x @ x - 1), {"constraints": 1}, -2),
        (lambda x: spheres(x)[0] + 10 * abs(x[0] - 0.7 * x[1] - 0.3), {}, 0),
        (rosenbrock, {}, 0),
    ],
    ids=["slanted constraint", "equality", "ball", "kink", "valley"],
)
def test_direct_search_gets_past_what_no_poll_can_follow(objective, declared, least):
    result = dm.minimize(dm.Problem(objective, [(-5, 5)] * 4, objectives=1, **declared), dm.DMS())
    assert result.status == "finished" and result.F.min() == pytest.approx(least, abs=1e-3)


def test_direct_search_doubts_a_barrier_and_a_front_under_an_equality():
    barred = dm.Problem(lambda x: spheres(x)[0], BOX, objectives=1, feasible=lambda x: x[0] + 2 * x[1] < 0)
    circle = dm.Problem(lambda x: (*x, x @ x - 1), BOX, objectives=2, equalities=1)
    for problem, advice in ((barred, "as a constraint"), (circle, "Continuation")):
        result = dm.minimize(problem, dm.DMS())
        assert result.status == "doubtful" and advice in result.message


@pytest.mark.parametrize("depth", [12, 16])
def test_continuation_turns_onto_a_bound_and_onto_a_constraint(depth):
    bounded = dm.Problem(spheres, [(-5, 0.2), (-5, 5)])
    constrained = dm.Problem(lambda x: (*spheres(x), x[0] + 2 * x[1] - 0.5), BOX, constraints=1)
    for problem, least in ((bounded, 0.64), (constrained, 1.25)):
        result = dm.minimize(problem, dm.Continuation(depth), initial=[[-0.5, -0.5]])
        assert result.status == "finished" and result.F[:, 0].min() == pytest.approx(least, abs=1e-4)


def test_continuation_follows_the_facets_of_a_linear_problem():
    angles = np.linspace(0.1, 1.47, 8)
    normals = np.column_stack([np.cos(angles), np.sin(angles)])
    problem = dm.Problem(lambda x: (*x, *(-normals @ x - 1)), [(-2, 2)] * 2, constraints=8)
    result = dm.minimize(problem, dm.Continuation(14))
    assert result.status == "finished" and len(result.families) == 1
    assert (abs(result.G) < 1e-6).any(axis=0).all()


def test_a_curve_that_breaks_off_is_doubtful():
    problem = dm.Problem(lambda x: spheres(x) if abs(x.sum() - 0.3) > 0.2 else (np.nan, np.nan), BOX)
    result = dm.minimize(problem, dm.Continuation(14), initial=[[-0.5, -0.5]])
    assert result.status == "doubtful" and "breaks off" in result.message


@pytest.mark.parametrize("kind", [dm.StaticRecover, dm.DynamicRecover])
def test_a_covering_that_still_grows_in_its_last_round_is_doubtful(kind):
    hasty, whole = (
        dm.minimize(dm.Problem(spheres, BOX), kind(10, rounds=r), initial=[[0, 0]]) for r in (1, None)
    )
    assert hasty.status == "doubtful" and "raise rounds" in hasty.message
    assert whole.status == "finished" and whole.boxes.contains(DIAGONAL * [1, 1]).mean() > 0.95


def test_sampling_wins_boxes_back_in_many_variables():
    problem = dm.Problem(lambda X: [spheres(x) for x in X], [(-5, 5.1)] * 5, vectorized=True)
    assert dm.minimize(problem, dm.Sampling(20)).boxes.contains(DIAGONAL * np.ones(5)).all()


def test_a_chain_keeps_the_doubts_of_its_stages():
    cut_short = dm.Chain((dm.Continuation(20, starts=2), 1500), dm.RefineInCell(1))
    hasty = dm.Chain(dm.DS(steps=1), dm.Subdivision(4))
    for chain, advice in ((cut_short, "1,500 evaluations"), (hasty, "raise steps")):
        result = dm.minimize(dm.Problem(spheres, BOX), chain)
        assert result.status == "doubtful" and advice in result.message


def test_paths_that_end_early_are_doubtful():
    crawling = dm.minimize(dm.Problem(spheres, BOX), dm.DS(starts=1, spacing=0.001, steps=60))
    assert crawling.status == "doubtful" and "raise steps" in crawling.message
    barred = dm.Problem(lambda x: x, [(0, 1)] * 2, feasible=lambda x: x.sum() <= 1)
    blocked = dm.minimize(barred, dm.Control((1, 0.9)), initial=[[0.1, 0.7]])
    assert blocked.status == "doubtful" and blocked.paths.ends.status[0] == "blocked"


def test_control_reaches_a_tiny_target():
    problem = dm.Problem(lambda x: 1e-8 * np.array(spheres(x)), BOX)
    ends = dm.minimize(problem, dm.Control((4e-8, 4e-8)), initial=[[4, 3]]).paths.ends
    assert ends.status[0] == "reached"
    np.testing.assert_allclose(ends.F, 4e-8, rtol=1e-3)


def test_a_constant_makes_no_local_minimum_global():
    problem = dm.Problem(lambda x: 1e6 + (x[0] ** 2 - 1) ** 2 + 0.3 * x[0], [(-2, 2.1)], objectives=1)
    np.testing.assert_allclose(dm.minimize(problem, dm.DSBB()).minimizers.X, [[-1.0356]], atol=1e-3)


def test_a_stability_test_that_fails_is_doubtful():
    def neutral_in_part(z, p):
        return z + 1 + (p[0] > 0) * 2 * z * np.exp(-z)

    region = dm.stability_region(neutral_in_part, [(-1, 1)], 3)
    assert region.status == "doubtful" and "could not be judged" in region.message


def test_roots_that_never_run_out_are_doubtful():
    found = dm.find_roots(lambda x: np.sin(1 / x), [(1e-9, 1)], depth=4, vectorized=True)
    assert found.status == "doubtful" and "larger depth" in found.message


@pytest.mark.parametrize(
    "call",
    ["indicators.hypervolume(F[:80], [1.1] * 12, exact=True)", "indicators.igd_plus(F, F + 0)"],
)
def test_ctrl_c_ends_a_measure_that_would_take_long(call):
    script = f"""
import numpy as np, distmoo as dm
F = np.random.default_rng(0).dirichlet(np.ones(12), 400_000)
dm.indicators.igd_plus(F[:2], F[:2]), dm.indicators.hypervolume(F[:2], [1.1] * 12)
print(flush=True)
dm.{call}
"""
    with subprocess.Popen(
        [sys.executable, "-c", script], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as child:
        try:
            child.stdout.readline()
            with pytest.raises(subprocess.TimeoutExpired):
                child.wait(1)
            helpers = psutil.Process(child.pid).children()
            child.send_signal(signal.SIGINT)
            assert b"KeyboardInterrupt" in child.communicate(timeout=60)[1]
        finally:
            child.kill()
    assert not psutil.wait_procs(helpers, timeout=10)[1]


def test_polls_do_not_spend_a_budget_creeping_along_an_equality():
    problem = dm.Problem(lambda x: (x @ x, x.sum() - 1), [(-3, 3)] * 5, objectives=1, equalities=1)
    assert dm.minimize(problem, seed=1, budget=3000).F.min() == pytest.approx(0.2, abs=1e-5)


def test_direct_search_ends_within_a_narrow_feasible_region():
    def g06(x):
        inner, outer = (((x - (centre, 5)) ** 2).sum() for centre in (5, 6))
        return (x[0] - 10) ** 3 + (x[1] - 20) ** 3, 100 - inner, outer - 82.81

    result = dm.minimize(dm.Problem(g06, [(13, 100), (0, 100)], objectives=1, constraints=2), dm.DMS())
    assert result.F.min() == pytest.approx(-6961.81, abs=0.5)


def test_an_attractor_whose_map_fails_is_doubtful():
    region = dm.attractor(lambda x: x / 2 if x[0] < 1 else x * np.nan, BOX, 2)
    assert region.status == "doubtful" and "failed points" in region.message
