"""The examples at a small size, the code of the manual, and the documentation of public names."""

import doctest
import inspect
import operator
import re
import runpy
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import distmoo as dm
from distmoo.api.results import families, options, views

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]
REFRESH = runpy.run_path(str(ROOT / "docs/refresh.py"))
GIVEN_BY_OTHERS = ("CellMap", "Comparison", "ComplexRoots", "Context", "Region", "Roots", "Status")
SIZES = {"pid_tuning": 8, "active_suspension": 5, "antenna": 2000, "magnet_pose": 2, "stick_balancing": 6}
EXAMPLES = sorted(
    {path.stem for path in ROOT.glob("examples/*.py")} - {"demo", "magnet_field", "load_matching"}
)


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(ROOT / "examples")


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_ends_in_a_figure(name, monkeypatch):
    monkeypatch.setattr(sys, "argv", [name, "figure.png", *([str(SIZES[name])] if name in SIZES else [])])
    runpy.run_module(name, run_name="__main__")
    assert Path("figure.png").stat().st_size > 5000


def test_the_circuits_front_is_the_parabola():
    efficiency, power = runpy.run_module("load_matching")["main"]().F.T
    missing = efficiency * (1 - efficiency) - power
    assert (
        missing.min() > -1e-12
        and np.median(missing) < 0.001 * power.max()
        and efficiency.min() < 0.52
        and efficiency.max() > 0.95
    )


def test_the_magnets_field_and_pose():
    import magnet_pose
    import magpylib

    pose, rng = np.array([0.002, -0.003, 0.001, 17, 130]), np.random.default_rng(0)
    magnet = magpylib.magnet.Cylinder(polarization=(0, 0, 1), dimension=(0.01, 0.01), position=pose[:3])
    magnet.rotate_from_euler(pose[3:], "xy")
    places = np.vstack(
        [magnet_pose.sensors(True, 3), magnet_pose.sensors(False, 3), rng.uniform(0.02, 0.1, (50, 3))]
    )
    theirs = magnet.getB(places)
    assert (
        np.linalg.norm(magnet_pose.field(pose, places) - theirs, axis=1)
        < 1e-6 * np.linalg.norm(theirs, axis=1)
    ).all()
    assert max(magnet_pose.error(magnet_pose.sensors(ring, 2), 1, 0.0) for ring in (False, True)) < 1e-2


def without_times(text):
    return re.sub(r" in \d+\.\d s", "", text)


def blurred(image):
    return np.asarray(image.convert("RGB").resize((48, 32), Image.Resampling.BOX), float)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_a_page_shows_what_its_code_gives_and_its_links_lead_somewhere(page):
    """If the outputs or pictures have changed on purpose, run docs/refresh.py."""
    text = page.read_text()
    assert without_times(REFRESH["run_page"](text)) == without_times(text)
    assert [
        link for link in re.findall(r"\]\(([^)#:]+)[)#]", text) if not (page.parent / link).exists()
    ] == []
    if page.stem == "tutorial":
        figures = sorted(Path().glob("*.png"))
        assert len(figures) >= 3 and len(REFRESH["pictures_of"](text)) >= 4
        for figure in figures:
            shown = Image.open(ROOT / "docs/pictures" / figure.name)
            assert abs(blurred(shown) - blurred(REFRESH["shrunk"](figure))).mean() < 1.5, figure


def documented():
    names = [name for name in dm.__all__ if not name.startswith("_")]
    names += [
        f"{module}.{name}" for module in ("indicators", "problems") for name in getattr(dm, module).__all__
    ]
    names += [f"Result.{name}" for name in ("plot", "report", "options", "subset")]
    return {name: operator.attrgetter(name)(dm) for name in names}


@pytest.mark.parametrize(
    "name", [name for name, thing in documented().items() if not inspect.ismodule(thing)]
)
def test_a_docstring_has_an_example_that_works(name):
    thing = documented()[name]
    text = inspect.getdoc(thing)
    names = {"dm": dm, "np": np, "__name__": __name__}
    outcome = doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(text, names, name, None, 0))
    assert outcome.failed == 0
    assert outcome.attempted or name in GIVEN_BY_OTHERS or issubclass(thing, Exception)
    assert inspect.isclass(thing) or "Returns:" in text or name == "problems.names"


def test_every_public_name_has_its_place_on_the_site():
    pages = "".join(page.read_text() for page in ROOT.glob("docs/reference/*.md"))
    assert [name for name in dm.__all__ if f"::: distmoo.{name}" not in pages] == ["__version__"]


def test_every_name_in_the_architecture_is_in_the_code():
    page = (ROOT / "docs/architecture.md").read_text()
    code = "\n".join(path.read_text() for path in (ROOT / "distmoo").rglob("*.py"))
    diagram = re.search(r"```text(.*?)```", page, re.S)[1]
    names = re.findall(r"`([\w./]+)`", page) + re.findall(r"[A-Z]\w+", diagram)
    paths = [name for name in names if "/" in name or name.endswith(".py")]
    assert [path for path in paths if not (ROOT / "distmoo" / path).exists()] == []
    words = {word for name in names if name not in paths for word in name.split(".")} - {"yield"}
    assert [word for word in words if not re.search(rf"(class|def) {word}\b|^ +{word}: ", code, re.M)] == []


def test_every_public_name_has_a_docstring_and_is_in_the_reference():
    reference = (ROOT / "docs/reference.md").read_text()
    public = {name: getattr(dm, name) for name in dm.__all__ if not name.startswith("_")}
    assert [name for name in public if f"`{name}`" not in reference] == []
    public |= {name: getattr(dm.indicators, name) for name in dm.indicators.__all__}
    kinds = [
        v
        for v in (*public.values(), *vars(views).values(), *vars(families).values(), options.Options)
        if inspect.isclass(v)
    ]
    kinds = [kind for kind in kinds if kind in public.values() or kind.__module__.startswith("distmoo.api")]
    for kind in (kind for kind in kinds if kind.__module__.startswith("distmoo")):
        members = inspect.getmembers(
            kind, lambda member: inspect.isfunction(member) or isinstance(member, property)
        )
        public |= {f"{kind.__name__}.{name}": member for name, member in members if not name.startswith("_")}
    assert [name for name, thing in public.items() if not inspect.getdoc(thing)] == []
