"""Making and saving a matplotlib figure."""

import contextlib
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


@contextlib.contextmanager
def canvas(width: float, height: float, path: Path | None) -> Iterator[Figure]:
    """A figure that is saved to `path`; without one, pyplot shows it in a window or a notebook."""
    options: dict[str, Any] = {"figsize": (width, height), "layout": "constrained", "dpi": 120}
    with matplotlib.rc_context({"text.parse_math": False}):  # a user's names stay text
        if path is None:
            from matplotlib import pyplot

            yield pyplot.figure(**options)
            return
        check_figure_path(path)
        yield (figure := Figure(**options))
        with writing(path):
            figure.savefig(path)
