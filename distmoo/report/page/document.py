"""Putting the page together."""

import html
import json
import re
from importlib.resources import files
from pathlib import Path

from distmoo.model.errors import InputError
from distmoo.model.outcome import Outcome
from distmoo.report.page.content import content
from distmoo.store.files import replacing

# Each may use those before it.
_SCRIPTS = (
    "text",
    "designs",
    "state",
    "scales",
    "marks",
    "plot",
    "scatter",
    "parallel",
    "account",
    "tables",
    "limits",
    "main",
)


def page(outcome: Outcome, title: str | None) -> str:
    folder = files(__package__)
    # Without a "<", no text of a user's can end the element that holds it.
    data = json.dumps(content(outcome, title), separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    parts = {
        "data": data,
        "style": folder.joinpath("page.css").read_text("utf-8"),
        "script": "\n".join(folder.joinpath("scripts", f"{name}.js").read_text("utf-8") for name in _SCRIPTS),
    }
    template = folder.joinpath("page.html").read_text("utf-8")
    return re.sub(r"@(data|style|script)@", lambda found: parts[found[1]], template)


def write_page(outcome: Outcome, title: str | None, path: Path) -> None:
    if path.suffix.lower() not in (".html", ".htm") or not path.parent.is_dir():
        raise InputError(f"{path} cannot take a report; name an .html file in a folder that exists.")
    text = page(outcome, title)
    with replacing(path) as file:
        file.write(text.encode())


class InlinePage:
    """What a notebook shows. The frame keeps the page's scripts and styles apart from the notebook's."""

    def __init__(self, text: str) -> None:
        self._text = text

    def _repr_html_(self) -> str:
        return (
            f'<iframe title="Report" sandbox="allow-scripts allow-downloads" srcdoc="{html.escape(self._text)}" '
            'style="width: 100%; height: 860px; border: 1px solid #dde2ea"></iframe>'
        )

    def __repr__(self) -> str:
        return '<A report, which a notebook shows. Elsewhere, give a path: report("report.html")>'
