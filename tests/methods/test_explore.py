import re

import numpy as np
import pytest
from landscapes import WELL_GAPS, disc, distances, omni, random_quadratics, stated, wells
from support import BOX, assert_same, two_spheres

import distmoo as dm

SEGMENT = np.column_stack([np.linspace(0, 2, 201), np.zeros(201)])
RAISED = np.add(SEGMENT, [0, 0.5])


def explore(problem, budget, **options):
    return dm.minimize(problem, dm.Explore(), budget, **options)


def starts_and_unseen(result):
    starts, unseen = re.search(r"Starts +([\d,]+);\D*([\d.]+)%", str(result)).groups()
    return int(starts.replace(",", "")), float(unseen) / 100


@pytest.fixture(scope="module")
def five_wells(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wells")
    return explore(wells(10), 15_000, epsilon=0.1, seed=2, run_dir=folder), folder


def test_all_five_wells_in_ten_variables(five_wells):
    result = five_wells[0]
    assert [family.gap for family in result.families] == pytest.approx(WELL_GAPS, abs=0.005)
    assert [family.nearly_optimal for family in result.families] == [True] * 4 + [False]
    for family in result.families[:4]:
        assert distances(np.linspace(0, 1, 101)[:, None], family.X[:, :1]).max() < 0.03
    assert sum(family.basin_share for family in result.families) == pytest.approx(1, abs=0.05)
    assert result.n_evaluations == 15_000
    assert len(result.population) > 0


def test_options_have_one_region_for_each_family(five_wells):
    assert five_wells[0].options([0.3, 0.3], 1).representatives.region.tolist() == [0, 1, 2, 3]


def test_a_stored_run_keeps_its_starts_and_families(five_wells):
    result, folder = five_wells
    assert_same(dm.load(folder), result)
    starts, unseen = starts_and_unseen(dm.load(folder))
    assert (starts, unseen) == starts_and_unseen(result)
    assert starts > 50 and unseen < 0.05


def test_the_summary_owns_up_to_what_a_small_budget_leaves_unseen():
    result = explore(omni(5), 3000)
    assert len(result.families) < 243
    assert starts_and_unseen(result)[1] > 0.5


def test_every_best_family_of_the_omni_test_is_found_once():
    result = explore(omni(3), 15_000, epsilon=0.1)
    corners = [tuple(np.round((family.X.mean(axis=0) - 1.25) / 2)) for family in result.families[:27]]
    assert len(set(corners)) == 27 == sum(family.nearly_optimal for family in result.families)


@pytest.mark.parametrize("n", [2, 5, 9])
def test_convex_quadratics_are_one_family(n):
    problem, curve = random_quadratics(np.random.default_rng(n), n, condition=100)
    (family,) = explore(problem, 1000 * n).families
    assert distances(curve[abs(curve).max(axis=1) < 3], family.X).max() < 0.1


def spheres(x, y):
    return x * x + y * y, (x - 2) ** 2 + y * y


@pytest.mark.parametrize(
    ("problem", "true"),
    [
        pytest.param(*disc(), id="a constraint"),
        pytest.param(stated(lambda x, y: (x * x + abs(y), (x - 2) ** 2 + abs(y)), BOX), SEGMENT, id="a kink"),
        pytest.param(stated(lambda x, y: np.add(spheres(x, y), 1e7), BOX), SEGMENT, id="a large constant"),
        pytest.param(stated(spheres, [(-5, 5), (0.5, 5)]), RAISED, id="a bound"),
        pytest.param(
            stated(lambda x, y: np.where(y < 0.5, np.nan, spheres(x, y)), BOX),
            RAISED,
            id="a failing region",
        ),
    ],
)
def test_one_curve_is_traced_whole(problem, true):
    (family,) = explore(problem, 4000).families
    assert distances(true, family.X).max() < 0.06
    assert distances(family.X, true).max() < 0.03


@pytest.mark.parametrize(
    "problem",
    [
        stated(lambda x, y: (*spheres(x, y), 0.25 - (x - 1 - y / 5) ** 2), BOX, constraints=1),
        stated(lambda x, y: (*spheres(x, y), (x - 1) ** 2 + (y - 2) ** 2), BOX, 3),
    ],
    ids=["parted by a constraint", "three objectives"],
)
def test_it_agrees_with_cell_mapping(problem):
    on_grid = dm.minimize(problem, dm.CellMapping(200)).families
    explored = explore(problem, 6000).families
    assert len(explored) == len(on_grid)
    for family in on_grid:
        assert min(distances(family.X, other.X).max() for other in explored) < 0.2


@pytest.mark.parametrize(
    "problem",
    [
        stated(lambda x, y, z: spheres(x, y), [(-5, 5)] * 3),
        stated(lambda x, y: ((np.hypot(x, y) - 2) ** 2,), BOX, 1),
    ],
    ids=["a variable without effect", "a ring"],
)
def test_a_family_with_more_dimensions_than_usual_is_reported_once(problem):
    assert len(explore(problem, 4000).families) == 1


@pytest.mark.parametrize("seed", range(3))
def test_two_families_side_by_side_are_told_apart(seed):
    problem = stated(lambda x, y, z: np.add(spheres(x, z), (abs(y) - 0.2) ** 2), [(-4, 4)] * 3)
    assert sorted(round(f.X[:, 1].mean(), 2) for f in explore(problem, 5000, seed=seed).families) == [
        -0.2,
        0.2,
    ]


def test_no_family_has_points_from_beyond_a_failing_strip():
    problem = stated(lambda x, y: np.where(abs(x - 0.8) < 0.05, np.nan, spheres(x, y)), BOX)
    sides = [set(np.sign(family.X[:, 0] - 0.8)) for family in explore(problem, 3000).families]
    assert sides in ([{-1}, {1}], [{1}, {-1}])


def test_the_one_optimum_of_one_objective_is_on_the_front():
    (family,) = explore(stated(lambda x, y: ((x - 0.3) ** 2 + y * y,), BOX, 1), 2000).families
    assert family.nearly_optimal


def test_the_tolerance_loss_is_that_of_the_worst_corner_across_a_slanted_family():
    problem = stated(lambda x, y: (x * x + y * y, (x - 1) ** 2 + (y - 1) ** 2), BOX)
    for seed in range(3):
        assert explore(problem, 1000, seed=seed).families[0].tolerance_loss == pytest.approx(0.01, rel=0.05)


def test_a_jacobian_saves_the_differences():
    def objectives(x):
        return (x**2).sum(), ((x - 1) ** 2).sum()

    bounds = [(-2, 2)] * 12
    plain = explore(dm.Problem(objectives, bounds), 1500)
    helped = explore(dm.Problem(objectives, bounds, jacobian=lambda x: [2 * x, 2 * (x - 1)]), 1500)
    assert len(helped.families) == 1
    assert starts_and_unseen(helped)[0] > 2 * starts_and_unseen(plain)[0]


def test_without_a_budget_it_ends_with_all_families():
    result = explore(wells(3), None, epsilon=0.1)
    assert (result.status, len(result.families)) == ("finished", 5)


def test_it_is_a_stage_of_a_chain():
    result = dm.minimize(wells(3), dm.Chain(dm.Explore(), dm.NSGA2()), 20_000, epsilon=0.1)
    assert (result.n_evaluations, len(result.families)) == (20_000, 5)


def test_looking_at_the_result_so_far_changes_nothing():
    optimizer = dm.Optimizer(dm.Problem(None, BOX), dm.Explore(), 600)
    while len(X := optimizer.ask()):
        optimizer.tell(X, [two_spheres(x) for x in X])
        optimizer.result()
    assert_same(optimizer.result(), explore(dm.Problem(two_spheres, BOX), 600))


def test_the_tolerance_loss_grows_with_the_stiffness():
    def objectives(x, y):
        height = np.minimum((y - 2) ** 2, 25 * (y + 2) ** 2)
        return x * x + height, (x - 1) ** 2 + height

    stiff, soft = sorted(explore(stated(objectives, BOX), 4000).families, key=lambda family: family.X[0, 1])
    assert [soft.tolerance_loss, stiff.tolerance_loss] == pytest.approx([0.01, 0.25], rel=0.3)


def test_epsilon_costs_little_of_a_rough_front():
    problem = dm.problems.get("kursawe")
    plain, explored = (dm.minimize(problem, budget=7500, epsilon=epsilon).F for epsilon in (None, 0.05))
    reference = plain.max(axis=0) + 0.1 * np.ptp(plain, axis=0)
    assert dm.indicators.hypervolume(explored, reference) > 0.97 * dm.indicators.hypervolume(plain, reference)


def never(x):
    raise AssertionError("The objective was called.")


@pytest.mark.parametrize(
    ("problem", "advice"),
    [
        (dm.Problem(never, BOX, noisy=True), "default"),
        (dm.Problem(never, BOX, equalities=1), "Continuation"),
        (dm.Problem(never, BOX, 5), "default"),
    ],
)
def test_what_it_cannot_take_is_refused_with_a_method_that_can(problem, advice):
    with pytest.raises(dm.InputError, match=advice):
        explore(problem, 100)
