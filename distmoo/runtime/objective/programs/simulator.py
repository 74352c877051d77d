"""Running a `Command`: a directory, a process tree and a time-out for each attempt."""

import contextlib
import json
import math
import os
import re
import shutil
import socket
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np

from distmoo.model.arrays import Floats
from distmoo.model.command import IN_TEMPLATE, IN_WORD, Program, formatted
from distmoo.model.errors import InputError
from distmoo.model.problem import Problem
from distmoo.model.text import decode
from distmoo.runtime.objective.answers import Answers, Expected
from distmoo.runtime.objective.programs.outputs import Unreadable, read_values
from distmoo.runtime.objective.programs.reaper import Child, how_it_ended
from distmoo.store.files import writing

OUTPUT_LIMIT = 64  # MB
_TOO_LONG = (
    f"the output is larger than the limit of {OUTPUT_LIMIT} MB; write the values to a file of their own"
)
_STDOUT = "stdout.txt"
_STDERR = "stderr.txt"
_POINT = "x.txt"
_GLANCE = 0.1


def check_program(command: Program) -> None:
    word = command.words[0]
    program = command.paths.get(word, word)
    if os.path.normpath(word) not in command.files and not shutil.which(program):
        fix = (
            "Make it executable with chmod +x" if os.path.exists(program) else "Install it, or give its path"
        )
        raise InputError(f"The program {program!r} cannot be run on {socket.gethostname()}. {fix}.")


class Simulator:
    """A caller. Attempts go into `run_dir/attempts`, or where there is none, the temporary directory."""

    def __init__(self, problem: Problem, run_dir: Path | None, halt: Floats, env: dict[str, str]) -> None:
        self._command: Program = problem.objective.program
        self._spec = problem.coordinates.stated
        self._timeout = problem.timeout
        self._halt = halt
        self._env = env
        self._parent = run_dir / "attempts" if run_dir else None
        self._expected = Expected.of_objective(problem)
        self._succeeded = False

    def __call__(self, X: Floats) -> Answers:
        return Answers.join([self._attempt(x) for x in X])

    def _attempt(self, x: Floats) -> Answers:
        command = self._command
        errors = {}
        values = np.full((1, self._expected.size), np.nan)
        folder = self._new_folder()
        try:
            with writing(folder):
                words = self._lay_out(folder, x)
            self._run(words, folder)
            values[0] = self._read(folder)
        except Unreadable as error:
            if (
                error.count > self._expected.size and not self._succeeded
            ):  # too few may be a crash; too many is not
                raise self._expected.mismatch(error.count) from None
            errors[0] = str(error) + _last_words(folder / _STDERR)
        except BaseException:
            shutil.rmtree(folder, ignore_errors=True)
            raise
        if np.isfinite(values[0, self._spec.sources[: self._spec.judged]]).all():
            self._succeeded = True
            if not command.keep:
                shutil.rmtree(folder, ignore_errors=True)
        return Answers(values, errors, folders={0: str(folder)})

    def _new_folder(self) -> Path:
        shared = self._parent if self._parent and self._parent.parent.is_dir() else None
        with writing(shared or Path(tempfile.gettempdir())):
            if shared:
                shared.mkdir(exist_ok=True)
            return Path(tempfile.mkdtemp(prefix="" if shared else "distmoo-attempt-", dir=shared))

    def _lay_out(self, folder: Path, x: Floats) -> list[str]:
        """Write the attempt's files, and return its command line."""
        command = self._command
        spec = self._spec
        point = {v.name: v.shown(value) for v, value in zip(spec.variables, x.tolist(), strict=True)}
        for name, (content, mode) in command.files.items():
            _write(folder / name, content).chmod(mode | 0o600)
        input_file = folder / (command.input or _POINT)
        if command.template is not None:
            deck = IN_TEMPLATE.sub(lambda match: formatted(point[match[1]], match[2]), command.template)
            _write(input_file, deck.encode(errors="surrogateescape"))
        elif command.writes_point(spec):
            text = json.dumps(point) if input_file.suffix == ".json" else " ".join(map(str, point.values()))
            _write(input_file, f"{text}\n".encode())

        def fill(match: re.Match[str]) -> str:
            if match[1] in point:
                return formatted(point[match[1]], match[2])
            if match[1] == "x":
                return " ".join(formatted(value, match[2]) for value in point.values())
            return str(input_file) if match[1] == "input" else match[0]

        words = []
        for word in command.words:
            if spread := re.fullmatch(r"\{x(?::(.*))?\}", word):
                values = [point["x"]] if "x" in point else point.values()
                words += [formatted(value, spread[1]).strip() for value in values]
            else:
                words.append(command.paths.get(word) or IN_WORD.sub(fill, word))
        if os.path.normpath(words[0]) in command.files:
            words[0] = str(folder / words[0])
        as_nomad = command.input is None and not command.placeholders(spec)
        return [*words, str(input_file)] if as_nomad else words

    def _run(self, words: list[str], folder: Path) -> None:
        with (
            writing(folder),
            (folder / _STDOUT).open("wb") as stdout,
            (folder / _STDERR).open("wb") as stderr,
        ):
            try:
                child = Child(
                    words, {**self._env, "PWD": str(folder)}, cwd=folder, stdout=stdout, stderr=stderr
                )
            except OSError as error:
                raise Unreadable(f"{words[0]} could not be started: {error.strerror}") from None
        deadline = time.monotonic() + (self._timeout or math.inf)
        try:
            while child.process.returncode is None:
                if self._halt[0]:
                    raise InterruptedError("The run has ended.")
                if time.monotonic() >= deadline:
                    raise Unreadable(f"timed out after {self._timeout:g} s")
                self._check_size(folder)
                with contextlib.suppress(subprocess.TimeoutExpired):
                    child.process.wait(min(deadline - time.monotonic(), _GLANCE))
        finally:
            child.end()
        if child.process.returncode:
            raise Unreadable(f"the program ended with {how_it_ended(child.process.returncode)}")

    def _check_size(self, folder: Path) -> None:
        with contextlib.suppress(OSError):
            if (folder / (self._command.output or _STDOUT)).stat().st_size > OUTPUT_LIMIT * 10**6:
                raise Unreadable(_TOO_LONG)

    def _read(self, folder: Path) -> list[float]:
        command = self._command
        self._check_size(folder)
        path = folder / (command.output or _STDOUT)
        if not path.is_file():
            raise Unreadable(f"the program wrote no {command.output or _STDOUT}")
        return read_values(decode(path.read_bytes(), errors="replace"), self._spec.returned, command.patterns)


def _write(path: Path, content: bytes) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)
    return path


def _last_words(stderr: Path) -> str:
    try:
        with stderr.open("rb") as file:
            file.seek(max(stderr.stat().st_size - 300, 0))
            lines = file.read().decode(errors="replace").strip().splitlines()
    except OSError:
        return ""
    return f"; its last error line: {lines[-1].strip()}" if lines else ""
