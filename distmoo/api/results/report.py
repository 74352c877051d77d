"""What all kinds of result have in common."""

import html
import os
from collections.abc import Sequence
from typing import Any, TypeVar

from distmoo.api.results.views import Boxes, Failures
from distmoo.model import checks
from distmoo.model.arrays import Table
from distmoo.model.errors import InputError
from distmoo.model.outcome import Outcome, Status
from distmoo.report.summary import summary
from distmoo.store.directory import as_path

_V = TypeVar("_V")


class Report:
    """What every kind of result tells of its run."""

    def __init__(self, outcome: Outcome) -> None:
        self._outcome = outcome
        self._tables = outcome.tables

    @property
    def status(self) -> Status:
        """Why the run stopped."""
        return self._outcome.status

    @property
    def message(self) -> str:
        """The same in words, with what can be done about it."""
        return self._outcome.message

    @property
    def n_evaluations(self) -> int:
        """Calls of the function, over the whole life of the run."""
        return self._outcome.n_evaluations

    @property
    def n_failed(self) -> int:
        """Those of the calls that failed."""
        return self._outcome.n_failed

    @property
    def n_repeated(self) -> int:
        """Calls outside the budget: rechecks, and those redone after a kill. A lost batch counts whole."""
        return self._outcome.n_repeated

    @property
    def failures(self) -> Failures | None:
        """The failed calls, with their reasons."""
        return self._view(self._tables.failures, Failures)

    def plot(self, path: str | os.PathLike[str] | None = None, variables: Sequence[str] | None = None) -> Any:
        """Draw decision space and objective space. A notebook shows the figure once.

        Args:
            path: also save it here, as .png, .svg or .pdf.
            variables: up to three names, to project decision space onto.

        Returns:
            A matplotlib `Figure`, whose first axes are those of decision space.

        Examples:
            >>> result = dm.minimize(dm.problems.get("dtlz2"), dm.NSGA2(), budget=1000)
            >>> figure = result.plot("front.pdf", variables=["x0", "x1"])
        """
        from distmoo.report.figure import draw

        names = self._outcome.spec.variable_names
        shown = [names.index(checks.choice("A variable", name, names)) for name in variables or ()]
        if len(set(shown)) != len(shown) or len(shown) > 3:
            raise InputError(f"variables is {variables!r}; name up to three different ones.")
        return draw(self._outcome, None if path is None else as_path("path", path), shown)

    def report(self, path: str | os.PathLike[str] | None = None, title: str | None = None) -> Any:
        """Make an interactive page about the result, which works offline.

        Args:
            path: the .html file to write.
            title: its heading; by default the study's title, or the problem's name.

        Returns:
            Without a path, an object that a notebook shows inline. With one, None.

        Examples:
            >>> result = dm.minimize(dm.problems.get("tanaka"), dm.NSGA2(), budget=1000)
            >>> result.report("report.html", title="Tanaka's problem")
        """
        from distmoo.report.page.document import InlinePage, page, write_page

        if title is not None and not isinstance(title, str):
            raise InputError(f"title is {title!r}; give a text.")
        if path is None:
            return InlinePage(page(self._outcome, title))
        write_page(self._outcome, title, as_path("path", path))
        return None

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(str(self))}</pre>"

    def __str__(self) -> str:
        return summary(self._outcome)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.status}, {self.n_evaluations:,} evaluations>"

    def _column(self, table: Table | None, name: str, empty: Any) -> Any:
        return empty if table is None else table[name]

    def _boxes(self, table: Table | None) -> Boxes | None:
        return self._view(table, Boxes, self._outcome.details.base)

    def _view(self, table: Table | None, kind: type[_V], *more: Any) -> _V | None:
        return None if table is None else kind(table, self._outcome.spec, *more)  # type: ignore[call-arg]


def outcome_of(result: Report) -> Outcome:
    """The data behind a result, which is no part of its public interface."""
    return result._outcome  # noqa: SLF001
