"""The HTML report, in a real browser."""

import shutil

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import sync_playwright
from support import BOX, command, two_spheres

import distmoo as dm

HOSTILE = '=</script><img src=x onerror="alert(1)"><a href="y">@data@'


@pytest.fixture(scope="module")
def browser():
    if not shutil.which("chromium"):
        pytest.skip("needs chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"))


@pytest.fixture
def visit(browser, tmp_path):
    page, trouble = browser.new_page(viewport={"width": 1300, "height": 1300}), []
    page.on(
        "request",
        lambda request: request.url.startswith(("file:", "data:", "blob:")) or trouble.append(request.url),
    )
    page.on("console", lambda message: message.type != "error" or trouble.append(message.text))
    page.on("pageerror", lambda error: trouble.append(error))
    page.on("dialog", lambda dialog: trouble.append(dialog))

    def show(result):
        result.report(tmp_path / "report.html")
        page.goto((tmp_path / "report.html").as_uri())
        page.wait_for_selector("#decisions .main-svg")
        return page

    yield show
    page.close()
    assert trouble == []


def drag(page, plot, corner, other):
    box = page.locator(f"#{plot} .nsewdrag").bounding_box()
    page.mouse.move(box["x"] + corner[0] * box["width"], box["y"] + corner[1] * box["height"])
    page.mouse.down()
    page.mouse.move(box["x"] + other[0] * box["width"], box["y"] + other[1] * box["height"], steps=4)
    page.mouse.up()
    page.wait_for_selector("#clear:enabled")


def saved(page):
    with page.expect_download() as download:
        page.click("#save")
    return pd.read_csv(download.value.path())


def marked(page, plot):
    return page.evaluate(f"byId('{plot}').data.flatMap(t => (t.selectedpoints ?? []).map(i => t.x[i]))")


def test_a_selection_shows_in_the_other_plot_and_in_the_table(visit):
    result = dm.minimize(dm.problems.get("rudolph"), dm.CellMapping(200), epsilon=0.15)
    page = visit(result)
    assert len(saved(page)) == len(result.nearly_optimal)
    drag(page, "objectives", (0.1, 0.6), (0.4, 0.9))
    table = saved(page)
    assert 0 < len(table) < 500 and page.locator("#selection tr").count() == 1 + min(len(table), 200)
    np.testing.assert_allclose(sorted(marked(page, "decisions")), sorted(table.iloc[:, 1]))
    page.click("#clear")
    drag(page, "decisions", (0.4, 0.4), (0.6, 0.6))
    assert abs(saved(page).iloc[:, 1:3]).max().max() < 2 and len(marked(page, "objectives")) == len(
        saved(page)
    )


def test_names_and_errors_stay_text(visit):
    def objective(x):
        if x[0] < -1:
            raise ValueError(HOSTILE)
        return two_spheres(x)

    page = visit(dm.minimize(dm.Problem(objective, {HOSTILE: BOX[0], "y": BOX[1]}), dm.NSGA2(20), 200))
    assert HOSTILE in page.inner_text("#failures") and page.text_content("#decisions .xtitle") == HOSTILE
    assert page.locator("img, svg a").count() == 0 and saved(page).columns[1] == "'" + HOSTILE
    assert (np.diff(page.evaluate("run.progress[1]")) >= 0).all()


def test_many_objectives_boxes_and_analyses(visit):
    page = visit(dm.minimize(dm.problems.get("dtlz2", k=5), dm.NSGA2(), 1000))
    drag(page, "parallel", (0.01, 0.1), (0.07, 0.6))
    assert len(marked(page, "objectives")) == len(saved(page)) > 0
    assert (
        visit(dm.minimize(dm.problems.get("convex"), dm.Sampling(8, count=8))).evaluate("run.boxes.length")
        > 10
    )
    assert len(saved(visit(dm.find_roots(np.sin, [(-4, 4)])))) == 3


def test_a_large_run_is_thinned(tmp_path, capsys):
    dm.minimize(dm.problems.get("rudolph"), dm.CellMapping(3163), epsilon=0.15, run_dir=tmp_path / "run")
    assert command(capsys, "report", tmp_path / "run", "--out", tmp_path / "page.html")[0] == 0
    assert (tmp_path / "page.html").stat().st_size < 1e7 and "Thinned" in (tmp_path / "page.html").read_text()
