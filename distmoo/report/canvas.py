"""Making and saving a matplotlib figure."""

import contextlib
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure

from distmoo.model.errors import InputError
from distmoo.store.files import writing


def check_figure_path(path: Path) -> None:
    if path.suffix[1:].lower() not in FigureCanvasBase.get_supported_filetypes():
        raise InputError(f"{path.name} names no image format; end it in .png, .svg or .pdf.")


class _NotebookFigure(Figure):
    """A notebook shows each open figure at the end of its cell, and the cell's last value besides."""

    def _repr_mimebundle_(self, **_: Any) -> None:
        """Once shown, it is no longer open. Returning None leaves the picture to the notebook."""
        from matplotlib import pyplot

        pyplot.close(self)


@contextlib.contextmanager
def canvas(width: float, height: float, path: Path | None) -> Iterator[Figure]:
    """A figure that is saved to `path`. Without one pyplot can show it, and a notebook always does."""
    if path is not None:
        check_figure_path(path)
    options: dict[str, Any] = {"figsize": (width, height), "layout": "constrained", "dpi": 120}
    is_inline = "ipykernel" in sys.modules and "inline" in matplotlib.get_backend()
    if path is None or is_inline:
        from matplotlib import pyplot

        # Outside `rc_context`, which would undo what a notebook sets up for its first figure.
        figure = pyplot.figure(FigureClass=_NotebookFigure if is_inline else Figure, **options)
    else:
        figure = Figure(**options)
    # A user's names stay text, and journals refuse matplotlib's usual Type 3 fonts.
    with matplotlib.rc_context(
        {"text.parse_math": False, "pdf.fonttype": 42, "ps.fonttype": 42, "axes.titlesize": 11}
    ):
        yield figure
        if path is not None:
            with writing(path):
                figure.savefig(path, dpi=200)
