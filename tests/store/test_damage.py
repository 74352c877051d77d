"""Flipped bits and missing files cost only what they held."""

import json
import runpy
import shutil
import signal
from pathlib import Path

import numpy as np
import pytest
import stored_problems as stored
from support import BOX, assert_same, rows, start_python, two_spheres

import distmoo as dm
from distmoo.model.points import Points
from distmoo.store.directory import RunDirectory, load_outcome
from distmoo.store.frames import HEAD_SIZE, read_frames
from distmoo.store.journal import CallRecords, History, Journal

STORED = Path(__file__).parent / "stored/format-2"
PLAIN = dm.Problem(two_spheres, BOX)
PLACES = {"kind": 0, "length": 1, "length's top": 8, "checksum": 10, "content": HEAD_SIZE + 2}


def flip(path, offset=None):
    data = bytearray(path.read_bytes())
    data[len(data) // 2 if offset is None else offset] ^= 4
    path.write_bytes(data)


def offsets(path, kind, holding=b""):
    frames = read_frames(path)
    return [end - len(data) - HEAD_SIZE for found, data, end in frames if found == kind and holding in data]


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def laboratory(folder):
    return dm.Optimizer(dm.Problem(None, BOX), dm.NSGA2(10), 200, run_dir=folder)


def tell(optimizer, count):
    while count and len(X := optimizer.ask()[:count]):
        optimizer.tell(X, [two_spheres(x) for x in X])
        count -= len(X)


@pytest.mark.parametrize("place", PLACES)
def test_of_139_told_values_138_stay_and_so_does_the_front(place, tmp_path, caplog):
    with laboratory(tmp_path) as first:
        tell(first, 139)
    before = dm.load(tmp_path)
    told, journal = rows(before.evaluations.X), tmp_path / "journal.bin"
    flip(journal, offsets(journal, b"C", before.X[3].tobytes())[0] + PLACES[place])
    with laboratory(tmp_path) as second:
        assert second.result().n_evaluations == 138 and rows(second.result().F) == rows(before.F)
    assert "has a damaged record" in caplog.text and "138 of its 139" in caplog.text
    caplog.clear()
    after = dm.load(tmp_path)
    assert rows(after.F) == rows(before.F) and rows([*after.evaluations.X, before.X[3]]) == told
    with laboratory(tmp_path) as third:
        tell(third, 100)
    assert third.result().n_evaluations == 200 and not caplog.records


def test_without_its_journal_a_run_keeps_its_front(tmp_path, caplog):
    with laboratory(tmp_path) as first:
        tell(first, 30)
    (tmp_path / "journal.bin").unlink()
    for _ in range(2):
        laboratory(tmp_path).close()
    assert rows(dm.load(tmp_path).F) == rows(first.result().F) and "0 of its 30" in caplog.text


@pytest.mark.parametrize("budget", [40, 50])
@pytest.mark.parametrize("place", PLACES)
def test_minimize_makes_only_the_lost_call_again(place, budget, tmp_path, calls, caplog):
    dm.minimize(PLAIN, dm.DMS(), 40, run_dir=tmp_path / "run")
    journal = tmp_path / "run/journal.bin"
    flip(journal, offsets(journal, b"C")[8] + PLACES[place])
    damaged = contents(tmp_path / "run")
    assert len(dm.load(tmp_path / "run").evaluations) == 39 and "has a damaged record" in caplog.text
    assert contents(tmp_path / "run") == damaged
    resumed = dm.minimize(
        dm.Problem(calls.around(two_spheres), BOX), dm.DMS(), budget, run_dir=tmp_path / "run", recheck=False
    )
    assert len(calls) == budget - 39
    assert_same(resumed, dm.minimize(PLAIN, dm.DMS(), budget))


@pytest.mark.parametrize(("kind", "lost"), [(b"C", 1), (b"N", 0)])
def test_a_journal_of_format_2_loses_only_its_record_too(kind, lost, tmp_path, calls):
    folder = shutil.copytree(STORED / "interrupted-cells", tmp_path / "run")
    flip(folder / "journal.bin", offsets(folder / "journal.bin", kind)[0] + 1)
    job = dm.Problem(calls.around(two_spheres), BOX), dm.CellMapping(10)
    resumed = dm.minimize(*job, epsilon=1, run_dir=folder, recheck=False)
    assert len(calls) == 100 - 59 + lost
    assert_same(resumed, dm.minimize(*job, epsilon=1))


def test_units_are_not_trusted_without_the_note_of_how_they_were_cut(tmp_path):
    folder = shutil.copytree(STORED / "interrupted-shards", tmp_path / "run")
    flip(folder / "journal.bin", offsets(folder / "journal.bin", b"N", b"blocks")[0] + HEAD_SIZE + 5)
    assert not History(folder, PLAIN.spec).unit_counts
    job = dm.Problem(stored.spheres_at_once, BOX, vectorized=True), dm.CellMapping(225)
    assert_same(dm.minimize(*job, run_dir=folder), dm.minimize(*job))


def call(number, value):
    columns = [number], [number + 1], [False], [[number, 0.0]], [[value, value]]
    return CallRecords(*map(np.array, columns), {}, {}, {})


@pytest.mark.parametrize("kind", [b"N", b"I", b"V", b"R", b"n", b"i", b"v", b"r"])
def test_a_record_that_bears_on_others_has_a_copy(kind, tmp_path, caplog):
    journal = Journal(tmp_path, PLAIN.spec)
    journal.settled("blocks", 4)
    journal.write_initial({"X": np.eye(2)})
    journal.write_calls(call(0, np.nan))
    journal.write_void([0])
    journal.write_calls(call(0, 1.0))
    journal.write_unit((1, 0), {}, {"calls": 7})
    journal.restart()
    journal.write_calls(call(0, 2.0))
    journal.close()
    flip(tmp_path / "journal.bin", offsets(tmp_path / "journal.bin", kind)[0] + HEAD_SIZE)
    for _ in range(2):  # the second time, the damage has been blanked
        journal = Journal(tmp_path, PLAIN.spec)
        journal.close()
        assert journal.notes == {"blocks": 4} and journal.initial["X"].tolist() == [[1, 0], [0, 1]]
        assert (journal.past.number.tolist(), journal.replay.number.tolist()) == ([-1, 0], [0])
        assert journal.past_counts == [{"calls": 7}] and not journal.has_lost_values
    assert caplog.text.count("nothing is lost") == 1


def test_no_bit_of_a_journal_costs_another_record(tmp_path):
    journal = Journal(tmp_path, PLAIN.spec)
    journal.write_calls(call(0, 1.0))
    journal.settled("blocks", 4)
    journal.write_unit((1, 0), {}, {"calls": 10})
    journal.write_found(Points.empty(PLAIN.spec))
    journal.write_calls(call(1, 2.0))
    journal.close()
    path = tmp_path / "journal.bin"
    whole, start = path.read_bytes(), 0
    for kind, _, end in list(read_frames(path)):
        for bit in range(8 * start, 8 * min(end, start + 2 * HEAD_SIZE)):
            path.write_bytes((int.from_bytes(whole, "little") ^ 1 << bit).to_bytes(len(whole), "little"))
            history = History(tmp_path, PLAIN.spec)
            assert history.notes == {"blocks": 4} and history.n_calls == 12 - (kind == b"C")
            assert len(history.found) == (kind != b"F")
        start = end


def test_if_a_void_record_is_lost_with_its_copy_the_later_call_has_the_number(tmp_path):
    journal = Journal(tmp_path, PLAIN.spec)
    journal.write_calls(call(0, np.nan))
    journal.write_void([0])
    journal.write_calls(call(0, 1.0))
    journal.close()
    for kind in (b"V", b"v"):
        flip(tmp_path / "journal.bin", offsets(tmp_path / "journal.bin", kind)[0] + HEAD_SIZE)
    assert History(tmp_path, PLAIN.spec).replay.number.tolist() == [-1, 0]


@pytest.mark.parametrize("reopened", [False, True])
def test_a_unit_that_is_damaged_during_the_run_is_not_used(reopened, tmp_path):
    journal = Journal(tmp_path, PLAIN.spec)
    arrays = {"a": np.arange(3.0), "none": np.empty((0, 2)), "b": np.ones((500, 2))}
    journal.write_unit((1, 0), arrays, {"calls": 1})
    if reopened:
        journal.close()
        journal = Journal(tmp_path, PLAIN.spec)
        journal.read_unit((1, 0))
    for name, array in arrays.items():
        np.testing.assert_array_equal(journal.read_array((1, 0), name), array)
    flip(tmp_path / "units.bin")
    for read in (lambda: journal.read_array((1, 0), "b"), lambda: journal.read_unit((1, 0))):
        with pytest.raises(dm.RunError, match=r"units\.bin has been damaged"):
            read()
    journal.close()


def grid(folder, objective=stored.two_wells):
    return dm.minimize(dm.Problem(objective, [(-2, 2)] * 2), dm.CellMapping(8), epsilon=0.5, run_dir=folder)


@pytest.mark.parametrize("how", [flip, Path.unlink])
@pytest.mark.parametrize(
    "name", ["front", "nearly_optimal", "failures", "families", "family_points", "groups"]
)
def test_a_damaged_table_is_rebuilt_or_named(name, how, tmp_path, calls, caplog):
    whole = grid(None)
    grid(folder := tmp_path / "run")
    how(folder / f"{name}.parquet")
    loaded = dm.load(folder)
    assert f"{name}.parquet is damaged" in loaded.message and f"{name}.parquet is damaged" in caplog.text
    assert rows(loaded.F) == rows(whole.F) and rows(loaded.nearly_optimal.F) == rows(whole.nearly_optimal.F)
    assert (loaded.families is None) == name.startswith("famil") and loaded.failures is not None
    assert (loaded.groups is None) == (name == "groups")
    if how is flip:
        loaded.report(tmp_path / "report.html")
    rechecks = grid(folder, calls.around(stored.two_wells)).n_repeated
    assert len(calls) == rechecks == 3
    assert_same(dm.load(folder), whole)


def test_cells_are_verified_when_they_are_first_read(tmp_path):
    whole = grid(None)
    grid(tmp_path)
    flip(tmp_path / "cells.parquet")
    loaded = dm.load(tmp_path)
    assert str(loaded).startswith("Status") and loaded.message == whole.message
    with pytest.raises(dm.InputError, match=r"cells\.parquet is damaged.*same command"):
        loaded.cells.image  # noqa: B018
    grid(tmp_path)
    assert_same(dm.load(tmp_path), whole)


@pytest.mark.parametrize("how", [flip, Path.unlink])
def test_each_part_of_a_large_table_is_verified(how, tmp_path):
    grid(tmp_path)
    outcome = load_outcome(tmp_path)[0]
    cells = dict(outcome.tables.cells)
    directory = RunDirectory(tmp_path)
    with directory.stream("cells", outcome.spec, in_parts=True) as sink:
        for i in range(2):
            sink.append(sink.part_writer.deliver(i, {name: np.split(cells[name], 2)[i] for name in cells}))
    outcome.tables.cells = sink.table()
    directory.save(outcome)
    directory.close()
    np.testing.assert_array_equal(dm.load(tmp_path).cells.image, cells["image"])
    how(tmp_path / "cells.parquet/part-0000001.parquet")
    with pytest.raises(dm.InputError, match=r"damaged"):
        dm.load(tmp_path).cells.image  # noqa: B018


def test_a_smaller_budget_does_not_replace_the_tables_of_a_damaged_run(tmp_path):
    whole = dm.minimize(PLAIN, dm.DMS(), 60, run_dir=tmp_path)
    flip(tmp_path / "failures.parquet")
    damaged = contents(tmp_path)
    assert_same(dm.minimize(PLAIN, dm.DMS(), 10, run_dir=tmp_path), whole)
    assert contents(tmp_path) == damaged


@pytest.mark.parametrize(
    ("old", "new"), [('"n_evaluations": 64', '"n_evaluations": 65'), ('"format": 3', '"format": 2'),
                     ('"format": 3', '"format": 7'), ('"checksum"', '"chacksum"')],
)  # fmt: skip
def test_a_changed_record_gives_way_to_the_journals_copy(old, new, tmp_path, caplog):
    whole = grid(tmp_path)
    text = (tmp_path / "run.json").read_text()
    (tmp_path / "run.json").write_text(text.replace(old, new))
    assert_same(dm.load(tmp_path), whole)
    assert "run.json is damaged" in caplog.text
    grid(tmp_path)
    assert (tmp_path / "run.json").read_text() == text


def test_a_kill_between_the_tables_and_the_record_is_no_damage(tmp_path, caplog):
    dm.minimize(PLAIN, dm.DMS(), 20, run_dir=tmp_path)
    old = (tmp_path / "front.parquet").read_bytes()
    code = """
        import os, sys, distmoo as dm, support
        def kill_after_the_tables(event, args):
            if event == "open" and str(args[0]).endswith(".run.json.partial") and renamed:
                os.kill(os.getpid(), 9)
            renamed.extend([1] * (event == "os.rename" and str(args[1]).endswith("front.parquet")))
        renamed = []
        sys.addaudithook(kill_after_the_tables)
        dm.minimize(dm.Problem(support.two_spheres, support.BOX), dm.DMS(), 60, run_dir=sys.argv[1])
    """
    assert start_python(code, tmp_path).wait() == -signal.SIGKILL
    assert (tmp_path / "front.parquet").read_bytes() != old
    assert json.loads((tmp_path / "run.json").read_text())["status"] == "running"
    assert rows(dm.load(tmp_path).F) == rows(dm.minimize(PLAIN, dm.DMS(), 60).F) and not caplog.records


def test_seeded_flips_in_every_kind_of_run():
    benchmark = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks/damage.py"))
    assert list(benchmark["flip_bits"](14, seed=1).values()) == [0, 0, 0]
