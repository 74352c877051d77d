"""Every method with log scales, steps, choices, limits, outputs and replicates."""

import numpy as np
import pytest
from cases import Mutate, leading_methods, leading_point_methods
from support import BOX, rows, two_spheres, undominated

import distmoo as dm


def tables_of(result):
    return {kind.name: table for kind, table in result._outcome.tables.items()}


@leading_methods
def test_a_log_scale_is_the_logarithm_taken_by_hand(case):
    logged = dm.Problem(
        lambda x: two_spheres([np.log10(x[0]), x[1]]), [dm.Real(1e-5, 1e4, log=True), (-5, 5)]
    )
    by_hand = dm.Problem(lambda z: two_spheres([np.log10(10 ** z[0]), z[1]]), [(-5, 4), (-5, 5)])
    expected = tables_of(case.solve(by_hand))
    found = tables_of(case.solve(logged))
    assert found.keys() == expected.keys()
    for name, table in found.items():
        if "radius" in table:
            upper = [t["X"][:, 0] + t["radius"][:, 0] for t in (table, expected[name])]
            np.testing.assert_allclose(upper[0], 10 ** upper[1])
        elif "X" in table:
            np.testing.assert_allclose(table["X"][:, 0], 10 ** expected[name]["X"][:, 0], err_msg=name)


@leading_methods
@pytest.mark.parametrize(
    ("variable", "values"),
    [
        (dm.Real(0.1, 0.75, step=0.2), [0.1, 0.3, 0.5, 0.7]),
        (dm.Integer(-3, 7, step=5), [-3, 2, 7]),
        (dm.Integer(1, 4, log=True), [1, 2, 3, 4]),
        (dm.Choice(["b", "c", "a"]), ["b", "c", "a"]),
    ],
    ids=["step", "whole step", "whole log", "choice"],
)
def test_a_discrete_variable_takes_its_values_or_is_refused(case, variable, values):
    seen = []

    def objective(x):
        seen.append(x["v"])
        rank = values.index(x["v"])
        return rank + x["y"] ** 2, 3 - rank + x["y"] ** 2

    problem = dm.Problem(objective, {"v": variable, "y": (-5, 5)}, named=True)
    if case.continuous or (getattr(variable, "log", False) and isinstance(case.method, dm.CellMapping)):
        with pytest.raises(dm.InputError, match=r"cannot .* v\b.*use DMS"):
            case.solve(problem)
        assert not seen
        return
    result = case.solve(problem)
    if not isinstance(case.method, Mutate):
        assert set(seen) == set(values) == set(result.to_arrow()["v"].to_pylist())
    assert set(seen) <= set(values) and {type(each) for each in seen} == {type(values[0])}
    assert len(np.unique(result.X, axis=0)) == len(result.X)


@leading_methods
def test_limits_are_constraints_and_outputs_change_nothing(case):
    plain = case.solve(
        dm.Problem(lambda x: (*two_spheres(x), (2 - x[0]) - 1), BOX, constraints=1), epsilon=0.3
    )
    stated = dm.Problem(
        lambda x: (*two_spheres(x), 2 - x[0], 1e9 * x[1], np.nan),
        BOX,
        limits={"slack": (None, 1)},
        outputs=["tall", "unknown"],
    )
    expected = tables_of(plain)
    for name, table in tables_of(case.solve(stated, epsilon=0.3)).items():
        if "values" in table:
            X = table["X"]
            np.testing.assert_array_equal(X, expected[name]["X"], err_msg=name)
            np.testing.assert_array_equal(table["values"][:, :3], expected[name]["values"], err_msg=name)
            np.testing.assert_array_equal(
                table["values"][:, 3:5].T, [2 - X[:, 0], 1e9 * X[:, 1]], err_msg=name
            )


@leading_methods
def test_the_front_has_the_means_of_its_replicates(case, calls):
    rng = np.random.default_rng(0)
    drawn = []

    def objective(x):
        drawn.append(two_spheres(x) + rng.normal(0, 0.01, 2))
        return drawn[-1]

    problem = dm.Problem(calls.around(objective), BOX, noisy=True, replicates=3)
    if isinstance(case.method, dm.Explore | dm.Continuation):
        with pytest.raises(dm.InputError, match="noise"):
            case.solve(problem)
        return
    result = case.solve(problem, budget=case.budget * (1 if case.method.proposes_points() else 3))
    assert len(result) and undominated(result.F).all()
    called = calls.X
    for x, row in zip(result.X, result.to_arrow().to_pylist(), strict=True):
        own = np.array(drawn)[(called == x).all(axis=1) & ~result.evaluations.probe, 0]
        assert row["replicates"] == len(own) >= 3
        assert [row["f1"], row["f1_error"]] == pytest.approx([own.mean(), own.std(ddof=1) / len(own) ** 0.5])


@leading_point_methods
def test_rounded_points_are_recorded_as_told_and_resume(case, tmp_path):
    def optimizer():
        return dm.Optimizer(dm.Problem(None, BOX), case.method, 150, run_dir=tmp_path, **case.options)

    told = []
    current = optimizer()
    while len(X := current.ask()[:7].round(3)):
        current.tell(X, [two_spheres(x) for x in X])
        if len(told) < 60 <= len(told) + len(X):
            waiting = current.ask()
            current = optimizer()
            np.testing.assert_array_equal(current.ask(), waiting)
        told.extend(X)
    result = current.result()
    assert rows(result.evaluations.X) == rows(told)
    assert set(rows(result.X)) <= set(rows(told))
