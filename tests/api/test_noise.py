import numpy as np
import pandas as pd
import pytest
from support import BOX, start_python, two_spheres

import distmoo as dm


def noisy(sigma=0.2, **options):
    rng = np.random.default_rng(0)
    return dm.Problem(lambda x: two_spheres(x) + rng.normal(0, sigma, 2), BOX, noisy=True, **options)


def test_replicates_make_the_front_honest():
    result = dm.minimize(noisy(replicates=8), budget=1500)
    true = np.array([two_spheres(x) for x in result.X])
    exact = np.array([two_spheres([x, 0]) for x in np.linspace(0, 2, 1000)])
    assert len(result) >= 15 and (true - result.F).mean() < 0.6 * 0.2
    assert dm.indicators.hypervolume(true, [4.4, 4.4]) > 0.95 * dm.indicators.hypervolume(exact, [4.4, 4.4])
    far = result.evaluations.X[abs(result.evaluations.X[:, 1]) > 3]
    assert len(far) < 3 * len(np.unique(far, axis=0))


class Nothing(dm.PointMethod):
    def propose(self, run):
        yield from ()


def test_repeats_from_anywhere_are_averaged_and_keep_their_weight(tmp_path):
    problem = dm.Problem(lambda x: 10.0, [(0, 1)], ["mass"], noisy=True)

    class Once(dm.PointMethod):
        def propose(self, run):
            yield [[0.5]]

    typed = pd.DataFrame({"x0": [0.5] * 3, "mass": [1.0, 1.0, 4.0]})
    first = dm.minimize(problem, Once(), initial=typed, run_dir=tmp_path, recheck=False)
    expected = {"x0": 0.5, "mass": 4, "replicates": 4, "mass_error": np.std([1, 1, 4, 10], ddof=1) / 2}
    for initial in (first, tmp_path, first.to_arrow()):
        assert dm.minimize(problem, Nothing(), initial=initial, recheck=False).to_arrow().to_pylist() == [
            pytest.approx(expected)
        ]


def test_a_run_with_replicates_resumes(tmp_path, caplog):
    problem = noisy(replicates=4)
    dm.minimize(problem, dm.NSGA2(20), 230, run_dir=tmp_path)
    resumed = dm.minimize(
        problem, dm.NSGA2(20), 500, run_dir=tmp_path, recheck=False
    )  # which would draw noise
    assert resumed.to_arrow().equals(dm.minimize(noisy(replicates=4), dm.NSGA2(20), 500).to_arrow())
    assert not caplog.records


def test_a_budget_that_confirms_no_point_says_so():
    result = dm.minimize(noisy(replicates=8), dm.NSGA2(20), 21)
    assert (result.status, len(result)) == ("empty", 0) and "replicates" in result.message


MODEL = """
import os, pathlib, random, time
from random import random as uniform
import numpy as np
from scipy import stats

np.random.seed(0)
random.seed(0)
rng, own, normal = np.random.default_rng(0), random.Random(0), stats.norm()

def objective(x):
    pathlib.Path(f"{os.getpid()}.worker").touch()
    while len(list(pathlib.Path().glob("*.worker"))) < 2:
        time.sleep(0.01)
    return rng.random(), own.random(), np.random.random(), random.random(), uniform(), normal.rvs()
"""
SCRIPT = """
import distmoo as dm, model
problem = dm.Problem(model.objective, [(0, 1)], 1, outputs=5, {})
table = dm.minimize(problem, dm.NSGA2(8), 8, workers=2).evaluations.to_arrow()
print([len(set(table[name].to_pylist())) for name in ("f1", "y1", "y2", "y3", "y4", "y5")])
"""


@pytest.mark.parametrize(
    ("options", "addition"),
    [
        ("", ""),
        ("timeout=60, noisy=True", ""),
        # The lock cannot be sent, so each worker imports the module, and seeds the global generators again.
        ("timeout=60", "import threading\nobjective.lock = threading.Lock()"),
    ],
    ids=["ray", "time-out", "imported"],
)
def test_each_worker_draws_numbers_of_its_own(options, addition, tmp_path):
    (tmp_path / "model.py").write_text(MODEL + addition)
    process = start_python(SCRIPT.format(options), cwd=tmp_path)
    out, errors = process.communicate(timeout=240)
    assert out.strip() == str([8] * 6) and "generator" not in errors, errors
