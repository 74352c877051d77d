"""Runs the manual's code, and renews the outputs and pictures that it shows: python docs/refresh.py [PAGE ...]

A block that is titled "Output" has what the Python block before it prints. A picture in pictures/ is the file of that
name which the page's code saves. Where the code saves NAME.html, NAME-ID.png is its element of that id, in Chromium.
"""

import contextlib
import io
import re
import shutil
import sys
import tempfile
from pathlib import Path

from PIL import Image

DOCS = Path(__file__).resolve().parent
BLOCK = re.compile(r'^```python\n(.*?)^```\n(\n```text title="Output"\n.*?^```\n)?', re.M | re.S)
WIDTH = 1260  # pixels


def run_page(text: str) -> str:
    """Run its code in the current directory, and return the page with the outputs of that."""
    names = {"__name__": "__main__"}

    def run_block(block: re.Match[str]) -> str:
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(block[1], names)
        output = f'\n```text title="Output"\n{printed.getvalue()}```\n' if block[2] else ""
        return f"```python\n{block[1]}```\n{output}"

    return BLOCK.sub(run_block, text)


def pictures_of(text: str) -> list[str]:
    return re.findall(r"\]\(pictures/([^)]+)\)", text)


def photograph(report: Path, element: str, picture: str) -> None:
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1150, "height": 4000})
        page.goto(report.resolve().as_uri())
        page.locator(f"#{element}").screenshot(path=picture)


def shrunk(picture: str) -> Image.Image:
    image = Image.open(picture).convert("RGB")
    image.thumbnail((WIDTH, WIDTH), Image.Resampling.LANCZOS)
    return image.quantize(256, Image.Quantize.FASTOCTREE)


def refresh(page: Path) -> None:
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        text = run_page(page.read_text())
        for picture in pictures_of(text):
            name, _, element = Path(picture).stem.rpartition("-")
            if not Path(picture).exists() and Path(f"{name}.html").exists():
                photograph(Path(f"{name}.html"), element, picture)
            if Path(picture).exists():
                shrunk(picture).save(DOCS / "pictures" / picture, optimize=True)
    page.write_text(text)


if __name__ == "__main__":
    for page in sys.argv[1:] or sorted(DOCS.glob("*.md")):
        refresh(Path(page).resolve())
