"""One call of a `Command`: its directory, its steps under one time-out, and its values."""

import contextlib
import json
import math
import os
import re
import signal
import stat
import threading
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

from distmoo.host.reaper import Child, how_it_ended
from distmoo.model.arrays import Floats
from distmoo.model.errors import InputError, Unreadable, describe
from distmoo.model.problem import Problem
from distmoo.runtime.objective.answers import Expected, Halted
from distmoo.runtime.objective.batches import taking_dicts
from distmoo.runtime.objective.reading import NotReal, read_row
from distmoo.simulators.outputs import Found, by_pattern, read_values
from distmoo.simulators.program import IN_TEMPLATE, IN_WORD, Program, formatted
from distmoo.simulators.reducing import READ_LIMIT, read_value
from distmoo.store.files import writing
from distmoo.tables.text import decode

OUTPUT_LIMIT = 64  # MB, of an output that is read whole
STDOUT = "stdout.txt"
STDERR = "stderr.txt"
_POINT = "x.txt"
_GLANCE = 0.1  # seconds between looks at a running step, at first
_LONGEST_GLANCE = 1.0


class Attempt:
    """It keeps a record: the files `written`, the commands that `ran` and their seconds, the values `found`."""

    def __init__(self, problem: Problem, x: Floats, folder: Path, halt: Floats, env: dict[str, str]) -> None:
        self._problem = problem
        self._program: Program = problem.objective.program
        self._spec = problem.coordinates.stated
        self._x = x
        self._halt = halt
        self._env = env
        self._point = {
            v.name: v.shown(value) for v, value in zip(self._spec.variables, x.tolist(), strict=True)
        }
        self._fields = {"cpus": problem.cpus or 1} | self._point
        self._deadline = time.monotonic() + (problem.timeout or math.inf)
        self._input = folder / (self._program.input or _POINT)
        self._starts: list[int] = []  # of each step's part of standard output
        self._strays = contextlib.ExitStack()  # a server that one step detaches may serve the next
        self.folder = folder
        self.written: dict[str, bytes] = {}
        self.found: dict[str, Found] = {}
        self.ran: list[tuple[list[str], float]] = []
        self.notes: list[str] = []

    def values(self) -> list[Found]:
        """In the order of `Spec.returned`. A failure raises `Unreadable`."""
        program = self._program
        with writing(self.folder):
            self._lay_out()
        if program.prepare:
            self._hook(
                "prepare", taking_dicts(self._problem, lambda x: program.prepare(x, self.folder)), self._x
            )
        with self._strays:
            for step, words in program.steps.items():
                appended = [str(self._input)] * (words is program.words and program.appends_point(self._spec))
                self._run(step, self._filled(words) + appended)
            self._read()
        for name, (value, _) in self.found.items():
            if program.failed_at and abs(value) >= program.failed_at and name not in self._spec.outputs:
                raise Unreadable(f"the program gave {value:g} for {name}, which means a failure")
        return [self.found[name] for name in self._spec.returned]

    def _lay_out(self) -> None:
        program = self._program
        for name, file in program.files.items():
            if stat.S_ISDIR(file.mode):
                (self.folder / name).mkdir(parents=True, exist_ok=True)
            else:
                _write(self.folder / name, file.content).chmod(file.mode | 0o600)
        for name, file in program.templates.items():
            deck = IN_TEMPLATE.sub(lambda match: formatted(self._fields[match[1]], match[2]), file.text)
            self.written[name] = deck.encode(errors="surrogateescape")
            _write(self.folder / name, self.written[name]).chmod(file.mode | 0o600)
        if program.writes_point(self._spec):
            point = self._point
            text = json.dumps(point) if self._input.suffix == ".json" else " ".join(map(str, point.values()))
            self.written[program.input or _POINT] = content = f"{text}\n".encode()
            _write(self._input, content)

    def _fill(self, match: re.Match[str]) -> str:
        if match[1] in self._fields:
            return formatted(self._fields[match[1]], match[2])
        if match[1] == "x":
            return " ".join(formatted(value, match[2]) for value in self._point.values())
        return str(self._input) if match[1] == "input" else match[0]

    def _filled(self, words: list[str]) -> list[str]:
        """A file that an earlier step has made goes before one of that name beside the study."""
        filled = []
        for word in words:
            if spread := re.fullmatch(r"\{x(?::(.*))?\}", word):
                values = [self._point["x"]] if "x" in self._point else self._point.values()
                filled += [formatted(value, spread[1]).strip() for value in values]
            elif word in self._program.paths and (os.path.isabs(word) or not (self.folder / word).exists()):
                filled.append(self._program.paths[word])
            else:
                filled.append(IN_WORD.sub(self._fill, word))
        if os.path.normpath(filled[0]) in self._program.files | self._program.templates:
            filled[0] = str(self.folder / filled[0])
        return filled

    def _run(self, step: str, words: list[str]) -> None:
        if self._halt[0]:
            raise Halted
        folder = self.folder
        own = {name: IN_WORD.sub(self._fill, text) for name, text in self._program.env.items()}
        began = time.monotonic()
        with writing(folder), (folder / STDOUT).open("ab") as stdout, (folder / STDERR).open("ab") as stderr:
            self._starts.append(stdout.tell())
            try:
                child = Child(
                    words, {**self._env, "PWD": str(folder), **own}, cwd=folder, stdout=stdout, stderr=stderr
                )
            except OSError as error:
                self.ran.append((words, 0.0))
                raise Unreadable(f"{step} could not be started: {error.strerror}") from None
        # A wait with a time-out polls, and hundreds of those would starve the coordinator of the GIL.
        waiter = threading.Thread(target=child.process.wait, daemon=True)
        waiter.start()
        try:
            self._strays.callback(child.end_strays)
            while child.process.returncode is None and not self._halt[0]:
                self._check_time(f" in {step}" * (len(self._program.steps) > 1))
                self._check_size()
                now = time.monotonic()
                waiter.join(min(self._deadline - now, max((now - began) / 4, _GLANCE), _LONGEST_GLANCE))
        finally:
            child.end_group()
            self.ran.append((words, time.monotonic() - began))
        if self._halt[0] and child.process.returncode == -signal.SIGKILL:  # one that ended by itself is read
            raise Halted
        if child.process.returncode:
            raise Unreadable(f"{step} ended with {how_it_ended(child.process.returncode)}")

    def _hook(self, name: str, hook: Any, argument: Any) -> Any:
        """Under a time-out it runs in a thread, which is left behind if it hangs."""
        outcome: list[Any] = []

        def call() -> None:
            try:
                outcome.append(hook(argument))
            except (Exception, SystemExit) as error:
                outcome.append(Unreadable(f"{name} raised {describe(error)}"))

        if self._problem.timeout:
            thread = threading.Thread(target=call, daemon=True)
            thread.start()
            while not outcome:
                self._check_time(f" in {name}")
                thread.join(_GLANCE)
        else:
            call()
        if isinstance(outcome[0], Unreadable):
            raise outcome[0]
        return outcome[0]

    def _check_time(self, where: str = "") -> None:
        if time.monotonic() >= self._deadline:
            raise Unreadable(f"timed out after {self._problem.timeout:g} s{where}")

    def _check_size(self) -> None:
        program = self._program
        is_read_whole = program.patterns or not (program.values or program.read)
        limit = OUTPUT_LIMIT if is_read_whole else READ_LIMIT
        if _is_larger(self.folder / (program.output or STDOUT), limit):
            raise Unreadable(
                f"the output is larger than the limit of {limit} MB; write the values to a file of their own"
            )
        for name in (STDOUT, STDERR):
            if _is_larger(self.folder / name, READ_LIMIT):
                raise Unreadable(f"{name} is larger than the limit of {READ_LIMIT:,} MB")

    def _read(self) -> None:
        program = self._program
        expected = Expected.of_objective(self._problem)
        self._check_size()
        if not (program.patterns or program.values or program.read):
            self.found = dict(zip(expected.names, self._read_plain(expected), strict=True))
            return
        found = self.found
        text = decode(self._output()) if program.patterns else ""
        for name, pattern in program.patterns.items():
            found[name], differs = by_pattern(text, program.output or "standard output", name, pattern)
            if differs:
                self.notes.append(
                    f"The pattern of {name} matches different values, and the last one counts. To take another or to "
                    "say that this is meant, give it under values, as a Read with reduce."
                )
        for name, read in program.values.items():
            try:
                found[name] = read_value(self.folder / (read.file or STDOUT), read, self._check_time)
            except Unreadable as error:
                raise Unreadable(f"{name} cannot be read: {error}", error.mistake) from None
        if program.read and (rest := tuple(name for name in expected.names if name not in found)):
            found |= self._read_by_hook(replace(expected, role="hook read", shape=(len(rest),), names=rest))

    def _read_by_hook(self, expected: Expected) -> dict[str, Found]:
        answer = self._hook("read", self._program.read, self.folder)
        try:
            if answer is None:
                raise ValueError("it is None")
            row = read_row(answer, expected).tolist()
        except InputError as error:
            raise Unreadable(
                "read returned other values than the problem has", str(error).rstrip(".")
            ) from None
        except NotReal as error:
            raise Unreadable(f"read {error}") from None
        except (TypeError, ValueError) as error:
            raise Unreadable(f"read returned no numbers: {error}") from None
        return {name: Found(value, "the hook read") for name, value in zip(expected.names, row, strict=True)}

    def _read_plain(self, expected: Expected) -> list[Found]:
        """On standard output, from the last step that has printed them, or else from the main program."""
        data = self._output()
        if self._program.output:
            return read_values(decode(data), self._program.output, expected, self.notes)
        starts = self._starts[len(self._program.before) :]
        errors = []
        for begin, end in list(zip(starts, [*starts[1:], len(data)], strict=True))[::-1]:
            try:
                text = "\n" * data.count(b"\n", 0, begin) + decode(data[begin:end])
                return read_values(text, "standard output", expected, self.notes)
            except Unreadable as error:
                errors += [error] * (begin < end)
                if error.mistake:
                    break
        raise errors[0] if errors else Unreadable("the output is empty")

    def _output(self) -> bytes:
        path = self.folder / (self._program.output or STDOUT)
        if not path.is_file():
            raise Unreadable(f"the program wrote no {path.relative_to(self.folder)}")
        return path.read_bytes()


def _is_larger(path: Path, megabytes: int) -> bool:
    try:
        return path.stat().st_size > megabytes * 10**6
    except OSError:
        return False


def _write(path: Path, content: bytes) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)
    return path
