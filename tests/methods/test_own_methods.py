"""Methods that users write. The manual's is also a case of the conformance suite."""

import gc
import types
from dataclasses import dataclass, field

import numpy as np
import pytest
from cases import MANUALS_METHOD, Mutate
from support import BOX, assert_same, command, run_python, two_spheres

import distmoo as dm

PROBLEM = dm.Problem(two_spheres, BOX)


@dataclass(frozen=True)
class Yielding(dm.PointMethod):
    batch: object = None

    def propose(self, run):
        yield [[0, 0]]
        yield self.batch


def test_the_manuals_method_is_short_and_uses_only_public_names():
    assert len(MANUALS_METHOD.splitlines()) < 25 and "._" not in MANUALS_METHOD
    assert "from distmoo" not in MANUALS_METHOD


@pytest.mark.parametrize(
    ("batch", "message"),
    [
        ([1.0, 2.0], r"shape \(2,\)"),
        (np.zeros((4, 3)), r"shape \(4, 3\)"),
        ([[1, 2], [3]], "row of 2 numbers"),
        (None, "yielded None"),
        ([["1", "2"]], "row of 2 numbers"),
        ([[1, 1], [0, np.nan]], "nan for x1 in row 1"),
        ([[5.001, 0]], r"5.001 for x0 in row 0.*\(-5, 5\)"),
    ],
)
def test_a_bad_batch_names_the_method_and_costs_nothing(batch, message, calls, tmp_path):
    with pytest.raises(dm.InputError, match=f"Yielding.*{message}|(?=.*Yielding).*{message}"):
        dm.minimize(dm.Problem(calls.around(two_spheres), BOX), Yielding(batch), run_dir=tmp_path / "run")
    assert len(calls) == 1 == dm.load(tmp_path / "run").n_evaluations


def test_only_a_method_that_can_return_runs_without_a_budget():
    result = dm.minimize(PROBLEM, Yielding([[1, 0]]))
    assert (result.status, result.message, len(result.X)) == ("finished", "Yielding has ended.", 2)
    with pytest.raises(dm.InputError, match="Mutate has no end of its own"):
        dm.minimize(PROBLEM, Mutate())


def test_propose_must_be_a_generator():
    class Returning(dm.PointMethod):
        def propose(self, run):
            return np.zeros((1, 2))

    with pytest.raises(dm.InputError, match=r"Returning\.propose is no generator"):
        dm.minimize(PROBLEM, Returning(), 5)


def test_mistakes_in_the_class_are_named():
    class Undecorated(dm.PointMethod):
        size: int = 3
        propose = Mutate.propose

    with pytest.raises(dm.InputError, match="@dataclass"):
        Undecorated(size=50)
    with pytest.raises(dm.InputError, match=r"as in Mutate\(\)"):
        dm.minimize(PROBLEM, Mutate, 10)
    with pytest.raises(dm.InputError, match="setting 'optimises'"):
        type("Clashing", (Mutate,), {"__annotations__": {"optimises": int}})


def test_a_compiled_objective_has_the_cache_too():
    assert dm.minimize(dm.problems.get("convex"), Yielding([[0, 0]] * 4)).n_evaluations == 1


def test_an_error_in_propose_ends_ask_and_tell():
    optimizer = dm.Optimizer(PROBLEM, Yielding("nonsense"))
    with pytest.raises(dm.InputError, match="nonsense"):
        optimizer.tell(optimizer.ask(), [[1, 1]])
    assert optimizer.done and optimizer.result().F.tolist() == [[1, 1]]


def test_a_finished_run_warns_of_an_edited_method(tmp_path, monkeypatch, caplog):
    dm.minimize(PROBLEM, Yielding([[1, 0]]), run_dir=tmp_path)
    monkeypatch.setattr(Yielding, "propose", lambda self, run: (yield [[2, 0]]))
    assert len(dm.minimize(PROBLEM, Yielding([[1, 0]]), run_dir=tmp_path).X) == 2
    assert "method's code has changed" in caplog.text


def test_the_context_and_the_points_are_the_methods_own_to_change():
    seen = {}

    class Careless(dm.PointMethod):
        def __init__(self, size):
            self.size = size

        def propose(self, run):
            seen.update(kinds=run.kinds, k=run.n_objectives, starts=run.starts.F.tolist())
            batch = np.array([[0.4, 0.0], [2.0, 4.0]])
            points = yield batch
            seen.update(X=points.X.tolist(), F=points.F[0].tolist(), valid=points.valid.tolist())
            batch[:] = points.X[:] = points.F[:] = run.low[:] = run.starts.X[:] = -99
            return "Done."

    objective = lambda x: None if x[1] > 3 else (x[0], x[0] + 1)
    problem = dm.Problem(objective, [dm.Integer(0, 3), (0, 5)], {"a": "min", "b": "max"})
    result = dm.minimize(problem, Careless(size=2), initial=[[3, 1]])
    assert seen == {
        "kinds": ("integer", "real"),
        "k": 2,
        "starts": [[3, -4]],
        "X": [[0, 0], [2, 4]],
        "F": [0, -1],
        "valid": [True, False],
    }
    assert (result.message, result.X.tolist(), result.F.tolist()) == (
        "Done.",
        [[0, 0], [3, 1]],
        [[0, 1], [3, 4]],
    )


def test_settings_of_any_kind_are_stored_and_compared(tmp_path):
    @dataclass(frozen=True)
    class Odd(Mutate):
        name: str = "mine"
        model: object = field(default_factory=object)
        weights: object = field(default_factory=lambda: np.array([np.nan, 1]))

    for budget in (40, 80):
        assert "Odd" in str(dm.minimize(PROBLEM, Odd(), budget, run_dir=tmp_path))
    with pytest.raises(dm.InputError, match="batch was 20 and is now 5"):
        dm.minimize(PROBLEM, Odd(batch=5), 100, run_dir=tmp_path)


def test_it_runs_from_a_file_and_its_run_opens_without_that(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "study").mkdir()
    file = tmp_path / "study/mutate.py"
    file.write_text(MANUALS_METHOD)
    (tmp_path / "study/s.toml").write_text(
        'problem = "convex"\nbudget = 90\nout = "run"\nmethod = { name = "mutate.py:Mutate", batch = 30 }'
    )
    words = "run", "convex", "--budget", 90, "--set", "batch=30", "--method"
    assert command(capsys, *words, "study/mutate.py:Mutate", "--out", "line")[0] == 0
    assert command(capsys, *words, "study/mutate.py:Mutate:60,dms", "--out", "chain")[0] == 0
    assert command(capsys, "run", "study/s.toml")[0] == 0
    code, _, error = command(capsys, *words, "study/mutate.py:Mutat")
    assert code == 2 and "Did you mean 'Mutate'?" in error
    file.unlink()
    expected = dm.minimize(dm.problems.get("convex"), Mutate(30), 90)
    assert_same(dm.load("line"), expected)
    assert_same(dm.load("study/run"), expected)
    np.testing.assert_array_equal(dm.load("chain").evaluations.X[:60], dm.load("line").evaluations.X[:60])
    assert "Mutate" in run_python("import distmoo; print(distmoo.load('line'))", cwd=tmp_path)


def test_workers_of_a_comparison_get_its_code():
    stated = {"own": Mutate()}, ["convex"], 60
    assert str(dm.compare(*stated, seeds=2, workers=2)) == str(dm.compare(*stated, seeds=2))


def test_nothing_that_a_method_is_given_leads_to_the_runtimes_state(tmp_path):
    reached = set()

    class Prying(dm.PointMethod):
        def propose(self, run):
            waiting, seen = [run, (yield [[0, 0]])], set()
            while waiting:
                thing = waiting.pop()
                if id(thing) not in seen and not isinstance(
                    thing, type | types.ModuleType | types.FunctionType
                ):
                    seen.add(id(thing))
                    reached.add(type(thing).__module__)
                    waiting += gc.get_referents(thing)

    problem = dm.Problem(two_spheres, BOX, jacobian=lambda x: np.eye(2))
    dm.minimize(problem, dm.Chain(dm.CellMapping(5), Prying()), run_dir=tmp_path, recheck=False)
    forbidden = ("distmoo.store", "distmoo.runtime.evaluation", "distmoo.runtime.workers", "distmoo.api")
    assert "distmoo.model.spec" in reached and [name for name in reached if name.startswith(forbidden)] == []
