"""Directories that are moved, emptied or closed to a run, and texts that no file takes."""

import os
import shutil
import signal
import tempfile
from pathlib import Path

import numpy as np
import pytest
from support import BOX, assert_same, output_of, run_python, start_python, two_spheres, wait_until

import distmoo as dm
from distmoo.cli.main import main
from distmoo.store.directory import RunDirectory

PLAIN = dm.Problem(two_spheres, BOX)
OTHER = dm.Problem(lambda x: (x[0], 1 - x[0] + x[1]), [(0, 1)] * 2)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_a_killed_run_without_its_record_refuses_another_problem_and_resumes_its_own(tmp_path, calls):
    code = """
        import itertools, os, sys, distmoo as dm, support
        count = itertools.count()
        def objective(x):
            return support.two_spheres(x) if next(count) < 25 else os.kill(os.getpid(), 9)
        dm.minimize(dm.Problem(objective, support.BOX), dm.DMS(), 40, run_dir=sys.argv[1])
    """
    folder = tmp_path / "run"
    assert start_python(code, folder).wait() == -signal.SIGKILL
    (folder / "run.json").unlink()
    before = contents(folder)
    with pytest.raises(dm.InputError, match="holds another run"):
        dm.minimize(OTHER, dm.DMS(), 40, run_dir=folder)
    assert contents(folder) == before and dm.load(folder).n_evaluations == 25
    resumed = dm.minimize(
        dm.Problem(calls.around(two_spheres), BOX), dm.DMS(), 40, run_dir=folder, recheck=False
    )
    assert len(calls) == 15
    assert_same(resumed, dm.minimize(PLAIN, dm.DMS(), 40))


def test_a_journal_that_does_not_say_whose_it_is_is_not_adopted(tmp_path):
    (tmp_path / "journal.bin").write_bytes(b"another program's")
    with pytest.raises(dm.InputError, match=r"run\.json is missing, and no journal there has a copy"):
        dm.minimize(PLAIN, dm.DMS(), 10, run_dir=tmp_path)


@pytest.mark.parametrize("renamed", [True, False])
def test_a_run_whose_directory_is_taken_away_stops_and_leaves_the_newcomer_alone(renamed, tmp_path):
    code = """
        import itertools, pathlib, sys, distmoo as dm, support
        count, folder = itertools.count(1), pathlib.Path(sys.argv[1])
        def objective(x):
            if next(count) == 10:
                (folder / "waiting").touch()
                support.wait_until((folder / "go on").exists)
            return support.two_spheres(x)
        try:
            dm.minimize(dm.Problem(objective, support.BOX), dm.DMS(), 40, run_dir=folder / "run")
        except dm.RunError as error:
            print(next(count) - 1, error)
    """
    first, folder = start_python(code, tmp_path), tmp_path / "run"
    wait_until((tmp_path / "waiting").exists)
    folder.rename(tmp_path / "moved") if renamed else shutil.rmtree(folder)
    with dm.Optimizer(OTHER, dm.DMS(), 20, run_dir=folder):
        before = contents(folder)
        (tmp_path / "go on").touch()
        printed = output_of(first)
        assert printed.startswith("10 ") and "was moved or deleted" in printed and contents(folder) == before
    assert not renamed or dm.load(tmp_path / "moved").n_evaluations == 10


def test_a_table_that_was_being_written_does_not_land_in_the_newcomers_directory(tmp_path):
    first = RunDirectory(folder := tmp_path / "run")
    with pytest.raises(dm.RunError, match="moved or deleted"), first.stream("cells", PLAIN.spec) as sink:
        sink.append({"image": np.arange(4)})
        folder.rename(tmp_path / "moved")
        folder.mkdir()
        (folder / ".cells.parquet.partial").write_bytes(b"the newcomer's")
    first.close()
    assert contents(folder) == {".cells.parquet.partial": b"the newcomer's"}


def test_a_notebook_may_delete_the_directory_and_run_its_cell_again(tmp_path):
    first = dm.Optimizer(PLAIN, dm.DMS(), 20, run_dir=tmp_path / "run")
    first.tell(first.ask()[:1], [(1, 2)])
    shutil.rmtree(tmp_path / "run")
    with dm.Optimizer(OTHER, dm.DMS(), 20, run_dir=tmp_path / "run"):
        assert first.done and first.result().F.tolist() == [[1, 2]]
    assert dm.load(tmp_path / "run").n_evaluations == 0


def test_a_directory_that_becomes_read_only_gives_our_error():
    """Permissions do not bind root, so the child gives that up once it has imported what it needs."""
    code = """
        import itertools, os, pathlib, sys, distmoo as dm, support
        def solve(method, folder, closes_at):
            count = itertools.count(1)
            def objective(x):
                if next(count) == closes_at:
                    folder.chmod(0o555)
                return support.two_spheres(x)
            return dm.minimize(dm.Problem(objective, support.BOX), method, 30, run_dir=folder)
        methods, top = [dm.DMS(), dm.CellMapping(5)], pathlib.Path(sys.argv[1])
        for i, method in enumerate(methods):
            solve(method, top / f"warm {i}", 0)
        if os.geteuid() == 0:
            os.seteuid(65534)
        for i, method in enumerate(methods):
            for _ in range(2):
                try:
                    solve(method, top / str(i), 10)
                except dm.RunError as error:
                    print(error)
            (top / str(i)).chmod(0o755)
            print(solve(method, top / str(i), 0).n_evaluations)
    """
    with tempfile.TemporaryDirectory() as top:  # pytest's own is closed to other users
        Path(top).chmod(0o777)
        lines = run_python(code, top).splitlines()
    assert lines[2::3] == ["30", "25"]
    assert all("cannot be written: Permission denied" in line for line in lines[0::3] + lines[1::3])


def test_a_lone_surrogate_in_an_error_or_a_path_is_escaped_wherever_it_goes(tmp_path):
    def objective(x):
        if x[0] < 0:
            raise OSError("no caf\udce9.inp \uffff")
        return two_spheres(x)

    folder = tmp_path / os.fsdecode(b"r\xe9sultat")
    result = dm.minimize(dm.Problem(objective, BOX), dm.NSGA2(10), 20, run_dir=folder)
    assert result.status == "budget_spent" and result.n_failed > 0
    assert set(dm.load(folder).failures.reason) == {"OSError: no caf\\udce9.inp \uffff"}
    assert b"caf\\udce9" in str(result).encode()
    result.report(tmp_path / "report.html", title="caf\udce9")
    assert "udce9.inp" in (tmp_path / "report.html").read_text()
    for name in ("all.csv", "all.xlsx", "all.parquet"):
        with pytest.raises(SystemExit) as end:
            main(["export", str(folder), str(tmp_path / name), "--table", "evaluations"])
        assert end.value.code == 0
        again = dm.Optimizer(PLAIN, dm.DMS(), 20, initial=tmp_path / name).result()
        assert again.F.tolist() == result.F.tolist()
    assert "caf\\udce9" in (tmp_path / "all.csv").read_text()


def test_the_kept_directories_of_a_simulator_may_have_such_a_path(tmp_path, caplog):
    problem = dm.Problem(dm.Command(["sh", "-c", "exit 3"]), BOX)
    result = dm.minimize(problem, dm.DMS(), 2, run_dir=tmp_path / "caf\udce9")
    assert b"exit" in str(result).encode() and caplog.text.encode().count(b"caf\\udce9/attempts") == 2
    assert all("caf\\udce9/attempts" in path for path in dm.load(tmp_path / "caf\udce9").failures.directory)


@pytest.mark.parametrize(
    ("bounds", "objectives"),
    [({"caf\udce9": (0, 1)}, 2), ({"a": dm.Choice(["caf\udce9", "tea"])}, 2), (BOX, ["caf\udce9", "b"])],
)
def test_a_name_or_label_with_a_lone_surrogate_is_refused(bounds, objectives):
    with pytest.raises(dm.InputError, match=r"'caf\\udce9', which is not valid Unicode"):
        dm.Problem(two_spheres, bounds, objectives)
