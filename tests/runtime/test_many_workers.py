"""The driver: asynchronous runs of the default, rounds of a given size, and `ask(n)`."""

import os
import signal
import time

import numpy as np
import pytest
from support import BOX, assert_same, two_spheres
from water_networks import HANOI, LOOPS

import distmoo as dm
from distmoo.methods.default import Default
from distmoo.methods.portfolio.portfolio import Portfolio
from distmoo.runtime.workers.workers import Workers

MIXED = [(-5, 5), dm.Integer(-5, 5), dm.Choice(["a", "b"])]
ITERATED = {
    "default": None,
    "dms": dm.DMS(),
    "explore": dm.Explore(),
    "nsga2": dm.NSGA2(20),
    "moead": dm.MOEAD(8),
    "mopso": dm.MOPSO(8),
    "memetic": dm.NSGA2(8, local_search=dm.DDS()),
}


def uneven(folder, longest=9, **options):
    """A command that takes up to so many tenths of a second, and logs each call that ends."""
    script = f"""
        began=$EPOCHREALTIME; sleep 0.$((RANDOM % {longest} + 1)); echo $began $EPOCHREALTIME $1 $2 >> "$0/log"
        awk "BEGIN {{ print ($1)^2 + ($2)^2, ($1 - 2)^2 + ($2)^2 }}"
    """
    return dm.Problem(dm.Command(["bash", "-c", script, str(folder), "{x}"]), BOX, **options)


def in_rounds(variables=BOX, **options):
    rounds = []

    def objective(X):
        rounds.append(X.copy())
        return np.column_stack([(X**2).sum(axis=1), ((X - 1) ** 2).sum(axis=1)])

    return dm.Problem(objective, variables, vectorized=True, **options), rounds


def test_the_default_gives_each_of_many_workers_a_point_of_its_own(tmp_path, caplog):
    result = dm.minimize(uneven(tmp_path), budget=72, workers=24, run_dir=tmp_path / "run")
    log = np.loadtxt(tmp_path / "log")
    at_once = [((log[:, 0] <= began) & (began < log[:, 1])).sum() for began in log[:, 0]]
    assert max(at_once) > 12 and len(np.unique(result.evaluations.X, axis=0)) == 72
    assert "24, busy" in str(result) and "24, busy" in str(dm.load(tmp_path / "run"))
    assert not caplog.records


@pytest.mark.parametrize("workers", [(8, 1), (2, 8, 3)])
def test_it_is_replayed_on_any_number_of_workers(workers, tmp_path, caplog):
    known = np.empty((0, 2))
    for turn, count in enumerate(workers):
        budget = 20 + 6 * turn
        result = dm.minimize(uneven(tmp_path, 1), budget=budget, workers=count, run_dir=tmp_path / "run")
        np.testing.assert_array_equal(result.evaluations.X[: len(known)], known)
        known = result.evaluations.X
        assert len(known) == budget
    assert not caplog.records


def test_the_default_searches_for_families_asynchronously_too():
    def objective(x):
        well = (x[1] ** 2 - 1) ** 2
        return x[0] ** 2 + well, (x[0] - 1) ** 2 + well

    problem = dm.Problem(None, [(-2, 2)] * 2)
    optimizer, rng = dm.Optimizer(problem, budget=500, epsilon=0.1), np.random.default_rng(0)
    out = list(optimizer.ask(32))
    while out:
        x = out.pop(rng.integers(len(out)))
        optimizer.tell([x], [objective(x)])
        out += list(optimizer.ask(1))
        assert len(out) == 32 or optimizer.done or optimizer._room() < 32
    assert sorted(round(family.X[:, 1].mean()) for family in optimizer.result().families) == [-1, 1]


def test_a_kill_loses_no_call_that_had_ended(tmp_path, caplog):
    problem = uneven(tmp_path, 3)
    if (child := os.fork()) == 0:
        dm.minimize(problem, budget=60, workers=8, run_dir=tmp_path / "run")
        os._exit(0)
    log = tmp_path / "log"
    while not (log.exists() and len(log.read_text().splitlines()) > 20):
        time.sleep(0.02)
    os.kill(child, signal.SIGKILL)
    os.waitpid(child, 0)
    stored = dm.load(tmp_path / "run").evaluations.X
    result = dm.minimize(problem, budget=60, workers=6, run_dir=tmp_path / "run", recheck=False)
    assert len(stored) > 8 and result.n_evaluations == 60 and "cannot be replayed" not in caplog.text
    assert {tuple(x) for x in stored} <= {tuple(x) for x in result.evaluations.X}


def test_workers_that_join_later_make_the_run_asynchronous(tmp_path, monkeypatch):
    counts = iter([2] * 3 + [8] * 1000)
    monkeypatch.setattr(Workers, "count", property(lambda _: next(counts)))
    dm.minimize(uneven(tmp_path, 2), budget=40, workers=8, recheck=False)
    log = np.loadtxt(tmp_path / "log")
    late = np.sort(log[:, 0])[20:]
    assert max(((log[:, 0] <= began) & (began < log[:, 1])).sum() for began in late) > 4


def test_replicates_are_asynchronous_too(tmp_path):
    result = dm.minimize(uneven(tmp_path, 1, noisy=True, replicates=3), budget=60, workers=8)
    assert result.n_evaluations == 60 and set(result.to_arrow()["replicates"].to_pylist()) == {3}


def test_with_a_batch_one_seed_gives_one_result_on_any_workers(tmp_path):
    few, many = (dm.minimize(uneven(tmp_path, 1), budget=24, batch=12, workers=count) for count in (4, 12))
    assert_same(few, many)


@pytest.mark.parametrize("method", ITERATED.values(), ids=ITERATED)
def test_each_round_has_the_size_of_the_batch(method):
    problem, rounds = in_rounds(MIXED if method is None else BOX)
    dm.minimize(problem, method, 65, batch=12, recheck=False)
    assert list(map(len, rounds)) == [12] * 5 + [5]
    assert len(np.unique(np.vstack(rounds), axis=0)) == 65


def test_the_default_fills_its_rounds_beyond_the_model_step():
    problem, rounds = in_rounds([(-5, 5)] * 3)
    assert Default().resolved(problem, 6000).modelled < 200
    dm.minimize(problem, budget=6000, batch=300, recheck=False)
    assert set(map(len, rounds[2:])) == {300}  # until a call has succeeded, only 50 are tried


def test_a_method_reads_the_batch_from_its_context_and_its_own_comes_first():
    for method, size in ((dm.Explore(), 12), (dm.Explore(batch=5), 5), (dm.DMS(model=True, batch=5), 5)):
        problem, rounds = in_rounds()
        dm.minimize(problem, method, 120, batch=12, recheck=False)
        assert np.median([len(X) for X in rounds[5:]]) == size


@pytest.mark.parametrize("method", ITERATED.values(), ids=ITERATED)
def test_a_laboratory_gets_twelve_new_samples_each_time_also_while_others_are_out(method, tmp_path, caplog):
    job = dm.Problem(None, BOX), method, 66
    with dm.Optimizer(*job, run_dir=tmp_path) as optimizer:
        asked = [optimizer.ask(12), optimizer.ask(12)]
        for _ in range(2):
            optimizer.tell(asked[-2][::-1], [two_spheres(x) for x in asked[-2][::-1]])
            asked.append(optimizer.ask(12))
    with dm.Optimizer(*job, run_dir=tmp_path) as optimizer:
        for X in asked[-2:]:
            optimizer.tell(X, [two_spheres(x) for x in X])
        while len(X := optimizer.ask(12)):
            asked.append(X)
            optimizer.tell(X, [two_spheres(x) for x in X])
    assert list(map(len, asked)) == [12] * 5 + [6] and len(np.unique(np.vstack(asked), axis=0)) == 66
    assert optimizer.result().n_evaluations == 66 and not caplog.records


def test_asking_ends_with_the_space():
    optimizer = dm.Optimizer(dm.Problem(None, [dm.Integer(0, 3)] * 2), budget=100)
    sizes = []
    while len(X := optimizer.ask(6)):
        sizes.append(len(X))
        optimizer.tell(X, [two_spheres(x) for x in X])
    assert sizes == [6, 6, 4] and optimizer.result().status == "exhausted"


def test_the_default_learns_from_points_that_it_never_asked_for(tmp_path, caplog):
    """Nothing else leads to the narrow well."""

    def objective(x):
        return [min(1 + x @ x / 100, 200 * ((x - 3.3) ** 2).sum())]

    job = dm.Problem(None, [(-5, 5)] * 3, 1), None, 70
    own = 3.3 + np.random.default_rng(0).uniform(-0.03, 0.03, (4, 3))
    with dm.Optimizer(*job, run_dir=tmp_path) as optimizer:
        optimizer.tell(own, [objective(x) for x in own])
        X = optimizer.ask(12)
        optimizer.tell(X, [objective(x) for x in X])
    with dm.Optimizer(*job, run_dir=tmp_path) as optimizer:
        while len(X := optimizer.ask(6)):
            optimizer.tell(X, [objective(x) for x in X])
    assert optimizer.result().F[0, 0] < min(map(objective, own))[0] / 2 and not caplog.records


def test_a_method_that_leaves_workers_idle_says_so_before_its_first_call(tmp_path, caplog):
    said = []
    dm.minimize(uneven(tmp_path, 1), dm.NSGA2(4), 8, workers=6, callback=lambda _: said.append(caplog.text))
    assert said[0].count("2 of the 6 workers idle") == caplog.text.count("idle") == 1


@pytest.mark.parametrize("name", ["batch", "n"])
def test_a_size_must_be_a_whole_number(name):
    with pytest.raises(dm.InputError, match=f"{name} is 0"):
        dm.Optimizer(dm.Problem(None, BOX), budget=9, batch=0 if name == "batch" else 1).ask(0)


def test_the_default_spends_its_budget_after_it_has_converged():
    result = dm.minimize(LOOPS.problem(with_resilience=False), budget=1000)
    assert result.n_evaluations == 1000 and result.F[0, 0] <= 480_000


def test_the_default_has_models_for_the_34_pipes_of_hanoi():
    assert Default().resolved(HANOI.problem(with_resilience=True), 1000).modelled >= 1000


def test_one_more_call_or_variable_changes_the_default_only_a_little():
    def settings(n, budget):
        method = Default().resolved(dm.Problem(two_spheres, [(0, 1)] * n), budget)
        return np.array([min(method.modelled, budget) / budget, method.opening.gaussian / 100])

    for n, budget in [(n, budget) for n in range(1, 60) for budget in (150, 1000, 3000, 10_000)]:
        assert abs(settings(n, budget + 1) - settings(n, budget)).max() < 0.05
        assert abs(settings(n + 1, budget) - settings(n, budget)).max() < 0.35


def test_a_population_of_the_default_may_begin_anew_while_other_turns_are_under_way():
    problem, rounds = in_rounds([(-2, 2)] * 2, objectives=1, equalities=1)
    dm.minimize(problem, Portfolio(dm.DMS(), 0, 8), 600, batch=40, recheck=False)
    assert sum(map(len, rounds)) == 600


def test_a_population_is_founded_although_its_first_generation_has_failed():
    optimizer = dm.Optimizer(dm.Problem(None, BOX), dm.NSGA2(8), 100)
    optimizer.tell(optimizer.ask(9)[:8], [None] * 8)  # one stays out, so the method is never idle
    for _ in range(4):
        X = optimizer.ask(12)
        optimizer.tell(X, [two_spheres(x) for x in X])
    assert np.isfinite(optimizer.result().population.F).all(axis=1).sum() == 8


def test_a_rounded_point_settles_one_that_was_asked_for_before_a_nearer_one():
    optimizer = dm.Optimizer(dm.Problem(None, BOX), dm.DMS(), 20, initial=[[1.226, 1.226], [1.231, 1.231]])
    first = optimizer.ask(1)
    optimizer.tell(first.round(2), [two_spheres(first[0])])
    assert optimizer.ask(1).tolist() == [[1.231, 1.231]]


def test_one_sample_that_stays_out_does_not_hold_up_the_default():
    optimizer = dm.Optimizer(dm.Problem(None, BOX, equalities=1), budget=200)
    optimizer.ask(1)
    while len(X := optimizer.ask(12)):
        optimizer.tell(X, [[*two_spheres(x), x.sum() - 1] for x in X])
    assert (abs(optimizer.result().evaluations.X.sum(axis=1) - 1) < 1e-8).any()
