"""No method's answer depends on how the problem is stated. A new method joins by adding itself to `cases.CASES`."""

import dataclasses
import functools

import numpy as np
import pytest
from cases import CASES, LEADING, Case, unless
from restating import BINARY, PLAIN, restatements

import distmoo as dm

BOUNDS = [(-2, 3), (-2.5, 2)]
LOSS = 0.03  # of the hypervolume

# Settings that are defined in absolute units. Each of these cases is spared the changes that would redefine it.
ABSOLUTE = {
    "dms-paper": ("units widening", "its steps are in the variables' own units, as published"),
    "dms-orthogonal": ("sizes", "sufficient_decrease is in the objectives' units"),
    "ds-spaced": ("sizes", "spacing is a length in objective space"),
    "control": ("sizes", "it minimises the distance in objective space"),
}
METHODS = CASES | {
    "default": Case(None, 80),
    "dms-model": Case(dm.DMS(model=True), 80),
    "dms-paper": Case(dm.DMS.paper(step=0.5)),
    "ea-subdivision": Case(dm.EASubdivision(8), 4000),
    "ds": Case(dm.DS()),
    "ds-spaced": CASES["ds"],
    "control": Case(dm.Control((2, 1), stride=0.2)),
}
# These give a few points at random places of the front, so their hypervolume is a matter of chance.
SCATTERED = ("ds", "dds", "control")
every_name = pytest.mark.parametrize(
    "name", [pytest.param(name, marks=unless(name in [*LEADING, "default"])) for name in METHODS]
)


def values_at(Z):
    """Two tilted bowls, and a constraint that cuts off one end of their Pareto set."""
    x, y = Z.T
    first = (x + 0.7) ** 2 + 3 * (y + 0.4 + 0.5 * (x + 0.7)) ** 2
    second = 2 * (x - 1.3 - 0.3 * (y - 0.6)) ** 2 + (y - 0.6) ** 2
    return np.column_stack([first, second, y + 0.1 * x**2 - 0.65])


@functools.cache
def true_front():
    """By brute force."""
    grid = np.stack(np.meshgrid(*[np.linspace(*ends, 900) for ends in BOUNDS]), axis=-1).reshape(-1, 2)
    values = values_at(grid)
    F = values[values[:, 2] <= 0, :2]
    F = F[np.argsort(F[:, 0])]
    return F[F[:, 1] <= np.minimum.accumulate(F[:, 1])]


def adapted(method, statement):
    """With the same resolution and the same target, in the statement's terms."""
    if isinstance(method, dm.Chain):
        more = 12 if statement.widening > 1 else 1
        return dm.Chain(
            *[(adapted(stage, statement), calls and calls * more) for stage, calls in method.stages]
        )
    if isinstance(method, dm.Control):
        return dataclasses.replace(method, target=np.add(method.target, statement.constant))
    if statement.widening > 1 and getattr(method, "depth", None) and not isinstance(method, dm.RefineInCell):
        return dataclasses.replace(method, depth=method.depth + 14)
    return method


def solved(name, statement, budget):
    case = METHODS[name]
    offsets = [statement.constant, statement.constant, 0]
    problem = dm.Problem(
        lambda X: (values_at(statement.plain(X)) + offsets) * statement.sizes,
        statement.bounds(BOUNDS),
        objectives=2,
        constraints=1,
        vectorized=True,
    )
    options = {key: np.multiply(value, statement.sizes[:2]) for key, value in case.options.items()}
    return dm.minimize(problem, adapted(case.method, statement), budget, seed=1, **options)


@functools.cache
def plain_result(name):
    return solved(name, PLAIN, METHODS[name].budget)


def hypervolume(Z):
    front = true_front()
    corner = front.max(axis=0) + 0.1 * np.ptp(front, axis=0)
    return dm.indicators.hypervolume(values_at(Z)[:, :2], corner) / dm.indicators.hypervolume(front, corner)


def spared(name, statement):
    changes = ABSOLUTE.get(name, [""])[0].split()
    return dataclasses.replace(statement, **{change: getattr(PLAIN, change) for change in changes})


@every_name
def test_units_that_are_powers_of_two_give_the_same_points(name):
    statement = spared(name, BINARY)
    plain = plain_result(name)
    result = solved(name, statement, METHODS[name].budget)
    assert (result.status, result.n_evaluations) == (plain.status, plain.n_evaluations)
    np.testing.assert_allclose(statement.plain(result.X), plain.X, atol=1e-9)


@every_name
@restatements()
def test_another_statement_gives_as_good_an_answer(name, statement):
    case = METHODS[name]
    statement = spared(name, statement)
    # It takes evaluations to narrow wide bounds down, and to take slopes again where rounding spoils them.
    takes_slopes = case.continuous or isinstance(case.method, dm.Explore)
    is_dearer = statement.widening > 1 or (takes_slopes and (statement.constant or any(statement.origin)))
    result = solved(name, statement, case.budget * (5 if is_dearer else 1) if case.budget > 100 else 100)
    Z = statement.plain(result.X)
    if name in SCATTERED:
        F = values_at(Z)[:, :2]
        behind = ((F[:, None] - true_front()) / np.ptp(true_front(), axis=0)).min(axis=2).max(axis=1)
        assert np.median(behind) < 0.01
    elif isinstance(case.method, dm.CellMapping) and statement.widening > 1:
        cell = statement.widening * np.ptp(BOUNDS, axis=1) / case.method.cells
        assert (abs(Z[:, None] - plain_result(name).X) <= 2 * cell).all()
    else:
        assert hypervolume(Z) >= hypervolume(plain_result(name).X) - LOSS


@restatements()
def test_the_global_minimisers_are_the_same(statement):
    def camel(X):
        x, y = statement.plain(X).T
        value = (4 - 2.1 * x**2 + x**4 / 3) * x**2 + x * y + (4 * y**2 - 4) * y**2
        return (value + statement.constant) * statement.sizes[0]

    problem = dm.Problem(camel, statement.bounds(BOUNDS), objectives=1, vectorized=True)
    result = dm.minimize(problem, dm.DSBB(14 if statement.widening == 1 else 28))
    Z = statement.plain(result.minimizers.X)
    np.testing.assert_allclose(Z[np.argsort(Z[:, 0])], [(-0.0898, 0.7127), (0.0898, -0.7127)], atol=2e-3)
