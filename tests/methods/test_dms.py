import time

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import BOX, rows, two_spheres, undominated

import distmoo as dm
from distmoo.methods.direct.multisearch import Multisearch
from distmoo.pareto.dynamic import dynamic_front
from distmoo.runtime.objective.grading import grade


def iterations(problem, start):
    """After each iteration of the published method: the points polled, and the list as {point: step}."""
    spec = problem.spec
    evaluate = lambda X: grade(spec, X, np.array([problem.objective(x) for x in X], dtype=float))
    search = Multisearch(dm.DMS.paper(), spec, None)
    search.iterates.offer(evaluate(np.array([start])), 1.0)
    while True:
        iteration, polled = search.begin_in_step(), []
        try:
            X = next(iteration)
            polled = X.tolist()
            iteration.send(evaluate(X))
        except StopIteration:
            yield polled, {tuple(member.x.tolist()): member.step for member in search.iterates.members()}


def test_the_worked_example_of_the_paper():
    sp1 = lambda x: ((x[0] - 1) ** 2 + (x[0] - x[1]) ** 2, (x[0] - x[1]) ** 2 + (x[1] - 3) ** 2)
    steps = iterations(dm.Problem(sp1, [(-1, 5)] * 2), (1.5, 1.5))
    assert next(steps) == ([[2.5, 1.5], [1.5, 2.5], [0.5, 1.5], [1.5, 0.5]], {(1.5, 2.5): 1, (1.5, 1.5): 1})
    polled, listed = next(steps)
    assert polled == [[2.5, 2.5], [1.5, 3.5], [0.5, 2.5], [1.5, 1.5]]
    assert listed == {(1.5, 2.5): 1, (1.5, 1.5): 1, (2.5, 2.5): 1}
    assert next(steps)[1] == {(1.5, 1.5): 0.5, (2.5, 2.5): 1, (1.5, 2.5): 1}


def test_the_worked_example_of_the_thesis_on_pattern_search():
    steps = iterations(dm.problems.get("zdt2", n=2), (0.5, 0.5))
    assert next(steps) == ([], {(0.5, 0.5): 0.5})
    assert next(steps) == ([[1, 0.5], [0.5, 1], [0, 0.5], [0.5, 0]], {(0, 0.5): 0.5, (0.5, 0): 0.5})
    polled, listed = next(steps)
    assert rows(polled) == rows([[0, 1], [0.5, 0.5], [0, 0]]) and listed == {(0, 0): 0.5, (0.5, 0): 0.5}


@pytest.mark.parametrize(
    ("name", "end", "gamma"),
    [
        ("zdt1", (1, 0), 0.044),
        ("zdt2", (1, 0), 0.010),
        ("zdt3", (0.85183, -0.77337), 0.537),
        ("zdt4", (1, 0), 0.125),
    ],
)
def test_the_published_gaps(name, end, gamma):
    F = dm.minimize(dm.problems.get(name), dm.DMS.paper(), 20_000).F
    assert round(np.diff(np.sort(np.vstack([F, (0, 1), end]), axis=0), axis=0).max(), 3) == gamma


VARIANTS = [
    *({"start": start} for start in ("centre", "line", "random")),
    *({"poll": poll} for poll in ("orthogonal", "random", "winners")),
    {"step_per_direction": True}, {"opportunistic": True}, {"sufficient_decrease": 0.1}, {"order": "queue"},
    {"select": "single"}, {"expand": 2, "contract": 0.25}, {"scaled": False}, {"asynchronous": True},
]  # fmt: skip


@pytest.mark.parametrize("settings", VARIANTS, ids=str)
def test_every_variant_converges(settings):
    shifted = lambda x: two_spheres(x - 0.3)
    X = dm.minimize(dm.Problem(shifted, BOX), dm.DMS(**settings), 2000).X - 0.3
    assert np.median(abs(X - np.clip(X, [0, 0], [2, 0])).max(axis=1)) < 0.05
    bowl = dm.Problem(lambda x: (x[0] - 1 / 3) ** 2 + 5 * (x[0] + x[1]) ** 2, BOX, 1)
    result = dm.minimize(bowl, dm.DMS(**settings), 20_000)
    assert result.status == "finished" and result.F[0, 0] < 1e-10


def test_dense_directions_pass_a_kink_that_stops_coordinates():
    kink = dm.Problem(lambda x: 3 * abs(x[0] - x[1]) + x[0] + x[1], [(-1, 1)] * 2, 1)
    best = lambda poll: dm.minimize(
        kink, dm.DMS(poll=poll, expand=2, explore=False), 3000, initial=[0.5, 0.5]
    ).F[0, 0]
    assert best("coordinate") == 1 and best("orthogonal") < 0


def test_an_infeasible_start_finds_a_small_feasible_region():
    problem = dm.Problem(
        lambda x: (*two_spheres(x), np.hypot(x[0] - 3.3, x[1] + 2.7) - 0.01), BOX, constraints=1
    )
    assert len(dm.minimize(problem, dm.DMS(), 400, initial=[-5, 5]).X) > 3


def test_a_successful_search_step_skips_the_poll(calls):
    def halve(X, F, centre, steps, rng):
        assert X.shape == (1, 2) and F.shape == (1, 1) and steps.tolist() == [2.5, 2.5]
        return centre / 2

    dm.minimize(dm.Problem(calls.around(lambda x: x @ x), BOX, 1), dm.DMS(search=halve), 4, initial=[4, 4])
    assert calls.X[:, 0].tolist() == [4, 2, 1, 0.5]


def test_idle_workers_are_mentioned_once(caplog):
    problem = dm.Problem(lambda x: time.sleep(0.01) or two_spheres(x), BOX)
    dm.minimize(problem, dm.DMS(opportunistic=True, centres=1), 20, workers=2)
    assert caplog.text.count("workers idle") == 1


@given(st.integers(0, 10**6), st.integers(1, 5), st.sampled_from([4, 1000]))
def test_a_dynamic_front_equals_brute_force(seed, k, levels):
    rng = np.random.default_rng(seed)
    F = np.rint(
        levels * (rng.dirichlet(np.ones(k), 700) + rng.random((700, 1)) * np.linspace(0.5, 0, 700)[:, None])
    )
    front, members = dynamic_front(k), set()
    for first in range(0, 700, 70):
        taken, dropped = front.offer(F[first : first + 70], first)
        members = (members | set(taken)) - set(dropped)
    assert rows(F[list(members)]) == sorted(set(rows(F[undominated(F)])))
