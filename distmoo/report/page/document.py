"""Putting the page together."""

import json
import re
from importlib.resources import files
from pathlib import Path

from plotly.offline import get_plotlyjs

from distmoo.model.errors import InputError
from distmoo.model.outcome import Outcome
from distmoo.report.page.content import content
from distmoo.store.files import replacing


def write_page(outcome: Outcome, path: Path) -> None:
    if path.suffix.lower() not in (".html", ".htm") or not path.parent.is_dir():
        raise InputError(f"{path} cannot take a report; name an .html file in a folder that exists.")
    template, script = (
        files(__package__).joinpath(name).read_text("utf-8") for name in ("page.html", "page.js")
    )
    # Without a "<", no text of a user's can end the element that holds it.
    data = json.dumps(content(outcome), separators=(",", ":")).replace("<", "\\u003c")
    parts = {"data": data, "plotly": get_plotlyjs(), "script": script}
    with replacing(path) as file:
        file.write(re.sub(r"@(data|plotly|script)@", lambda found: parts[found[1]], template).encode())
