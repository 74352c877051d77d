import json
import sys

import numpy as np
import pandas as pd
import pytest
from support import command, rows, undominated

import distmoo as dm

VARIABLES = {
    "width": (5, 40),
    "rate": dm.Real(1e-6, 1e-1, log=True),
    "gauge": dm.Real(1, 5, step=0.5),
    "plies": dm.Integer(1, 64, log=True),
    "alloy": dm.Choice(["steel", "=soft, cheap", "titanium"]),
}
MODEL = """
import math

def beam(x):
    density = {"steel": 7.8, "=soft, cheap": 2.7, "titanium": 4.5}[x["alloy"]]
    stress = 4000 / (x["width"] * x["gauge"])
    life = math.log(x["plies"] * density) - (math.log10(x["rate"]) + 3) ** 2 - stress / 100
    mass = density * x["width"] * x["gauge"] * (1 + x["plies"] / 20) / 100
    return {"deflection": 9 / x["width"], "stress": stress, "hertz": 3 * x["width"], "life": life, "mass": mass}
"""
exec(MODEL, _names := {})
beam = _names["beam"]
STUDY = f"""
title = "Bracket"
outputs = ["deflection"]
time_limit = "12h"
budget = 40

[variables]
width = [5, 40]
rate = {{ low = 1e-6, high = 1e-1, log = true }}
gauge = {{ low = 1, high = 5, step = 0.5 }}
plies = {{ low = 1, high = 64, integer = true, log = true }}
alloy = {{ choice = ["steel", "=soft, cheap", "titanium"] }}

[objectives]
mass = "min"
life = "max"

[limits]
stress = {{ max = 150 }}
hertz = {{ min = 20, max = 80 }}
mass = {{ max = 9 }}

[command]
run = [{json.dumps(sys.executable)}, "-S", "model.py"]
input = "x.json"
"""
LIMITS = {"stress": (None, 150), "hertz": (20, 80), "mass": (None, 9)}


def stated(seen=None, **changes):
    def objective(x):
        if seen is not None:
            seen.append(x)
        return beam(x)

    options = {"limits": LIMITS, "outputs": ["deflection"], **changes}
    return dm.Problem(
        objective, options.pop("bounds", VARIABLES), {"mass": "min", "life": "max"}, named=True, **options
    )


class Nothing(dm.PointMethod):
    def propose(self, run):
        yield from ()


def test_a_problem_of_every_kind_runs_from_python_and_a_study_and_its_exports_cost_no_call(tmp_path, capsys):
    (tmp_path / "model.py").write_text(
        f"{MODEL}\nimport json\nprint(json.dumps(beam(json.load(open('x.json')))))"
    )
    (tmp_path / "study.toml").write_text(STUDY)
    code, out, _ = command(capsys, "run", tmp_path / "study.toml")
    result = dm.minimize(stated(), budget=40)
    assert code == 0 and dm.load(tmp_path / "study.run").to_arrow().equals(result.to_arrow())

    table = result.to_arrow().to_pandas()
    assert list(table)[5:] == [
        "mass",
        "life",
        "stress_excess",
        "hertz_excess",
        "mass_excess",
        "stress",
        "hertz",
        "deflection",
        "family",
    ]
    pd.testing.assert_frame_equal(
        table[list(beam(table.iloc[0]))], pd.DataFrame(map(beam, table.to_dict("records")))
    )
    np.testing.assert_array_equal(
        result.G.T, [table.stress - 150, np.maximum(20 - table.hertz, table.hertz - 80), table.mass - 9]
    )
    assert "Bracket" in out and f"{table.stress.max():.6g} (limit: at most 150)" in out

    for initial in (tmp_path / "front.csv", tmp_path / "front.parquet", table, result.to_arrow()):
        if not hasattr(initial, "columns"):
            command(capsys, "export", tmp_path / "study.run", initial)
        again = dm.minimize(stated(seen := []), Nothing(), initial=initial)
        assert len(seen) == again.n_repeated == 3 and again.to_arrow().equals(
            result.to_arrow().drop("family")
        )


@pytest.fixture(scope="module")
def earlier(tmp_path_factory):
    folder = tmp_path_factory.mktemp("earlier")
    dm.minimize(stated(seen := []), dm.NSGA2(40), 400, run_dir=folder)
    return folder, pd.DataFrame(map(beam, seen))


@pytest.mark.parametrize(
    "changes",
    [
        {"limits": LIMITS | {"stress": (None, 60)}},
        {"limits": {"hertz": (50, 110)}},
        {"limits": LIMITS | {"deflection": (None, 0.4)}},
        {"limits": LIMITS | {"deflection": (None, 0.4)}, "outputs": 0},
        {"bounds": VARIABLES | {"alloy": dm.Choice(["titanium", "steel", "=soft, cheap"])}},
    ],
    ids=["tightened", "loosened", "added", "moved from the outputs", "labels reordered"],
)
def test_an_earlier_run_is_judged_by_todays_limits_with_one_recheck(earlier, changes):
    folder, figures = earlier
    result = dm.minimize(stated(seen := [], **changes), Nothing(), initial=folder)
    for name, (low, high) in changes.get("limits", LIMITS).items():
        figures = figures[figures[name].between(low or -np.inf, high)]
    F = figures[["mass", "life"]].to_numpy()
    assert len(seen) == 1 and rows(result.F) == rows(F[undominated(F * [1, -1])])
    assert all(beam(row)["mass"] == row["mass"] for row in result.to_arrow().to_pylist())


def test_a_changed_limit_is_another_run(earlier):
    with pytest.raises(dm.InputError, match=r"limits\[stress\].high was 150.0 and is now 60.0.*initial="):
        dm.minimize(stated(limits=LIMITS | {"stress": (None, 60)}), dm.NSGA2(40), 400, run_dir=earlier[0])


@pytest.mark.parametrize(
    ("column", "offset", "count"), [("stress", 0, 0), ("stress_excess", 150, 0), ("stress", 150, 4)]
)
def test_a_column_holds_what_its_name_says_or_its_rows_are_evaluated(tmp_path, column, offset, count):
    x = np.array([1.0, 2, 3, 4])
    table = pd.DataFrame({"x0": x, "f1": x, "f2": -x, column: 60 * x - offset})
    problem = dm.Problem(lambda x: (x[0], -x[0], 60 * x[0]), [(0, 5)], limits={"stress": (None, 150)})
    result = dm.minimize(problem, Nothing(), initial=table, run_dir=tmp_path / "run")
    assert (result.n_evaluations, result.to_arrow()["stress"].to_pylist()) == (count, [60, 120])
    looser = dm.Problem(problem.objective, [(0, 5)], limits={"stress": (None, 300)})
    again = dm.minimize(looser, Nothing(), initial=tmp_path / "run")
    assert (len(again), again.n_evaluations) == (4, 0)


def test_a_name_that_changes_its_role_is_not_misread(calls):
    def problem(offset, **options):
        return dm.Problem(
            calls.around(lambda x: (x[0], -x[0], 10 * x[0] - offset)), [dm.Integer(1, 6)], **options
        )

    plain = problem(50, constraints=["stress"])
    limited = problem(0, outputs=["stress"], limits={"stress": (None, 30)})
    for first, second, limit in ((plain, limited, 30), (limited, plain, 50)):
        earlier = dm.minimize(first, dm.DMS())
        for initial in (earlier, earlier.to_arrow()):
            result = dm.minimize(second, Nothing(), initial=initial)
            assert len(result) >= 3 and (10 * result.X - limit == result.G).all()


def test_violations_of_limits_are_compared_on_one_scale():
    def objective(x):
        return 0, (1.5e8 * 1.01, 1.5e8 * 1.02)[int(x[0])], (10, 2.02)[int(x[0])]

    problem = dm.Problem(objective, [dm.Integer(0, 1)], 1, limits={"pascals": (None, 1.5e8), "mm": (None, 2)})
    assert dm.minimize(problem).least_violating.X.tolist() == [[1], [0]]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"limits": {"x0": (0, 1)}}, "narrow its bounds"),
        ({"limits": {"g": (0, 1)}, "constraints": ["g"]}, "only under limits"),
        ({"limits": {"s": 150}}, r"give \(low, high\)"),
        ({"limits": {"s": (3, 2)}}, "upper limit of s is 2"),
        ({"outputs": ["f1"]}, "used 2 times"),
        ({"replicates": 4}, "noisy=True"),
    ],
)
def test_a_mistaken_statement_is_named_with_its_fix(options, message):
    with pytest.raises(dm.InputError, match=message):
        dm.Problem(None, [(0, 1)], **options)
