"""Running a draw, and what must hold of its results. A new promise is one function in `CHECKS`."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from combination_draws import Draw

import distmoo as dm
from distmoo.api.results.report import outcome_of

_ROUNDING = 1e-12
_MOST_RECHECKS = 3


def try_out(draw: Draw, folder: Path) -> str | None:
    """Raises unless all is well. Returns the message of a refusal."""
    model = draw.model
    options = draw.options | {"progress": False, "run_dir": folder / "run" if draw.is_stored else None}
    try:
        if draw.initial:
            options["initial"] = draw.initial(folder)
            model.calls.clear()
        model.interrupted_call = draw.interrupted_call
        result = dm.minimize(draw.problem(), **options)
    except dm.InputError as refusal:
        assert not model.calls, f"refused after {len(model.calls)} calls"
        return str(refusal)
    _check(draw, result, options, 0)
    if draw.resumed_budget is None:
        return None
    model.interrupted_call = None
    model.barred = model.barred or draw.barred_later
    options["budget"] = draw.resumed_budget
    if result.status == "failed" or result.n_evaluations == 0:
        model.calls.clear()  # a run in which nothing has succeeded begins anew, with its whole budget
    earlier_calls = len(model.calls)
    try:
        result = dm.minimize(draw.problem(), **options)
    except dm.InputError as refusal:
        assert draw.barred_later, "the resume of an unchanged problem is refused"
        assert len(model.calls) - earlier_calls <= _MOST_RECHECKS, "refused after more than its rechecks"
        return str(refusal)
    _check(draw, result, options, earlier_calls)
    return None


def _check(draw: Draw, result: dm.Result, options: dict[str, Any], earlier_calls: int) -> None:
    model = draw.model
    assert result.n_evaluations <= options["budget"], "over the budget"
    assert len(model.calls) <= options["budget"] + result.n_repeated, (
        "more calls than the budget and n_repeated"
    )
    for x in model.calls[earlier_calls:]:
        assert model.is_on_its_steps(x), f"called off the bounds or steps, at {x}"
        assert not model.is_barred(x), f"called where feasible says no, at {x}"
    for check in CHECKS:
        check(draw, result)
    has_begun = result.n_evaluations or result.status != "interrupted"  # rechecks come before any writing
    if options["run_dir"] and has_begun:
        _loads_as_the_same(result, options["run_dir"])


def the_objective_confirms_each_design(draw: Draw, result: dm.Result) -> None:
    sets = [("the front", result), ("the nearly optimal set", result.nearly_optimal)]
    for kind, points in sets + [("a family", family) for family in result.families or ()]:
        for x, row in _rows(points):
            _confirm(draw, x, row, f"in {kind}, at {x}")


def _confirm(draw: Draw, x: np.ndarray, row: dict[str, Any], where: str) -> None:
    model = draw.model
    assert model.is_on_its_steps(x), f"off the bounds or steps {where}"
    assert not model.is_barred(x), f"barred by feasible {where}"
    assert not model.is_broken(x), f"the objective fails {where}"
    _confirm_values(draw, x, row, where)
    for name, (low, high) in _ranges(draw).items():
        assert low <= row[name] <= high, f"a broken constraint {where}: {name} is {row[name]}"


def _confirm_values(draw: Draw, x: np.ndarray, row: dict[str, Any], where: str) -> None:
    for name, value in draw.model.true_values(x).items():
        slack = draw.model.noise.get(name, 0) + _ROUNDING * abs(value)
        assert abs(row[name] - value) <= slack, f"a wrong value {where}: {name} is {value}, not {row[name]}"


def other_points_have_their_values(draw: Draw, result: dm.Result) -> None:
    """These need not be feasible."""
    for kind in ("population", "least_violating", "paths", "minimizers"):
        for x, row in _rows(getattr(result, kind)):
            _confirm_values(draw, x, row, f"in {kind}, at {x}")


def _rows(points: Any) -> Iterable[tuple[np.ndarray, dict[str, Any]]]:
    return () if points is None else zip(points.X, points.to_arrow().to_pylist(), strict=True)


def _ranges(draw: Draw) -> dict[str, tuple[float, float]]:
    stated = draw.stated
    ranges = dict.fromkeys(stated["constraints"], (-np.inf, 0.0))
    for name in stated.get("equalities", ()):
        ranges[name] = (-stated["equality_tolerance"], stated["equality_tolerance"])
    for name, (low, high) in stated["limits"].items():
        ranges[name] = (-np.inf if low is None else low, np.inf if high is None else high)
    return ranges


def _minimised(draw: Draw, F: np.ndarray) -> np.ndarray:
    return F * [1 if sense == "min" else -1 for sense in draw.stated["objectives"].values()]


def none_dominates_another(draw: Draw, result: dm.Result) -> None:
    F = _minimised(draw, result.F)
    assert not ((F[:, None] <= F).all(axis=2) & (F[:, None] < F).any(axis=2)).any(), "a dominated point"


def no_better_design_was_evaluated(draw: Draw, result: dm.Result) -> None:
    """Without this an empty front would pass. With noise a single value decides nothing."""
    calls = result.evaluations
    if calls is None or draw.model.noise:
        return
    is_feasible = (calls.G <= 0).all(axis=1) & (abs(calls.H) <= draw.stated.get("equality_tolerance", 0)).all(
        axis=1
    )
    counts = is_feasible & ~calls.probe & (calls.reason == "")
    front = _minimised(draw, result.F)
    for x, f in zip(calls.X[counts], _minimised(draw, calls.F[counts]), strict=True):
        assert draw.model.is_barred(x) or (front <= f).all(axis=1).any(), f"the front lacks the design at {x}"


def it_prints(draw: Draw, result: dm.Result) -> None:
    assert str(result.status) in str(result), "the summary lacks the status"
    for part in (result.knee, result.subset(3), result.families, result.population, result.failures):
        assert str(part), f"{part!r} prints nothing"


def _loads_as_the_same(result: dm.Result, run_dir: Path) -> None:
    loaded = dm.load(run_dir)
    for name in ("status", "n_evaluations", "n_failed"):
        assert getattr(loaded, name) == getattr(result, name), f"the stored run has another {name}"
    tables, stored = (
        {kind.name: table for kind, table in outcome_of(each).tables.items()} for each in (result, loaded)
    )
    assert tables.keys() == stored.keys(), "the stored run has other tables"
    for name, table in tables.items():
        for column in table:
            np.testing.assert_array_equal(stored[name][column], table[column], f"stored {name}.{column}")
    assert str(loaded.status) in str(loaded), "the stored run's summary lacks the status"


CHECKS = (
    the_objective_confirms_each_design,
    other_points_have_their_values,
    none_dominates_another,
    no_better_design_was_evaluated,
    it_prints,
)
