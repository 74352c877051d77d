"""Telling the user how far a run has come: a bar for a person, sparse lines for a log."""

import contextlib
import datetime
import functools
import sys
import time
from collections.abc import Callable
from typing import Any

from distmoo.kernels import Kernel

_FIRST_LINE = 10.0  # seconds; each later line waits half as long again, up to the next figure
_LONGEST_SILENCE = 600.0
_REDRAW = 0.1


class Progress:
    """Counts the work of one stage after another, and shows nothing."""

    def __init__(self) -> None:
        self._stage = ""
        self._total = 0
        self._done = 0
        self._began = time.monotonic()

    def begin(self, stage: str, total: int, done: int = 0) -> None:
        """`total` is 0 where it is not known."""
        self._stage = stage
        self._total = total
        self._done = done
        self._began = time.monotonic()
        self._done_before = done

    def advance(self, amount: int) -> None:
        self._done += amount

    def show(self) -> None:
        pass

    def close(self) -> None:
        pass

    def _figures(self) -> str:
        if not self._total:
            return f"{self._done:,}"
        text = f"{self._done:,} of {self._total:,}"
        if self._done_before < self._done < self._total:
            seconds = (
                (time.monotonic() - self._began)
                * (self._total - self._done)
                / (self._done - self._done_before)
            )
            text += f", {datetime.timedelta(seconds=round(min(seconds, 1e9)))} left"
        return text


def _log_line(text: str) -> None:
    with contextlib.suppress(OSError):
        print(f"distmoo: {text}", file=sys.stderr, flush=True)


def explain_compiling(say: Callable[[str], object] = _log_line) -> Callable[[], None]:
    """Say once why a run pauses, if it does, until the returned function is called."""
    explain = functools.cache(
        lambda: say("Compiling on first use. This can take a minute, and later runs are spared it.")
    )
    Kernel.on_compiling.append(explain)
    return lambda: Kernel.on_compiling.remove(explain)


class _Shown(Progress):
    """`say` puts a sentence beside the progress."""

    def __init__(self, say: Callable[[str], object]) -> None:
        super().__init__()
        self._stop_explaining = explain_compiling(say)

    def close(self) -> None:
        self._stop_explaining()


class _Lines(_Shown):
    def __init__(self, first: float) -> None:
        super().__init__(_log_line)
        self._silence = _FIRST_LINE
        self._due = time.monotonic() + first

    def show(self) -> None:
        if self._stage and time.monotonic() >= self._due:
            _log_line(f"{self._stage}: {self._figures()}")
            self._silence = min(self._silence * 1.5, _LONGEST_SILENCE)
            self._due = time.monotonic() + self._silence


class _Bar(_Shown):
    def __init__(self) -> None:
        from rich import progress
        from rich.console import Console

        text = progress.TextColumn
        self._bar: Any = progress.Progress(
            text("{task.description}"), progress.BarColumn(), text("{task.fields[figures]}"),
            console=Console(stderr=True), transient=True, auto_refresh=False, redirect_stdout=sys.stdout.isatty(),
        )  # fmt: skip
        self._task = self._bar.add_task("", figures="")
        self._due = 0.0
        super().__init__(self._bar.console.print)

    def show(self) -> None:
        if self._stage and time.monotonic() >= self._due:
            self._bar.update(
                self._task,
                description=self._stage,
                total=self._total or None,
                completed=self._done,
                figures=self._figures(),
            )
            with contextlib.suppress(OSError):  # a run whose terminal has hung up is still to be stored
                self._bar.start()
                self._bar.refresh()
            self._due = time.monotonic() + _REDRAW

    def close(self) -> None:
        super().close()
        if self._due:
            with contextlib.suppress(OSError):
                self._bar.stop()


class _NotebookBar(_Shown):
    """A plain HTML bar, since rich's needs a notebook extension."""

    def __init__(self) -> None:
        super().__init__(self._replace)
        self._display: Any = sys.modules["IPython.display"]
        self._handle = self._display.display(self._display.HTML(""), display_id=True)
        self._due = 0.0

    def show(self) -> None:
        if self._stage and time.monotonic() >= self._due:
            extent = f'value="{self._done}" max="{self._total}"' if self._total else ""
            self._replace(f"{self._stage} <progress {extent}></progress> {self._figures()}")
            self._due = time.monotonic() + 5 * _REDRAW

    def close(self) -> None:
        super().close()
        self._replace("")

    def _replace(self, html: str) -> None:
        self._handle.update(self._display.HTML(html))


def open_progress(wanted: bool | None) -> Progress:
    if wanted is False:
        return Progress()
    shell = sys.modules["IPython"].get_ipython() if "IPython.display" in sys.modules else None
    if hasattr(shell, "kernel"):
        return _NotebookBar()
    return _Bar() if sys.stderr and sys.stderr.isatty() else _Lines(0 if wanted else _FIRST_LINE)
