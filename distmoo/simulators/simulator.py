"""A `Command` as a function of a batch: where its attempts go, which are kept, and what a failure shows."""

import contextlib
import math
import os
import shutil
import tempfile
from pathlib import Path

import numpy as np

from distmoo.model.arrays import Floats
from distmoo.model.errors import InputError, Unreadable
from distmoo.model.problem import Problem
from distmoo.model.text import printable
from distmoo.runtime.objective.answers import Answers
from distmoo.simulators.attempt import STDERR, STDOUT, Attempt
from distmoo.store.attempts import ATTEMPTS, under_way
from distmoo.store.files import writing

_KEPT_END = 5 * 10**6  # bytes that a failed attempt keeps of each end of an output
_EXCERPT_LINES = 12
_EXCERPT_BYTES = 1000


class Simulator:
    """A caller. Attempts go into `run_dir/attempts`, or where there is none, the temporary directory."""

    def __init__(self, problem: Problem, run_dir: Path | None, halt: Floats, env: dict[str, str]) -> None:
        self._problem = problem
        self._halt = halt
        self._env = env
        self._parent = run_dir / ATTEMPTS if run_dir else None
        self._succeeded = False

    def __call__(self, X: Floats) -> Answers:
        return Answers.join([self._call(x) for x in X])

    def new_attempt(self, x: Floats) -> Attempt:
        shared = self._parent if self._parent and self._parent.parent.is_dir() else None
        with writing(shared or Path(tempfile.gettempdir())):
            if shared:
                shared.mkdir(exist_ok=True)
            folder = Path(tempfile.mkdtemp(prefix="" if shared else "distmoo-attempt-", dir=shared))
        return Attempt(self._problem, x, folder, self._halt, self._env)

    def _call(self, x: Floats) -> Answers:
        attempt = self.new_attempt(x)
        with under_way(attempt.folder):
            return self._answers(attempt)

    def _answers(self, attempt: Attempt) -> Answers:
        spec = self._problem.spec
        folder = attempt.folder
        values = np.full((1, len(spec.returned)), math.nan)
        errors = {}
        try:
            values[0] = [found.value for found in attempt.values()]
        except Unreadable as error:
            if error.mistake and not self._succeeded:
                raise InputError(f"The call in {folder} has failed: {error}. {error.mistake}.") from None
            last_error = [line for line in _last_lines(folder / STDERR) if any(map(str.isalnum, line))][-1:]
            errors[0] = "; its last error line: ".join(
                [str(error), *(line.strip()[-300:] for line in last_error)]
            )
        except BaseException:
            shutil.rmtree(folder, ignore_errors=True)
            raise
        if not np.isfinite(values[0, spec.sources[: spec.judged]]).all():
            for name in (STDOUT, STDERR):
                _cut_middle(folder / name)
            return Answers(values, errors, folders={0: str(folder)}, excerpt=excerpt_of(folder))
        self._succeeded = True
        if self._problem.objective.program.keep:
            return Answers(values, errors, folders={0: str(folder)}, notes=tuple(attempt.notes))
        shutil.rmtree(folder, ignore_errors=True)
        return Answers(values, errors, notes=tuple(attempt.notes))


def excerpt_of(folder: Path) -> str:
    """The end of both outputs of an attempt."""
    outputs = {
        "standard output": _last_lines(folder / STDOUT),
        "standard error": _last_lines(folder / STDERR),
    }
    return "".join(
        f"\nThe end of its {name}:" + "".join(f"\n  | {line}" for line in lines)
        for name, lines in outputs.items()
        if lines
    )


def _cut_middle(path: Path) -> None:
    """In place, since the disk may be full. A link leads to a file that is not ours."""
    with contextlib.suppress(OSError), open(os.open(path, os.O_RDWR | os.O_NOFOLLOW), "r+b") as file:
        excess = file.seek(0, os.SEEK_END) - 2 * _KEPT_END
        note = f"\n[distmoo has left out {excess:,} bytes here]\n".encode()
        if excess > len(note):
            file.seek(-_KEPT_END, os.SEEK_END)
            end = file.read(_KEPT_END)
            file.seek(_KEPT_END)
            file.write(note + end)
            file.truncate()


def _last_lines(path: Path) -> list[str]:
    try:
        with path.open("rb") as file:
            file.seek(max(path.stat().st_size - _EXCERPT_BYTES, 0))
            # The cut may fall within a character, so these bytes cannot tell their encoding.
            lines = file.read().decode(errors="replace").splitlines()
    except OSError:
        return []
    return [printable(line).rstrip() for line in lines if line.strip()][-_EXCERPT_LINES:]
