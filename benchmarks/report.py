"""The report of 100,000 evaluations: its size, and how soon Chromium has painted the answer to a drag."""

import shutil
import statistics
import tempfile
from pathlib import Path

import numpy as np
from playwright.sync_api import Page, sync_playwright
from timing import report

import distmoo as dm

# From each move of the pointer, or its release, until the frame after it is painted.
STOPWATCH = """window.times = [];
for (const type of ["pointermove", "pointerup"]) addEventListener(type, (event) => {
    const began = event.timeStamp;
    requestAnimationFrame(() => setTimeout(() => times.push((performance.now() - began) / 1000)));
}, true);"""


def write_report(k: int, path: Path) -> None:
    centres = np.random.default_rng(0).uniform(-1, 1, (k, 12))

    def objective(X: np.ndarray) -> np.ndarray:
        return np.column_stack([((X[:, None] - centres) ** 2).sum(axis=2), (X**2).sum(axis=1)])

    problem = dm.Problem(objective, [(-2, 2)] * 12, k, limits={"load": (None, 4)}, vectorized=True)
    dm.minimize(problem, dm.NSGA2(500), 100_000, progress=False).report(path)


def drag_times(page: Page, selector: str, drags: list[list[tuple[float, float]]]) -> list[float]:
    """Each drag is a list of places, as shares of the element. The times are of the events after each press."""
    page.locator(selector).first.evaluate("element => element.scrollIntoView({block: 'center'})")
    box = page.locator(selector).first.bounding_box()
    times = []
    for drag in drags:
        for step, (x, y) in enumerate(drag):
            page.mouse.move(box["x"] + x * box["width"], box["y"] + y * box["height"])
            page.wait_for_function("times.length > 0")
            if step == 0:
                page.mouse.down()
                page.evaluate("times = []")
            else:
                times += page.evaluate("times.splice(0)")
        page.mouse.up()
        page.wait_for_function("times.length > 0 && document.body.ariaBusy === 'false'")
        times += page.evaluate("times.splice(0)")
    return times


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        for k in (2, 5):
            write_report(k, path := Path(folder, f"{k}.html"))
            report(f"{k} objectives, MB", path.stat().st_size / 1e6, at_most=10)
            page = browser.new_page(viewport={"width": 1400, "height": 900}, bypass_csp=True)
            page.goto(path.as_uri())
            page.evaluate(STOPWATCH)
            boxes = [[(0.15, 0.1), (x, 0.85)] for x in np.linspace(0.3, 0.9, 10)]
            selecting = drag_times(page, "#objectives .plot", boxes)[1::2]
            page.click("#clear")
            limiting = drag_times(
                page, "#limits [type=range]", [[(x, 0.5) for x in np.linspace(0.95, 0.2, 30)]]
            )[:-1]
            for name, times in (("a selection", selecting), ("a limit's drag", limiting)):
                note = f"the slowest of {len(times)} took {max(times):.2f}"
                report(
                    f"{k} objectives, median seconds for {name}",
                    statistics.median(times),
                    at_most=0.2,
                    note=note,
                )
