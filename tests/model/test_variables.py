import enum

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from landscapes import distances

import distmoo as dm


@pytest.mark.parametrize(
    ("variable", "message"),
    [
        (dm.Real(0, 1, log=True), "above 0"),
        (dm.Real(1, 2, log=True, step=0.5), "both log and step"),
        (dm.Real(1, 2, step=3), "fits into the range"),
        (dm.Real(1, 2, step=0), "step of x0 is 0"),
        (dm.Integer(1, 9, step=1.5), "whole number"),
        (dm.Choice([]), "list of its values"),
        (dm.Choice("abc"), "list of its values"),
        (dm.Choice({"a", "b"}), "order changes"),
        (dm.Choice([1, "1"]), "2 times"),
        (["steel", "wood"], "Choice"),
    ],
)
def test_a_mistaken_variable_is_named_with_its_fix(variable, message):
    with pytest.raises(dm.InputError, match=message):
        dm.Problem(None, [variable])


@given(st.integers(-300, 290), st.floats(1e-3, 9), st.integers(0, 2**32))
def test_a_point_on_a_log_scale_maps_back_to_itself_within_its_bounds(power, decades, seed):
    low = 3 * 10.0**power
    problem = dm.Problem(None, [dm.Real(low, low * 10**decades, log=True)])
    coordinates = problem.coordinates
    X = coordinates.to_user(
        problem.spec.from_unit(np.append([0, 1], np.random.default_rng(seed).random(50))[:, None])
    )
    assert X.min() == low and coordinates.admits(X).all()
    np.testing.assert_array_equal(coordinates.to_user(coordinates.to_search(X)), X)


def test_a_choice_hands_over_its_own_values_and_shows_labels():
    kind = enum.Enum("Kind", ["soft", "hard"])
    own = {
        "f": [np.sin, np.cos],
        "kind": list(kind),
        "size": [8, 12.5],
        "on": [True, False],
        "shape": [(1, 2), None],
    }
    seen = []
    problem = dm.Problem(
        lambda x: (seen.append(x), 0)[1], {k: dm.Choice(v) for k, v in own.items()}, 1, named=True
    )
    result = dm.minimize(problem, dm.DMS(), 100)
    assert (result.status, len(seen), problem.bounds[0]) == ("exhausted", 32, (0, 1))
    assert all(any(x[name] is value for value in values) for x in seen for name, values in own.items())
    first = result.to_arrow().to_pylist()[0]
    assert first == {"f": "sin", "kind": "soft", "size": 8, "on": True, "shape": "(1, 2)", "f1": 0}


def test_a_vectorised_objective_gets_named_columns():
    def objective(x):
        assert x["n"].dtype == np.int64
        return {"cost": x["n"] * (x["alloy"] == "gold"), "loss": 1 / x["n"]}

    variables = {"n": dm.Integer(1, 3), "alloy": dm.Choice(["gold", "tin"])}
    result = dm.minimize(dm.Problem(objective, variables, ["cost", "loss"], named=True, vectorized=True))
    assert result.X.tolist() == [[3, 1]]


def test_a_method_of_ones_own_sees_search_coordinates():
    class Looking(dm.PointMethod):
        def propose(self, run):
            yield run.high[None]
            return f"{run.kinds} {run.low.tolist()} {run.high.tolist()}"

    problem = dm.Problem(
        lambda x: 0, [dm.Real(1e-3, 10, log=True), dm.Real(1, 2, step=0.25), dm.Choice(["a", "b"])], 1
    )
    result = dm.minimize(problem, Looking())
    assert result.message == "('real', 'integer', 'choice') [-3.0, 0.0, 0.0] [1.0, 4.0, 1.0]"
    assert result.X.tolist() == [[10, 2, 1]]


def test_derivatives_follow_the_chain_rule_and_the_side_of_a_limit():
    def objective(x):
        return x[0] ** 2 * x[1], -x[0] * x[1] ** 3, x[0] + x[1] ** 2, 7.0

    def jacobian(x):
        return {
            "a": [2 * x[0] * x[1], x[0] ** 2],
            "band": [1, 2 * x[1]],
            "b": [-(x[1] ** 3), -3 * x[0] * x[1] ** 2],
        }

    def hessian(x):
        mixed = -3 * x[1] ** 2
        return [
            [[2 * x[1], 2 * x[0]], [2 * x[0], 0]],
            [[0, mixed], [mixed, -6 * x[0] * x[1]]],
            [[0, 0], [0, 2]],
        ]

    from distmoo.runtime.objective.grading import grade
    from distmoo.runtime.objective.objective import Objective, WorkerSetup

    problem = dm.Problem(
        objective, [dm.Real(0.1, 10, log=True), (0, 3)], {"a": "min", "b": "max"},
        limits={"band": (2, 5), "b": (-9, None)}, outputs=1, jacobian=jacobian, hessian=hessian,
    )  # fmt: skip
    called = Objective(problem, WorkerSetup())
    Z = np.array([[-0.5, 0.7], [0.6, 1.9]])

    def at(Z):
        return grade(problem.spec, Z, called(Z).values)

    for j, step in enumerate(1e-6 * np.eye(2)):
        ahead, behind = at(Z + step), at(Z - step)
        slopes = (ahead.values - behind.values)[:, :4] / 2e-6
        np.testing.assert_allclose(called.jacobians(at(Z))[..., j], slopes, rtol=1e-6, atol=1e-7)
        bends = (called.jacobians(ahead) - called.jacobians(behind)) / 2e-6
        np.testing.assert_allclose(called.hessians(at(Z))[..., j], bends, rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize("place", range(3))
@pytest.mark.parametrize("differences", [False, True])
def test_each_value_of_a_choice_has_the_cells_and_families_that_it_has_alone(place, differences):
    def objective(x):
        lift, centre = {"a": (0.5, 1), "b": (0, 1.1), "c": (0.2, -2)}[x["kind"]]
        height = lift + min((x["y"] - centre) ** 2, 0.3 + (x["y"] + centre) ** 2)
        return x["x"] ** 2 + height, (x["x"] - 1) ** 2 + height

    def solve(labels):
        variables = [("x", (-1, 2)), ("y", (-3, 3))]
        variables.insert(place, ("kind", dm.Choice(labels)))
        problem = dm.Problem(objective, dict(variables), named=True)
        return dm.minimize(problem, dm.CellMapping(31, finite_differences=differences))

    together = solve(["a", "b", "c"])
    assert [family.gap for family in together.families] == pytest.approx(
        [0, 0.2, 0.3, 0.5, 0.5, 0.8], abs=0.08
    )
    for index, label in enumerate("abc"):
        alone = solve([label])
        steps = together.cells.steps.reshape(together.cells.shape).take(index, place)
        np.testing.assert_array_equal(steps.ravel(), alone.cells.steps)
        own = [family for family in together.families if (family.X[:, place] == index).all()]
        for family, single in zip(own, alone.families, strict=True):
            assert distances(*(np.delete(each.X, place, 1) for each in (family, single))).max() == 0
            assert [3 * family.basin_share, family.tolerance_loss] == pytest.approx(
                [single.basin_share, single.tolerance_loss]
            )


@pytest.mark.parametrize("method", [dm.NSGA2(200), dm.MODE(200), dm.MOPSO(200), dm.DMS(), dm.DMS(model=True)])
def test_no_value_of_a_choice_is_nearer_than_another(method):
    """All starts have the first of nine values, which is the best. An order would favour those beside it."""
    problem = dm.Problem(lambda x: np.add([x[1], 1 - x[1]], x[0] > 0), [dm.Choice(list("abcdefghi")), (0, 1)])
    starts = np.column_stack([np.zeros(200), np.linspace(0, 1, 200)])
    budget = 400 if getattr(method, "model", False) else 4000
    tried = dm.minimize(problem, method, budget, initial=starts).evaluations.X[:, 0]
    assert (tried > 0).sum() > 10 and 3.3 < tried[tried > 0].mean() < 5.7


def test_boxes_on_a_log_scale_hold_their_points_in_the_users_units(tmp_path):
    problem = dm.Problem(
        lambda x: np.add(np.log10(x[0]), [3, 1]) ** 2 + x[1] ** 2, [dm.Real(1e-9, 1e3, log=True), (-1, 1.1)]
    )
    dm.minimize(problem, dm.Sampling(10), run_dir=tmp_path)
    finer = dm.minimize(problem, dm.Sampling(14), initial=tmp_path)
    for result in (dm.load(tmp_path), finer):
        assert result.boxes.contains([[2e-3, 0], [0.09, 0], [1e-5, 0], [-1, 0]]).tolist() == [
            True,
            True,
            False,
            False,
        ]
        assert np.ptp(result.boxes.radii[:, 0] / result.boxes.centers[:, 0]) < 1e-9


def test_analyses_refuse_what_they_cannot_take():
    with pytest.raises(dm.InputError, match="log scale"):
        dm.find_roots(lambda x: x - 2, [dm.Real(1, 3, log=True)])


@pytest.mark.parametrize(
    "values", [[12, 16, 20], np.array([0.5, 1]), range(1, 4), [True, False], [1, np.inf]]
)
@pytest.mark.parametrize("role", ["objective", "feasible", "jacobian"])
def test_a_choice_of_numbers_is_refused_where_a_function_would_get_its_index(values, role):
    for objective in (None, dm.Command(["echo", "{x}"])):
        with pytest.raises(
            dm.InputError, match=rf"x0 is a choice of numbers.*`{role}`.*Add named=True.*Integer"
        ):
            dm.Problem(**{"objective": objective, role: np.sum}, bounds=[dm.Choice(values)] * 2, objectives=1)


def test_also_a_vectorised_or_a_compiled_one():
    sizes = [dm.Choice([12, 16, 20])] * 2
    with pytest.raises(dm.InputError, match=r"\(12, 16, 20\).*Add named=True"):
        dm.Problem(lambda X: X.sum(axis=1), sizes, 1, vectorized=True)
    with pytest.raises(dm.InputError, match="Remove @njit"):
        dm.Problem(numba.njit(lambda x: x.sum()), sizes, 1)


@pytest.mark.parametrize(
    ("objective", "values", "named", "least"),
    [
        (lambda x: x["x0"] + x["x1"], [12, 16, 20], True, 24),
        (dm.Command(["sh", "-c", "echo $(($1 + $2))", "sh", "{x}"]), [12, 16, 20], False, 24),
        (lambda x: -x.sum(), [0, 1, 2], False, -4),
        (lambda x: -x.sum(), [False, True], False, -2),
        (lambda x: -x.sum(), ["12", "16"], False, -2),
    ],
)
def test_a_choice_that_cannot_be_mistaken_is_taken(objective, values, named, least):
    problem = dm.Problem(objective, [dm.Choice(values)] * 2, 1, named=named)
    assert dm.minimize(problem, dm.DMS(), 9).F.tolist() == [[least]]


def test_a_laboratory_may_have_a_choice_of_numbers():
    with dm.Optimizer(dm.Problem(None, {"size": dm.Choice([12, 16])}, 1), dm.DMS(), 2) as optimizer:
        optimizer.tell([{"size": 16}], [3])
    assert optimizer.result().to_arrow().to_pylist() == [{"size": 16, "f1": 3}]


@pytest.mark.parametrize("elementwise", [True, False])
def test_a_pymoo_problem_gets_the_numbers_of_its_choice(elementwise):
    from pymoo.core import problem, variable

    class Sizes(problem.Problem):
        def _evaluate(self, x, out):
            out["F"] = np.array([each["size"] + each["on"] for each in ([x] if elementwise else x)], float)

    variables = {"size": variable.Choice(options=[16, 12, 20]), "on": variable.Binary()}
    result = dm.minimize(dm.Problem.from_pymoo(Sizes(vars=variables, elementwise=elementwise)), dm.DMS(), 6)
    assert result.to_arrow().to_pylist() == [{"size": 12, "on": 0, "f1": 12}]
