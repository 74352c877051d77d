import time

import moocore
import numpy as np
import pytest
from cases import CASES
from hypothesis import given
from hypothesis import strategies as st
from pareto_sets import convex_set
from pymoo.operators.crossover.sbx import cross_sbx
from scipy.stats import ks_2samp
from support import BOX, assert_same, command, rows, two_spheres, undominated

import distmoo as dm
from distmoo.methods.catalogue import METHODS
from distmoo.methods.evolution import islands
from distmoo.model.points import Points
from distmoo.operators.breeding import breed
from distmoo.operators.survival import survive
from distmoo.space.spacing import even_weights

get = dm.problems.get


def igd(problem, F):
    return moocore.igd(F, ref=dm.problems.reference_front(problem))


def as_points(F, violation):
    return Points(np.arange(len(F), dtype=float)[:, None], F, violation, F.shape[1])


@given(st.integers(0, 10**6), st.integers(1, 4), st.integers(1, 60), st.sampled_from([4, 10**6]))
def test_survivors_are_the_best_ranks_and_then_the_least_violating(seed, k, count, levels):
    rng = np.random.default_rng(seed)
    points = as_points(rng.integers(levels, size=(60, k)) * 1.0, rng.choice([0, 0, 0, 1, 2, np.inf], 60))
    rank = 100 + points.violation
    rank[points.feasible] = moocore.pareto_rank(points.F[points.feasible].repeat(2, axis=1))
    survivors, standing = survive(points[:25], points[25:], count)
    chosen = survivors.X[:, 0].astype(int)
    assert len(set(chosen)) == count and rank[chosen].tolist() == np.sort(rank)[:count].tolist()
    assert (np.diff(rank[chosen][np.argsort(standing)].clip(max=999)) >= 0).all()


@given(st.integers(0, 10**6), st.booleans())
def test_crowding_equals_naive_pruning(seed, even):
    t = np.sort(np.random.default_rng(seed).random(30))
    F = np.column_stack([t, (1 - t) ** 2])
    kept = list(range(30))
    while len(kept) > 12:
        gaps = abs(np.diff(F[kept] / np.ptp(F, axis=0), axis=0))
        each = (gaps[1:] + gaps[:-1]) / 2 + np.minimum(gaps[1:], gaps[:-1]) if even else gaps[1:] + gaps[:-1]
        del kept[1 + each.sum(axis=1).argmin()]
    points = as_points(F, np.zeros(30))
    assert sorted(survive(points[:9], points[9:], 12, even)[0].X[:, 0]) == kept


@pytest.mark.parametrize("eta", [15.0, 3.0])
def test_crossover_has_pymoos_distribution(eta):
    parents, stream = np.array([[0.02], [0.3]]), np.ones(1, np.uint64)
    ours = breed(
        stream, parents, np.zeros(2), np.array([[[0.0], [1], [0]]]), np.array([1, eta, 0, 20, 0]), 40_000
    )
    ours = ours.reshape(-1, 2)[abs(ours[::2, 0] - ours[1::2, 0]) > 0.15].ravel()  # of two different parents
    ones, rng = np.ones((10_000, 1)), np.random.default_rng(0)
    theirs = cross_sbx(
        parents[:, None] * ones, np.zeros(1), np.ones(1), eta * ones, ones, ones / 2, random_state=rng
    )
    theirs = theirs[:, abs(theirs[0, :, 0] - theirs[1, :, 0]) > 0.15].ravel()
    assert ks_2samp(ours, theirs).statistic < 0.1


def test_crossover_along_lines_keeps_to_the_line_and_reaches_beyond_the_parents():
    parents, box = np.array([[1.0, 2], [2, 4]]), np.array([[[-1e9] * 2, [1e9] * 2, [0, 0]]])
    X = breed(np.ones(1, np.uint64), parents, np.zeros(2), box, np.array([1, 15, 0, 20, 1]), 4000)
    X = X[abs(X).max(axis=1) < 1e4]  # children of one parent are mutated
    np.testing.assert_allclose(X[:, 1], 2 * X[:, 0], atol=1e-9)
    assert (abs(X[:, 0] - 1.5) > 0.5).mean() == pytest.approx(0.5, abs=0.05)


@pytest.mark.parametrize("rate", [0, 1e-20, 0.1, 0.6, 1])
def test_variables_mutate_at_their_rate(rate):
    parents, box = np.zeros((2, 200)), np.array([[[-1.0] * 200, [1.0] * 200, [0] * 200]])
    X = breed(np.ones(1, np.uint64), parents, np.zeros(2), box, np.array([0, 15, rate, 20, 0]), 500)
    assert (X != 0).mean() == pytest.approx(max(rate, 1 / 200), abs=0.005)  # no child is a mere copy


@pytest.mark.parametrize(("count", "k"), [(4, 5), (100, 2), (100, 3), (37, 4)])
def test_there_are_weights_for_any_population(count, k):
    weights = even_weights(count, k)
    assert len(set(rows(weights))) == count and np.allclose(weights.sum(axis=1), 1) and weights.min() >= 0


@pytest.mark.parametrize(
    "method",
    [
        dm.NSGA2(), dm.MODE(), dm.DEPS(), dm.PSOPS(),
        *(dm.MOPSO(at_bounds=rule) for rule in ("rebound", "wrap", "random")),
        *(dm.MOEAD(decomposition=kind) for kind in ("tchebycheff", "weighted-sum", "boundary-intersection")),
        dm.MOEAD(variation="de"), dm.MOEAD(variation="sbx", allocation=True),
        dm.EASubdivision(25), dm.DRA2(25),
    ],
    ids=lambda method: method.method_name,
)  # fmt: skip
def test_every_method_solves_a_shifted_problem(method):
    problem = dm.problems.shifted(get("zdt1", n=5), seed=2)
    assert igd(problem, dm.minimize(problem, method, 20_000).F) < 0.03


def test_moead_spreads_over_objectives_of_any_scale():
    problem = dm.Problem(lambda X: np.column_stack(two_spheres(X.T)) * [1, 1e6], BOX, vectorized=True)
    x = np.sort(dm.minimize(problem, dm.MOEAD(40), 4000).population.X[:, 0])
    assert np.diff([0, *x, 2]).max() < 0.35


def test_moead_keeps_four_workers_busy(tmp_path):
    def objective(x):
        with (tmp_path / "spans").open("a") as file:
            print(time.time(), time.sleep(0.2) or time.time(), file=file)
        return two_spheres(x)

    dm.minimize(dm.Problem(objective, BOX), dm.MOEAD(20), 40, workers=4)
    begins, ends = np.loadtxt(tmp_path / "spans").T
    assert np.median([((begins <= t) & (t < ends)).sum() for t in (begins + ends) / 2]) == 4


def test_the_nearly_optimal_variant_finds_all_nine_regions():
    result = dm.minimize(get("rudolph"), dm.NearlyOptimalNSGA2(), 20_000, epsilon=0.15)
    assert len(set(rows(np.rint(result.population.X / [6, 5])))) == 9


@pytest.mark.parametrize("name", ["zdt1", "dtlz2"])
def test_a_very_large_population_is_sorted_rightly(name):
    result = dm.minimize(get(name), dm.NSGA2(20_000), 40_000)
    assert len(result.population) == 20_000 and set(rows(result.X)) <= set(rows(result.population.X))


ARCHIPELAGO = dm.Islands(
    [dm.NSGA2(20), dm.MOEAD(20), dm.DEPS(20)], 5, topology="random", interval=4, replacement="worst"
)


def test_islands_are_the_same_anywhere_and_when_an_actor_dies(monkeypatch):
    import ray

    job = get("zdt3", n=6), ARCHIPELAGO, 3000
    expected, advance = dm.minimize(*job, workers=1), islands._Archipelago._advance
    assert expected.n_evaluations == 3000 and np.bincount(expected.population.island).tolist() == [20] * 5
    assert set(expected.migrations.generation) == set(range(4, 25, 4))
    assert_same(expected, dm.minimize(*job, workers=7))

    def kill_an_actor(self, generations):
        if self.generation == 8:
            ray.kill(next(iter(self._stage._steps.workers.pool._actors.values())))
        advance(self, generations)

    monkeypatch.setattr(islands._Archipelago, "_advance", kill_an_actor)
    result = dm.minimize(*job, workers=2, cluster="local")
    assert result.n_repeated > 0
    assert_same(expected, result)


def test_migration_beats_isolation_on_a_multimodal_problem():
    problem = dm.problems.shifted(get("zdt4"), seed=1)
    linked, apart = (
        [
            igd(problem, dm.minimize(problem, dm.Islands(dm.NSGA2(20), 8, topology=t), 16_000, seed=s).F)
            for s in range(7)
        ]
        for t in ("ring", "none")
    )
    assert np.median(linked) < np.median(apart) / 2


def test_islands_share_their_archive_and_lose_no_family(tmp_path, monkeypatch):
    migrate = islands._Archipelago._migrate
    begun_anew = []

    def regions(archipelago):
        members = Points.join([island.members for island in archipelago._islands])
        return set(rows(np.rint(members.X[undominated(members.F, 0.15)] / [6, 5])))

    def watched(archipelago):
        before = regions(archipelago)
        migrate(archipelago)
        assert regions(archipelago) >= before
        begun_anew.extend(island for island in archipelago._islands if island.generation == 0)

    job = get("rudolph"), dm.Islands(dm.NearlyOptimalNSGA2(10), 4, interval=5)
    with monkeypatch.context() as patch:
        patch.setattr(islands._Archipelago, "_migrate", watched)
        expected = dm.minimize(*job, 1600, epsilon=0.15, workers=1)
    assert begun_anew and expected.migrations.migrants.max() > 40
    dm.minimize(*job, 900, epsilon=0.15, workers=2, run_dir=tmp_path)
    assert_same(expected, dm.minimize(*job, 1600, epsilon=0.15, workers=3, run_dir=tmp_path))


def test_migrations_follow_a_given_topology():
    result = dm.minimize(
        get("zdt1"), dm.Islands(dm.MODE(8), 3, topology=[(0, 2)], interval=2, migrants=3), 100
    )
    assert result.migrations.to_arrow().to_pylist()[-1] == {
        "generation": 4,
        "source": 0,
        "target": 2,
        "migrants": 3,
    }
    with pytest.raises(dm.InputError, match="from 0 to 2"):
        dm.Islands(dm.MODE(), 3, topology=[(0, 3)])


@pytest.mark.parametrize(("name", "depth", "reference"), [("kursawe", 21, (-14, 1)), ("antenna", 60, (0, 5))])
def test_dynamic_recovering_improves_a_short_run(name, depth, reference):
    short = dm.minimize(get(name), dm.NSGA2(), 2000)
    better = dm.minimize(get(name), dm.DynamicRecover(depth), initial=short)
    before, after = (moocore.hypervolume(result.F, ref=reference) for result in (short, better))
    assert after > 1.01 * before


def test_static_recovering_only_adds_and_dynamic_recovering_moves():
    static, dynamic = (
        dm.minimize(get("convex"), kind(10), initial=[2, -2])
        for kind in (dm.StaticRecover, dm.DynamicRecover)
    )
    assert static.boxes.contains([2, -2]) and not dynamic.boxes.contains([2, -2])
    assert dynamic.boxes.contains(convex_set()).mean() > 0.8


SEVERAL_OBJECTIVES = [name for name in METHODS if name != "dsbb"]


@pytest.mark.parametrize("name", SEVERAL_OBJECTIVES)
def test_every_method_runs_from_the_command_line_and_from_a_study(name, tmp_path, capsys):
    needed = {"cells": 9, "depth": 6, "count": 2, "stages": '["dms"]', "target": "[1, 1]"}
    fields = METHODS[name].__dataclass_fields__
    settings = {
        key: value for key, value in needed.items() if key in fields and (key != "count" or name == "islands")
    }
    dm.minimize(get("convex"), dm.CellMapping(6), run_dir=tmp_path / "start")
    words = [word for key, value in settings.items() for word in ("--set", f"{key}={value}")]
    job = "--budget", 400, "--epsilon", 0.1, "--initial", tmp_path / "start", "--out", tmp_path / "line"
    assert command(capsys, "run", "convex", "--method", name, *words, *job)[0] == 0
    head = 'problem = "convex"\nbudget = 400\nepsilon = 0.1\ninitial = "start"\nout = "file"\n'
    head += f'[method]\nname = "{name}"\n'
    (tmp_path / "study.toml").write_text(
        head + "".join(f"{key} = {value}\n" for key, value in settings.items())
    )
    assert command(capsys, "run", tmp_path / "study.toml")[0] == 0
    assert_same(dm.load(tmp_path / "line"), dm.load(tmp_path / "file"))


def test_every_method_is_in_the_conformance_suite():
    listed = str([case.method.to_json() for case in CASES.values()])
    assert [name for name in SEVERAL_OBJECTIVES if f"'{name}'" not in listed] == []


@pytest.mark.parametrize("kind", [dm.NSGA2, dm.NSGA3, dm.MOEAD, dm.MODE, dm.MOPSO])
def test_given_points_may_fill_a_constrained_population(kind):
    problem = dm.Problem(lambda x: (*two_spheres(x), 0.5 - x[0]), BOX, constraints=1)
    earlier = dm.minimize(problem, budget=80)
    result = dm.minimize(problem, kind(12), 100, initial=earlier)
    assert len(earlier) >= 12 and result.n_evaluations == 100 and result.X[:, 0].min() >= 0.5
