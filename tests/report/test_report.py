"""The HTML report, in a real browser."""

import re
import shutil

import numpy as np
import pytest
from browsing import COLLISIONS, colours, counts, drag, on_screen, saved, settle, table
from cases import unless
from playwright.sync_api import sync_playwright
from support import BOX, command, two_spheres, undominated

import distmoo as dm

HOSTILE = '=</script><img src=x onerror="alert(1)"><a href="y">@data@'
STRENGTH = {"steel": 3, "tin": 1}


def bracket(x):
    if x["rate"] > 0.03:
        raise RuntimeError(f"diverged at {x['rate']:.4f}")
    area = x["width"] * STRENGTH[x["alloy"]]
    return {"mass": x["width"] * (1 + x["rate"]), "life": area, "stress": 900 / x["width"], "area": area / 2}


def bracket_problem(most_stress=100):
    bounds = {"width": (5, 40), "rate": dm.Real(1e-6, 0.1, log=True), "alloy": dm.Choice(list(STRENGTH))}
    limits = {"stress": (None, most_stress)}
    return dm.Problem(
        bracket, bounds, {"mass": "min", "life": "max"}, limits=limits, outputs=["area"], named=True
    )


@pytest.fixture(scope="module")
def study():
    return dm.minimize(bracket_problem(), dm.NSGA2(50), 400)


@pytest.fixture(scope="module")
def browser():
    if not shutil.which("chromium"):
        pytest.skip("needs chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"))


@pytest.fixture
def page(browser):
    page, trouble = browser.new_page(viewport={"width": 1300, "height": 1000}), []
    page.on(
        "request",
        lambda request: request.url.startswith(("file:", "data:", "blob:")) or trouble.append(request.url),
    )
    page.on("console", lambda message: message.type != "error" or trouble.append(message.text))
    page.on("pageerror", lambda error: trouble.append(error))
    page.on("dialog", lambda dialog: trouble.append(dialog))
    yield page
    page.close()
    assert trouble == []


@pytest.fixture
def visit(page, tmp_path):
    def show(result, **options):
        result.report(tmp_path / "report.html", **options)
        page.goto((tmp_path / "report.html").as_uri())
        return page

    return show


def front_of(frame):
    return frame[undominated(frame[["mass", "life"]].to_numpy() * [1, -1])]


def test_it_tells_what_was_asked_spent_and_found(visit, study):
    page = visit(study, title="Bracket")
    calls = study.evaluations.to_pandas()
    feasible = (calls.stress <= 100).sum()
    assert page.title() == page.inner_text("h1") == "Bracket" and page.inner_text("#status") == "budget spent"
    assert "minimise mass and maximise life" in page.inner_text("#facts")
    assert table(page, "failures")[1:] == [["RuntimeError: diverged at …", str(study.n_failed)]]
    assert counts(page) == {
        "Pareto optimal": len(study),
        "dominated": feasible - len(study),
        "infeasible": (calls.stress > 100).sum(),
        "failed": study.n_failed,
    }
    assert len(set(page.evaluate("view.visible.map(design => kinds[view.kindOf[design]].shape)"))) == 4
    masses = {row[0]: float(row[2]) for row in table(page, "notable")[1:]}
    expected = {
        "knee": study.knee.F[0, 0],
        "best mass": study.F[:, 0].min(),
        "best life": study.F[:, 0].max(),
    }
    assert masses == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(("budget", "verdict"), [(600, "still moving"), (12_000, "had settled")])
def test_it_tells_whether_the_front_was_still_moving(visit, budget, verdict):
    page = visit(
        dm.minimize(dm.Problem(lambda x: (x @ x, (x - 1) @ (x - 1)), [(-5, 5)] * 8), dm.NSGA2(40), budget)
    )
    assert verdict in page.inner_text("#facts") and page.is_visible("#progress .curve")


def test_any_column_is_an_axis_or_the_colour(visit, study):
    page = visit(study)

    def ticks():
        return page.locator("#decisions svg text").all_text_contents()

    assert {"1e-6", "1e-4", "0.01", "rate"} <= set(ticks())
    page.select_option("#decisions [name=x]", "alloy")
    page.select_option("#decisions [name=y]", "stress")
    assert {"steel", "tin", "stress"} <= set(ticks()) and page.locator("#decisions .limit").count() == 1
    before = colours(page, "decisions")
    page.select_option("#decisions [name=colour]", "area")
    assert "area" in page.inner_text("#decisions .key") and len(colours(page, "decisions") - before) > 5
    assert "Outside" in page.inner_text("#decisions .key")
    page.select_option("#decisions [name=zoom]", "all designs")
    assert "Outside" not in page.inner_text("#decisions .key")
    page.get_by_label("dominated").uncheck()
    assert len(saved(page)) == len(study)


def test_active_limits_and_bounds_match_the_closed_form(visit):
    """The front is x0 from 0 to 2, with x1 on its bound; the limit cuts it at 1."""
    problem = dm.Problem(lambda x: (*two_spheres(x), x[0]), [(-5, 5), (1, 5)], limits={"reach": (None, 1)})
    result = dm.minimize(problem, dm.DMS(), 600)
    shares = {row[0]: float(row[2][:-1]) for row in table(visit(result), "active")[1:]}
    assert shares.keys() == {"x1 ≥ 1", "reach ≤ 1"} and shares["x1 ≥ 1"] > 95 and 0 < shares["reach ≤ 1"] < 5


def test_a_limit_is_dragged_typed_and_reset(visit, study):
    page = visit(study)
    calls = study.evaluations.to_pandas()
    box = page.get_by_role("spinbutton", name="stress ≤")

    def assert_left_by_the_limit():
        left = calls[calls.stress <= float(box.input_value())]
        shown = saved(page)
        assert page.inner_text("#left").startswith(f"{len(left)} of 400 designs")
        assert sorted(shown.width) == sorted(left.width)
        assert sorted(shown.width[shown.kind == "Pareto optimal"]) == sorted(front_of(left).width)

    page.select_option("#remaining [name=y]", "stress")
    drag(page, on_screen(page, "remaining", 30, 100), on_screen(page, "remaining", 30, 60))
    assert float(box.input_value()) == pytest.approx(60, abs=1) and counts(page)["beyond your limits"] > 0
    assert_left_by_the_limit()
    slider = page.get_by_role("slider", name="stress ≤")
    slider.scroll_into_view_if_needed()
    place = slider.bounding_box()
    drag(page, *[(place["x"] + share * place["width"], place["y"] + 5) for share in (0.4, 0.15)])
    assert float(box.input_value()) < 50
    assert_left_by_the_limit()
    box.fill("150")
    box.press("Enter")
    assert_left_by_the_limit()
    page.click("#reset")
    assert box.input_value() == "100" and counts(page)["Pareto optimal"] == len(study)
    page.select_option("#add-limit", "area")
    page.get_by_role("spinbutton", name="area ≥").fill("30")
    page.keyboard.press("Enter")
    assert len(saved(page)) == (calls.area >= 30).sum()


def test_the_front_of_what_is_left_in_four_objectives(visit):
    result = dm.minimize(
        dm.Problem(lambda x: ((x - np.eye(4)) ** 2).sum(axis=1), [(-1, 1)] * 4, 4), dm.NSGA2(50), 500
    )
    page = visit(result)
    page.select_option("#add-limit", "x0")
    page.get_by_role("spinbutton", name="x0 ≤").fill("0.1")
    page.keyboard.press("Enter")
    calls = result.evaluations
    assert counts(page)["Pareto optimal"] == undominated(calls.F[calls.X[:, 0] <= 0.1]).sum()


def test_pinned_designs_stand_side_by_side_and_are_saved(visit, tmp_path):
    simulator = dm.Command(["awk", "BEGIN { print ({x0} - 1)^2, ({x0} + 1)^2, 2 * {x0} }"], keep=True)
    result = dm.minimize(
        dm.Problem(simulator, [(-3, 3)], outputs=["twice"]), dm.DMS(), 20, run_dir=tmp_path / "run"
    )
    page = visit(result)
    page.mouse.move(*on_screen(page, "objectives", *result.F[2]))
    assert page.inner_text("#tip").startswith("Pareto optimal")
    page.mouse.click(*on_screen(page, "objectives", *result.F[2]))
    page.locator("#notable tr", has_text="best f2").get_by_role("button").click()
    settle(page)
    pins = saved(page, "#save-pins")
    assert pins.x0.tolist() == result.X[[2, -1], 0].tolist() and pins.pin.tolist() == ["A", "B"]
    np.testing.assert_allclose(pins.twice, 2 * pins.x0, rtol=1e-5)
    assert (
        pins.directory.tolist() == result.evaluations.to_pandas().set_index("x0").directory[pins.x0].tolist()
    )
    assert ["directory", *pins.directory] in table(page, "pins") and pins.directory.str.contains(
        "attempts"
    ).all()
    page.locator("#pins").get_by_role("button", name="Unpin A").click()
    assert saved(page, "#save-pins").x0.tolist() == [result.X[-1, 0]]


def test_a_family_shows_alone_and_a_selection_shows_everywhere(visit):
    result = dm.minimize(dm.problems.get("rudolph"), dm.CellMapping(200), epsilon=0.15)
    near = result.nearly_optimal.to_pandas()
    page = visit(result)
    rows = table(page, "families")[1:]
    assert rows[0][1] == "x0 between -3 and 3, x1 between -3 and 3"
    assert [float(row[2]) for row in rows] == pytest.approx(
        [family.gap for family in result.families], abs=1e-3
    )
    assert [row[6] for row in rows] == [f"{family.basin_share:.1%}" for family in result.families]
    assert len(saved(page)) == len(near) and "#1f6fc0" in colours(page, "objectives")
    page.locator("#families tr").nth(4).click()
    assert sorted(saved(page).x0) == sorted(near.x0[near.family == 3]) and "#1f6fc0" not in colours(
        page, "objectives"
    )
    page.click("#all-families")
    settle(page)
    drag(page, on_screen(page, "decisions", -2, 2), on_screen(page, "decisions", 2, 7))
    assert sorted(saved(page).x0) == sorted(near.x0[(abs(near.x0) < 2) & (near.x1 > 2)])
    assert "#1f6fc0" not in colours(page, "objectives")
    page.click("#clear")
    assert len(saved(page)) == len(near)


def test_a_drag_along_a_parallel_axis_selects(visit):
    result = dm.minimize(dm.problems.get("dtlz2", k=5), dm.NSGA2(), 1000)
    page = visit(result)
    page.locator("#all-objectives").scroll_into_view_if_needed()
    axis = page.locator("#all-objectives path.axis").first.evaluate("axis => axis.getBoundingClientRect()")
    drag(page, (axis["x"], axis["top"] + 2), (axis["x"], axis["top"] + 0.7 * axis["height"]))
    chosen = saved(page)
    assert (
        0
        < len(chosen)
        == (result.F[:, 0] >= chosen.f1.min()).sum() - (result.F[:, 0] > chosen.f1.max()).sum()
        < len(result)
    )


def test_names_and_errors_stay_text(visit):
    def objective(x):
        if x[0] < -1:
            raise ValueError(HOSTILE)
        return two_spheres(x)

    problem = dm.Problem(objective, {HOSTILE: BOX[0], "kind": dm.Choice([HOSTILE, "b"])})
    page = visit(dm.minimize(problem, dm.NSGA2(20), 200), title=HOSTILE)
    assert HOSTILE in page.inner_text("#failures") and page.inner_text("h1") == HOSTILE
    assert page.locator("img, a").count() == 0
    file = saved(page)
    assert {"'" + HOSTILE, "kind", "kind_"} <= set(file.columns) and "'" + HOSTILE in set(file.kind)


def test_initial_points_are_among_the_designs(visit, study):
    page = visit(dm.minimize(bracket_problem(60), dm.DMS(), 10, initial=study))
    assert sum(counts(page).values()) == 400 - study.n_failed + 10


def test_penalties_set_no_scale(visit):
    def objective(x):
        return (-1, 1e20, -1) if x[0] > 3 else (*two_spheres(x), 1e20 if x[1] > 1 else x[0] - 9)

    result = dm.minimize(dm.Problem(objective, BOX, constraints=["slack"]), dm.NSGA2(50), 400)
    page = visit(result)
    assert result.F.max() == 1e20 and result.knee.F.max() < 2.5
    assert ["slack ≤ 0", "limit", "0%", ""] in table(page, "active")
    assert not any("e1" in text for text in page.locator("#objectives svg text").all_text_contents())


def test_saved_means_keep_their_replicates(visit):
    rng = np.random.default_rng(0)
    problem = dm.Problem(lambda x: two_spheres(x) + rng.normal(0, 0.1, 2), BOX, noisy=True, replicates=3)
    result = dm.minimize(problem, dm.DMS(), 150)
    file = saved(visit(result))
    columns = ["f1", "replicates", "f1_error"]
    np.testing.assert_allclose(file[file.kind == "Pareto optimal"][columns], result.to_pandas()[columns])


def never_works(x):
    raise ValueError("no licence")


RUNS = {
    "infeasible": lambda: dm.minimize(bracket_problem(1), dm.NSGA2(20), 100),
    "failed": lambda: dm.minimize(dm.Problem(never_works, BOX), dm.DMS(), 60),
    "one objective": lambda: dm.minimize(dm.Problem(lambda x: x[0] ** 2, [(-1, 2)], 1), dm.DMS(), 50),
    "constant": lambda: dm.minimize(dm.Problem(lambda x: (1, 1e9), [(3, 3), (0, 1)]), dm.DMS(), 20),
    "far away": lambda: dm.minimize(
        dm.Problem(lambda x: np.add(two_spheres(x - 1e6), 1e9), [(1e6 - 5, 1e6 + 5)] * 2), dm.DMS(), 99
    ),
    "noisy": lambda: dm.minimize(
        dm.Problem(
            lambda x: two_spheres(x) + np.random.default_rng().random(2), BOX, noisy=True, replicates=3
        ),
        budget=99,
    ),
    "wide": lambda: dm.minimize(dm.problems.get("dtlz2", k=8, n=50), dm.NSGA2(20), 100),
    "boxes": lambda: dm.minimize(dm.problems.get("convex"), dm.Sampling(8, count=8)),
    "roots": lambda: dm.find_roots(np.sin, [(-4, 4)]),
    "region": lambda: dm.cover(lambda x: x @ x < 9, BOX, 6),
    "cell map": lambda: dm.cell_map(lambda x: x / 2, BOX, 9),
}


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=unless(i % 3 == 0)) for i, name in enumerate(RUNS)]
)
def test_every_kind_of_run_fits_a_narrow_window(visit, page, name, tmp_path):
    page.set_viewport_size({"width": 800, "height": 900})
    result = RUNS[name]()
    visit(result)
    assert page.evaluate(COLLISIONS) == [] and page.evaluate("document.documentElement.scrollWidth") <= 800
    assert not re.search("NaN|undefined|Infinity|null", page.inner_text("body"))
    assert result.plot(tmp_path / "figure.png").axes


def test_the_inline_page_works_in_its_frame(page, study, tmp_path):
    (tmp_path / "notebook.html").write_text(
        '<meta charset="utf-8">' + study.report(title=HOSTILE)._repr_html_()
    )
    page.goto((tmp_path / "notebook.html").as_uri())
    frame = page.frame_locator("iframe")
    assert frame.locator("h1").inner_text() == HOSTILE
    with page.expect_download():
        frame.locator("#save").click()


def test_a_hundred_thousand_evaluations_are_thinned_and_counted(page, tmp_path, capsys):
    def objective(X):
        return np.column_stack([(X**2).sum(axis=1), ((X - 1) ** 2).sum(axis=1), X[:, 0] + X[:, 1]])

    problem = dm.Problem(objective, [(-5, 5)] * 30, limits={"load": (None, 1.5)}, vectorized=True)
    result = dm.minimize(problem, dm.NSGA2(1000), 100_000, run_dir=tmp_path / "run")
    assert (
        command(capsys, "report", tmp_path / "run", "--out", tmp_path / "page.html", "--title", "Big")[0] == 0
    )
    assert (tmp_path / "page.html").stat().st_size < 1e7
    page.goto((tmp_path / "page.html").as_uri())
    load = result.evaluations.to_pandas().load
    expected = {
        "Pareto optimal": len(result),
        "infeasible": (load > 1.5).sum(),
        "dominated": (load <= 1.5).sum() - len(result),
    }
    assert counts(page) == expected and page.title() == "Big"
    assert re.search(r"Thinned.* dominated", page.inner_text("#notes")) and "Pareto" not in page.inner_text(
        "#notes"
    )
    page.get_by_role("spinbutton", name="load ≤").fill("0.7")
    page.keyboard.press("Enter")
    assert page.inner_text("#left").startswith(f"{(load <= 0.7).sum():,} of 100,000 designs")


def test_a_large_grid_is_thinned(tmp_path):
    dm.minimize(dm.problems.get("rudolph"), dm.CellMapping(3163), epsilon=0.15).report(tmp_path / "page.html")
    assert (tmp_path / "page.html").stat().st_size < 1e7
