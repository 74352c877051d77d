"""Stored runs with limits: format 1 has only their excess, and format 2 every kind of variable and value."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from stored_problems import LIMITS, simulated

import distmoo as dm

STORED = Path(__file__).parent / "stored"


class Nothing(dm.PointMethod):
    def propose(self, run):
        yield from ()


@pytest.mark.parametrize(
    ("name", "figures"),
    [("format-1/limits", []), ("format-2/command-limits", ["stress_figure", "hertz_figure"])],
)
def test_a_run_with_the_limits_of_a_command_opens_whole_and_does_not_go_on(tmp_path, name, figures):
    folder = shutil.copytree(STORED / name, tmp_path / "run")
    stored = dm.load(folder)
    assert stored.to_arrow().column_names == ["a", "b", "f1", "f2", "stress", "hertz", *figures]
    np.testing.assert_array_equal(stored.G[:, 0], 10 * stored.X[:, 0] - 50)
    stored.report(tmp_path / "report.html")
    with pytest.raises(dm.InputError, match=r"limits of a Command.*initial="):
        dm.minimize(simulated(), dm.DMS(), 30, run_dir=folder)
    assert all(file.read_bytes() == (folder / file.name).read_bytes() for file in (STORED / name).iterdir())


@pytest.mark.parametrize(
    ("name", "change", "calls"),
    [
        ("format-1/limits", {"stress": (None, 30)}, 0),
        ("format-1/limits", {"hertz": (20, 30)}, 20),
        ("format-2/command-limits", {"hertz": (20, 30)}, 0),
    ],
)
def test_as_initial_its_figures_are_recovered_where_they_can_be(name, change, calls):
    limits = LIMITS | change
    result = dm.minimize(simulated(limits), Nothing(), initial=STORED / name)
    a, b = dm.load(STORED / name).evaluations.X.T
    hertz = 5 * b + a
    feasible = (10 * a <= limits["stress"][1]) & (limits["hertz"][0] <= hertz) & (hertz <= limits["hertz"][1])
    F = np.column_stack([a, 9 - a + b])[feasible]
    assert result.n_evaluations == calls
    assert result.F.tolist() == sorted(dm.FrontArchive().add(F, F).F.tolist()) != []
    assert (result.to_arrow()["stress"].to_numpy() == 10 * result.X[:, 0]).all()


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
