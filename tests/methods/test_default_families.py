"""The default's families, against problems that have them in closed form."""

import engineering_problems as designs
import moocore
import numpy as np
import pytest
from family_problems import wells as known_wells
from landscapes import WELL_GAPS, distances, drug, omni, stated, valleys, wells
from multimodal_suite import SUITE
from support import assert_same

import distmoo as dm
from distmoo.niching.allotment import Allotment

BOX = [(-5, 5)] * 2
exhaustive = pytest.mark.exhaustive


def labels(points):
    return points.to_arrow()["family"].to_numpy()


def bowls(x, y, *_):
    return x**2 + y**2, (x - 2) ** 2 + y**2


def two_valleys(x, y, *_):
    """The segments 0 ≤ x ≤ 1 at y = −1, and 0.05 behind that at y = 2."""
    cost = np.minimum((y + 1) ** 2, 0.05 + (y - 2) ** 2)
    return x**2 + cost, (x - 1) ** 2 + cost


def assert_one_at_each(result, column, places, within=0.3):
    assert sorted(np.median(family.X[:, column]) for family in result.families) == pytest.approx(
        places, abs=within
    )
    assert (labels(result) >= 0).all()


def test_the_four_good_wells_in_750_calls():
    """About five runs in six find all four, and which ones do depends on the processor's rounding."""
    counts = []
    for seed in range(3):
        result = dm.minimize(wells(5), budget=750, epsilon=0.1, seed=seed)
        table = [
            [np.median(distances(f.X, well)) for well in known_wells(5).families] for f in result.families
        ]
        nearest = np.argmin(table, axis=1)
        assert len(set(nearest)) == len(nearest) and np.min(table, axis=1).max() < 0.15
        assert np.take(WELL_GAPS, nearest).tolist() == sorted(np.take(WELL_GAPS, nearest))
        counts.append(len(nearest))
    assert max(counts) == 4 and sum(counts) >= 10
    assert "leads to a family that has not been seen" in str(result) and len(result.population.X)


@pytest.mark.parametrize("budget", [300, pytest.param(1000, marks=exhaustive)])
@pytest.mark.parametrize("seed", range(2))
def test_both_fits_of_a_drug(budget, seed):
    first, second = dm.minimize(drug(1), budget=budget, epsilon=0.02, seed=seed).families
    a, b, v = first.X[0]
    np.testing.assert_allclose(second.X[0], (b, a, v * b / a), rtol=0.05)


def test_two_objectives_of_the_drug_have_two_families_and_two_options():
    """On some seeds, descents that stall near a = b join the two."""
    sides = []
    for seed in range(3):
        result = dm.minimize(drug(2), budget=3000, epsilon=0.02, seed=seed)
        sides.append(sorted(family.X[0, 0] > family.X[0, 1] for family in result.families))
        assert len(result.options(result.knee.F[0]).representatives.X) == len(sides[-1]) <= 2
    assert sides.count([False, True]) >= 2


@pytest.mark.parametrize("budget", [10_000, pytest.param(100_000, marks=exhaustive)])
def test_four_squares(budget):
    known = SUITE["squares"]
    families = dm.minimize(known.problem, budget=budget, epsilon=0.5).families
    assert len(families) == 4
    assert all(min(distances(square, f.X).max() for f in families) < 6 for square in known.best)


def test_variables_without_an_effect_give_one_option():
    result = dm.minimize(stated(bowls, BOX * 2), budget=600, epsilon=0.1)
    assert len(result.families) == len(result.options((1, 1)).representatives.X) == 1


def test_epsilon_costs_a_ship_little_of_its_front():
    plain, near = (dm.minimize(designs.re42(), budget=10_000, epsilon=epsilon).F for epsilon in (None, "2%"))
    low, extent = plain.min(axis=0), np.ptp(plain, axis=0)
    with_it, without = (moocore.hypervolume((F - low) / extent, ref=[1.1] * 4) for F in (near, plain))
    assert with_it > 0.97 * without


@pytest.mark.parametrize("name", ["re22", "re35", "re36"])
def test_the_whole_front_has_families_where_the_objective_rounds(name):
    result = dm.minimize(getattr(designs, name)(), budget=10_000, epsilon="2%")
    of_front = labels(result)
    assert (of_front >= 0).all() and (labels(result.nearly_optimal) >= 0).all()
    assert all(distances(result.X[of_front == i], result.families[i].X).max() == 0 for i in set(of_front))


def test_the_global_family_of_mmf10_comes_first():
    best, local = dm.minimize(SUITE["mmf10"].problem, budget=2000, epsilon=0.1).families
    assert np.median(best.X[:, 1]) == pytest.approx(0.2, abs=0.01) and local.typical_gap > best.typical_gap


@pytest.mark.parametrize("budget", [40, 100])
@pytest.mark.parametrize("penalty", [1e6, 1e10])
def test_a_penalty_costs_a_tiny_budget_no_more_than_failures(penalty, budget):
    def volume(value):
        problem = stated(lambda x, y: (np.where(x > 1.9, value, bowls(x, y)[0]), bowls(x, y)[1]), BOX)
        result = dm.minimize(problem, budget=budget)
        assert len(result.families) == 1 and (labels(result) == 0).all()
        return moocore.hypervolume(result.F, ref=[4.4, 4.4])

    assert volume(penalty) > 0.97 * volume(np.nan)


@pytest.mark.parametrize("epsilon", [None, "5%"])
@pytest.mark.parametrize(
    "budget",
    [1, 50, 130, 2500, *(pytest.param(b, marks=exhaustive) for b in (80, 300, 600, 1000, 6000, 20_000))],
)
def test_a_convex_problem_has_one_family(budget, epsilon):
    """Its Pareto set is bent, and three of its variables have no effect."""
    bent = valleys(20, 100)[0]
    idle = [(0, 1), dm.Integer(0, 9), *[dm.Choice(["a", "b", "c"])] * (budget > 1)]
    problem = dm.Problem(lambda X: bent.objective(X[:, :2]), [*bent.bounds, *idle], vectorized=True)
    assert len(dm.minimize(problem, budget=budget, epsilon=epsilon).families) == 1


@pytest.mark.parametrize(("n", "epsilon"), [(2, None), (2, "5%"), (3, "5%")])
def test_rounding_to_whole_numbers_parts_no_convex_valley(n, epsilon):
    turn = np.linalg.qr(np.random.default_rng(n).normal(size=(n, n)))[0]
    stiff = turn * np.r_[1, [10] * (n - 1)]

    def objectives(*x):
        return [(((np.transpose(x) - end * turn[:, 0]) @ stiff) ** 2).sum(axis=1) for end in (-6, 6)]

    assert (
        len(dm.minimize(stated(objectives, [dm.Integer(-10, 10)] * n), budget=200, epsilon=epsilon).families)
        == 1
    )


def test_a_front_that_repeats_of_a_noisy_limit_empty_has_no_families():
    rng = np.random.default_rng(0)
    problem = dm.Problem(
        lambda x: (*bowls(*x), rng.normal(0.4, 0.3)), [dm.Integer(-1, 1)] * 2, constraints=1, noisy=True
    )
    counts = []
    result = dm.minimize(
        problem, budget=150, callback=lambda so_far: counts.append(len(so_far.families or ()))
    )
    assert max(counts) > 0 and result.status == "infeasible" and result.families is None


def test_explore_ends_where_no_whole_number_is_feasible():
    problem = stated(lambda x, y: (x, y, 1 + 0 * x), [dm.Integer(-9, 9), (0, 1)], constraints=1)
    assert dm.minimize(problem, dm.Explore()).status == "infeasible"


def test_a_ridge_that_the_trade_off_hides_parts_two_families():
    """The nearest points of two of the Omni-test's segments are opposite ends, with no peak on the way."""
    families = dm.minimize(omni(3), budget=5000, epsilon=0.1).families
    is_one = [np.ptp(family.X, axis=0).max() < 1 for family in families]
    assert 25 <= sum(is_one) <= 27  # the last to be found may still wait for its test
    assert all(one or not family.confirmed for one, family in zip(is_one, families, strict=True))


def test_telling_the_fronts_families_apart_takes_three_calls_in_a_hundred(monkeypatch):
    spent = []
    counting = Allotment._for_a_family
    monkeypatch.setattr(Allotment, "_for_a_family", lambda self, X: spent.append(len(X)) or counting(self, X))
    result = dm.minimize(dm.problems.get("zdt3", n=3), budget=600)
    assert 0 < sum(spent) <= 18
    starts = sorted(family.X[:, 0].min() for family in result.families)
    assert starts == pytest.approx([0, 0.182, 0.409, 0.618, 0.823], abs=0.03)


def test_each_value_of_a_choice_has_its_own_and_whole_numbers_are_connected():
    def objectives(count, y, alloy):
        return np.array(two_valleys(count / 10, y)) + np.array([0, 0.02, 1])[alloy.astype(int)]

    problem = stated(objectives, [dm.Integer(-10, 20), (-5, 5), dm.Choice(["steel", "brass", "lead"])])
    for method, budget, alloys in ((None, 600, 2), (dm.Explore(), None, 3)):
        families = dm.minimize(problem, method, budget, epsilon=0.1).families
        found = sorted((family.X[0, 2], round(np.median(family.X[:, 1]))) for family in families)
        assert found == [(alloy, y) for alloy in range(alloys) for y in (-1, 2)]
    assert all(set(range(1, 10)) <= set(family.X[:, 0]) for family in families if family.nearly_optimal)


def test_explore_takes_steps():
    problem = stated(two_valleys, [(-2, 3), dm.Real(-5, 5, step=0.25)])
    assert_one_at_each(dm.minimize(problem, dm.Explore(), 500), 1, [-1, 2], within=0)


@pytest.mark.parametrize("k", [1, 6, 10])
def test_any_number_of_objectives(k):
    sites = np.exp(2j * np.pi * np.arange(k) / k)[:, None]

    def objectives(x, y, z):
        return abs(x + 1j * y - sites) ** 2 + np.minimum((z + 2) ** 2, (z - 2) ** 2)

    result = dm.minimize(stated(objectives, [(-2, 2), (-2, 2), (-3, 3)], k), budget=450, epsilon=0.1)
    assert_one_at_each(result, 2, [-2, 2])


def test_an_equality_with_two_branches():
    problem = stated(lambda x, y: (x**2, (x - 1) ** 2, y**2 - 1 - x**2), [(-2, 3), (-3, 3)], equalities=1)
    assert_one_at_each(dm.minimize(problem, budget=900, epsilon=0.1), 1, [-1.15, 1.15])


@pytest.mark.parametrize("epsilon", [None, 0.1])
@pytest.mark.parametrize("barrier", ["limit", "failure"])
def test_a_band_that_is_barred_cuts_a_family_in_two(barrier, epsilon):
    def limited(x, y):
        return *bowls(x, y), 0.3 - abs(x - 1)

    def failing(x, y):
        return np.where(abs(x - 1) < 0.3, np.nan, bowls(x, y))

    problem = stated(limited, BOX, constraints=1) if barrier == "limit" else stated(failing, BOX)
    assert_one_at_each(dm.minimize(problem, budget=400, epsilon=epsilon), 0, [0.35, 1.65])


def test_declared_noise_parts_nothing():
    rng = np.random.default_rng(0)
    problem = stated(lambda x, y: two_valleys(x, y) + rng.normal(0, 0.02, (2, len(x))), BOX, noisy=True)
    assert_one_at_each(dm.minimize(problem, budget=600, epsilon=0.2), 1, [-1, 2])


def test_ask_and_tell_has_families_at_any_time_and_looking_changes_nothing():
    def run(looks):
        optimizer = dm.Optimizer(dm.Problem(None, BOX), budget=240, epsilon=0.1)
        for _ in range(20):
            X = optimizer.ask(12)
            optimizer.tell(X, np.column_stack(two_valleys(*X.T)))
            assert not looks or len(optimizer.result().families)
        return optimizer.result()

    assert_same(result := run(looks=True), run(looks=False))
    assert_one_at_each(result, 1, [-1, 2])


def test_a_resumed_run_has_the_same_families(tmp_path):
    problem = stated(two_valleys, BOX)

    def run(budget, **options):
        return dm.minimize(problem, budget=budget, epsilon="10%", **options)

    run(250, run_dir=tmp_path, callback=lambda so_far: so_far.n_evaluations > 110)
    assert_same(resumed := run(250, run_dir=tmp_path), whole := run(250))
    assert resumed.families.to_arrow().to_pandas().equals(whole.families.to_arrow().to_pandas())


def test_the_run_of_another_method_gets_its_families_as_initial():
    problem = stated(two_valleys, BOX)
    earlier = dm.minimize(problem, dm.NSGA2(20), 300)
    assert earlier.families is None
    assert_one_at_each(dm.minimize(problem, budget=200, epsilon=0.1, initial=earlier), 1, [-1, 2])


def test_basins_come_from_the_starts_that_were_not_screened():
    best, other = dm.minimize(stated(two_valleys, BOX), budget=12_000, epsilon=0.1).families
    assert best.basin_share == pytest.approx(0.55, abs=0.2) and best.basin_share + other.basin_share > 0.95
    assert best.confirmed and other.confirmed and other.typical_gap == pytest.approx(0.05, abs=0.01)
