"""Stored runs with limits: format 1 has only their excess, and format 2 every kind of variable and value."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import distmoo as dm

STORED = Path(__file__).parent / "stored"
LIMITS = {"stress": (None, 50), "hertz": (12, 40)}


def simulated(limits, in_command=True):
    words = ["sh", "-c", "echo $1 $((9 - $1 + $2)) $((10 * $1)) $((5 * $2 + $1))", "sh", "{a}", "{b}"]
    variables = {"a": dm.Integer(1, 9), "b": dm.Integer(0, 9)}
    if in_command:
        return dm.Problem(dm.Command(words, limits=limits), variables, constraints=list(limits))
    return dm.Problem(dm.Command(words), variables, limits=limits)


class Nothing(dm.PointMethod):
    def propose(self, run):
        yield from ()


def test_a_run_of_format_1_keeps_its_columns_and_replays(tmp_path, caplog):
    folder = shutil.copytree(STORED / "format-1/limits", tmp_path / "run")
    stored = dm.load(folder)
    assert stored.to_arrow().column_names == ["a", "b", "f1", "f2", "stress", "hertz"]
    np.testing.assert_array_equal(stored.G[:, 0], 10 * stored.X[:, 0] - 50)
    stored.report(tmp_path / "report.html")
    longer = dm.minimize(simulated(LIMITS), dm.DMS(), 30, run_dir=folder)
    assert longer.n_evaluations == 30 and not caplog.records
    assert longer.to_arrow().column_names == stored.to_arrow().column_names
    np.testing.assert_array_equal(longer.evaluations.G[:, 0], 10 * longer.evaluations.X[:, 0] - 50)


@pytest.mark.parametrize("in_command", [True, False])
@pytest.mark.parametrize(("change", "calls"), [({"stress": (None, 30)}, 0), ({"hertz": (20, 30)}, 20)])
def test_its_figures_are_recovered_where_they_can_be_and_else_evaluated_again(change, calls, in_command):
    limits = LIMITS | change
    result = dm.minimize(simulated(limits, in_command), Nothing(), initial=STORED / "format-1/limits")
    a, b = dm.load(STORED / "format-1/limits").evaluations.X.T
    hertz = 5 * b + a
    feasible = (10 * a <= limits["stress"][1]) & (limits["hertz"][0] <= hertz) & (hertz <= limits["hertz"][1])
    F = np.column_stack([a, 9 - a + b])[feasible]
    assert result.n_evaluations == calls
    assert result.F.tolist() == sorted(dm.FrontArchive().add(F, F).F.tolist()) != []
    assert (
        result.to_arrow()["stress_figure" if in_command else "stress"].to_numpy() == 10 * result.X[:, 0]
    ).all()


def measured(x):
    cost = np.log10(x["rate"]) + x["gauge"] + (x["alloy"] == "gold")
    return {
        "cost": cost,
        "life": x["gauge"] + 2 * (x["alloy"] == "gold"),
        "stress": 90 / x["gauge"],
        "tag": 7,
    }


def every_kind():
    return dm.Problem(
        measured,
        {"rate": dm.Real(1e-4, 1, log=True), "gauge": dm.Real(1, 3, step=0.5), "alloy": dm.Choice(["tin", "gold"])},
        {"cost": "min", "life": "max"},
        limits={"stress": (None, 70)}, outputs=["tag"], named=True, noisy=True, replicates=2,
    )  # fmt: skip


def test_a_run_of_format_2_opens_with_its_labels_figures_and_replicates():
    result = dm.load(STORED / "format-2/kinds")
    for table in (result.to_arrow(), result.evaluations.to_arrow()):
        assert len(table) and all(measured(row).items() <= row.items() for row in table.to_pylist())
    assert min(result.to_arrow()["replicates"].to_pylist()) >= 2
    again = dm.minimize(every_kind(), Nothing(), initial=STORED / "format-2/kinds")
    assert again.n_evaluations <= 1  # the replicate that the budget had cut off
