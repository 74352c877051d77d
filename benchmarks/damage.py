"""Single flipped bits in stored runs: none may give a wrong number silently, a raw traceback, or a wider loss."""

import contextlib
import json
import logging
import logging.handlers
import shutil
import struct
import sys
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

import distmoo as dm
from distmoo.api.results.report import outcome_of
from distmoo.store.frames import read_frames

WRONG, RAW, WIDER = "gave a wrong number silently", "gave a raw traceback", "lost more than their record"
BOX = [(-2, 2)] * 2
QUIET = {"progress": False, "recheck": False}  # so that every call on resuming is new or lost work


class Model:
    """Two wells and a failing corner. It counts its points, and calls `halt` at call `halt_at`."""

    def __init__(self, halt_at: int = 0, halt: Callable[[], object] | None = None, noise: float = 0) -> None:
        self.points = self._calls = 0
        self._halt_at, self._halt, self._noise = halt_at, halt, noise
        self._random = np.random.default_rng(halt_at)

    def __call__(self, x: np.ndarray) -> np.ndarray:
        self._calls += 1
        if self._calls == self._halt_at and self._halt:
            self._halt()
        a, b = np.transpose(x)
        self.points += np.size(a)
        cost = np.minimum((b + 1) ** 2, (b - 1) ** 2 + 0.1) + self._noise * self._random.normal()
        cost = np.where(a + b < -3, np.nan, cost)
        return np.stack([a**2 + cost, (a - 1) ** 2 + cost], axis=-1)


def default(model: Model, folder: Path, budget: int) -> dm.Result:
    return dm.minimize(dm.Problem(model, BOX), budget=budget, run_dir=folder, **QUIET)


def told(model: Model, folder: Path, budget: int) -> dm.Result:
    with dm.Optimizer(dm.Problem(None, BOX), dm.NSGA2(10), budget, run_dir=folder) as optimizer:
        while len(X := optimizer.ask()):
            optimizer.tell(X, model(X))
    return optimizer.result()


def grid(model: Model, folder: Path, _: int) -> dm.Result:
    return dm.minimize(dm.Problem(model, BOX), dm.CellMapping(10), epsilon=0.5, run_dir=folder, **QUIET)


def shards(model: Model, folder: Path, _: int) -> dm.Result:
    problem = dm.Problem(model, BOX, vectorized=True)
    return dm.minimize(problem, dm.CellMapping(225), run_dir=folder, workers=1, **QUIET)


def started(model: Model, folder: Path, budget: int) -> dm.Result:
    """`initial` is left out on resuming, so that only the journal has it."""
    starts = (
        None if folder.exists() else dm.minimize(dm.Problem(Model(), BOX), dm.NSGA2(10), 20, progress=False)
    )
    problem = dm.Problem(model, BOX)
    return dm.minimize(problem, dm.DMS(), budget, initial=starts, run_dir=folder, **QUIET)


def noisy(model: Model, folder: Path, budget: int) -> dm.Result:
    problem = dm.Problem(model, BOX, noisy=True, replicates=2)
    return dm.minimize(problem, dm.DMS(), budget, run_dir=folder, **QUIET)


def interrupt() -> None:
    raise KeyboardInterrupt


class Kind(NamedTuple):
    run: Callable
    interrupted_at: int = 0
    killed_at: int = 0
    noise: float = 0


KINDS = {
    "default": Kind(default),
    "killed default": Kind(default, killed_at=30),
    "ask and tell": Kind(told),
    "grid with families": Kind(grid),
    "interrupted grid": Kind(shards, interrupted_at=3),
    "initial points": Kind(started),
    "noisy": Kind(noisy, noise=0.01),
}
FIRST_BUDGET, LATER_BUDGET = 40, 50


def tables_of(result: dm.Result) -> dict:
    """Every number of a result, but for a table that says that it is damaged."""
    tables = {"counts": {"all": np.array([result.n_evaluations, result.n_failed])}}
    outcome = outcome_of(result)
    for kind, table in outcome.tables.items():
        try:
            tables[kind.name] = dict(table)
        except dm.InputError as error:
            logging.getLogger("distmoo").warning("%s", error)
    return tables | ({"initial": dict(outcome.read_initial())} if outcome.read_initial else {})


def rows_of(table: dict) -> set[bytes]:
    return {row.tobytes() for row in np.hstack([table["X"], table["values"]])}


def are_equal(table: dict, other: dict) -> bool:
    return table.keys() == other.keys() and all(
        np.array_equal(column, other[name], equal_nan=column.dtype.kind == "f")
        for name, column in table.items()
    )


def calls_in_record(path: Path, offset: int) -> int:
    if path.suffix != ".bin":
        return 0
    kind, content, _ = next(frame for frame in read_frames(path) if frame[2] > offset)
    if kind == b"U":
        return json.loads(content[8 : 8 + struct.unpack_from("<Q", content)[0]])["counts"]["calls"]
    return struct.unpack_from("<Q", content)[0] if kind == b"C" else 0


class Stored:
    """An intact run, and what loading and resuming it give."""

    def __init__(self, kind: Kind, folder: Path) -> None:
        self.kind, self.folder = kind, folder
        if kind.killed_at:  # a kill leaves the files as they are during a call
            live = folder.with_name("live")
            kind.run(Model(kind.killed_at, lambda: shutil.copytree(live, folder)), live, FIRST_BUDGET)
        else:
            kind.run(Model(kind.interrupted_at, interrupt, kind.noise), folder, FIRST_BUDGET)
        self.files = sorted(path for path in folder.iterdir() if path.stat().st_size)
        self.tables = tables_of(dm.load(folder))
        with self.copy() as copy:
            self.resumed = tables_of(kind.run(model := Model(noise=kind.noise), copy, LATER_BUDGET))
        self.later_calls = model.points

    @contextlib.contextmanager
    def copy(self) -> Iterator[Path]:
        with tempfile.TemporaryDirectory() as scratch:
            yield shutil.copytree(self.folder, Path(scratch, "run"))

    def faults(self, file: Path, bit: int, warnings: list) -> set[str]:
        at_stake = calls_in_record(file, bit // 8)
        with self.copy() as folder:
            data = bytearray(file.read_bytes())
            data[bit // 8] ^= 1 << bit % 8
            (folder / file.name).write_bytes(data)
            warnings.clear()
            loaded = dm.load(folder)
            tables = tables_of(loaded)
            str(loaded)
            is_named = any(file.name in warning.getMessage() for warning in warnings)
            faults = self._of_loading(tables, is_named, at_stake)
            resumed = self.kind.run(model := Model(noise=self.kind.noise), folder, LATER_BUDGET)
            if model.points > self.later_calls + at_stake:
                faults.add(WIDER)
            return faults | self._of_resuming(tables_of(resumed), tables_of(dm.load(folder)), at_stake)

    def _of_loading(self, tables: dict, is_named: bool, at_stake: int) -> set[str]:
        changed = [name for name, table in self.tables.items() if not are_equal(tables.get(name, {}), table)]
        true_rows = set().union(*(rows_of(table) for table in self.tables.values() if "values" in table))
        is_invented = any(
            not rows_of(tables[name]) <= true_rows for name in changed if "values" in tables.get(name, ())
        )
        lost = len(self.tables["evaluations"]["X"]) - len(tables["evaluations"]["X"])
        lost = max(lost, self.tables["counts"]["all"][0] - tables["counts"]["all"][0])
        found = {WRONG: is_invented or (changed and not is_named), WIDER: lost > at_stake}
        return {fault for fault, is_so in found.items() if is_so}

    def _of_resuming(self, resumed: dict, reloaded: dict, at_stake: int) -> set[str]:
        """With no call at stake, the run must go on as if nothing had happened."""
        front = resumed["front"]
        is_wrong = any(not are_equal(reloaded.get(name, {}), table) for name, table in resumed.items())
        is_worse = not self.resumed.keys() <= reloaded.keys()
        if not at_stake:
            is_worse |= any(
                not are_equal(resumed.get(name, {}), table) for name, table in self.resumed.items()
            )
        if not self.kind.noise:
            is_wrong |= not np.allclose(front["values"], Model()(front["X"]), rtol=1e-12, atol=0)
        if not (self.kind.noise or self.kind.killed_at):
            is_worse |= not all(
                (front["values"] <= f).all(axis=1).any() for f in self.tables["front"]["values"]
            )
        return {fault for fault, is_so in {WRONG: is_wrong, WIDER: is_worse}.items() if is_so}


def flip_bits(count: int, seed: int = 0) -> Counter:
    """The kinds take turns. Half the flips hit any file, and half a `.bin` file, which has the most cases."""
    random = np.random.default_rng(seed)
    log = logging.getLogger("distmoo")
    log.addHandler(kept := logging.handlers.BufferingHandler(sys.maxsize))
    counts = Counter(dict.fromkeys((WRONG, RAW, WIDER), 0))
    with tempfile.TemporaryDirectory() as scratch, contextlib.ExitStack() as stack:
        stack.callback(log.removeHandler, kept)
        runs = [(name, Stored(kind, Path(scratch, name))) for name, kind in KINDS.items()]
        for i in range(count):
            name, run = runs[i % len(runs)]
            files = [file for file in run.files if i % 2 or file.suffix == ".bin"]
            file = files[random.integers(len(files))]
            bit = int(random.integers(8 * file.stat().st_size))
            try:
                faults = run.faults(file, bit, kept.buffer)
            except Exception as error:  # even our own error would keep the run from going on
                faults = {WIDER if isinstance(error, dm.DistmooError) else RAW}
                print(repr(error))
            for fault in faults:
                print(f"{name}, {file.name}, bit {bit}: {fault}")
            counts.update(faults)
    return counts


if __name__ == "__main__":
    flips = int(sys.argv[1]) if len(sys.argv) > 1 else 500
    counts = flip_bits(flips)
    for fault, count in counts.items():
        print(f"{count} of {flips} flipped bits {fault}")
    sys.exit(counts.total() > 0)
