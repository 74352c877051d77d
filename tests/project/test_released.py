"""A program that was written against a release keeps working."""

import json
from pathlib import Path

import pytest
from surface import surface

RELEASES = sorted(Path(__file__).parent.glob("released/*.json"))
# A default may give way to a better one. Each such change is listed here, with what it has become.
NEW_DEFAULTS = {("Result.options", "separation"): "None"}
# An argument that was required may get one.
NEW_DEFAULTS |= {
    (f"{kind}.report", "path"): "None" for kind in ("Result", "CellMap", "Region", "Roots", "ComplexRoots")
}

pytestmark = pytest.mark.parametrize(
    "released", [json.loads(path.read_text()) for path in RELEASES], ids=[path.stem for path in RELEASES]
)


@pytest.fixture(scope="module")
def today():
    return surface()


@pytest.mark.parametrize("section", ["names", "flags"])
def test_no_name_or_flag_is_lost(released, today, section):
    lost = [
        (owner, name)
        for owner, names in released[section].items()
        for name in names
        if name not in today[section].get(owner, [])
    ]
    assert lost == []


def test_tables_begin_with_their_released_columns(released, today):
    leading = {name: today["columns"].get(name, [])[: len(old)] for name, old in released["columns"].items()}
    assert leading == released["columns"]


def test_every_released_call_still_binds(released, today):
    for function, old in released["signatures"].items():
        new = today["signatures"][function]
        places = {name: place for place, (name, _, _) in enumerate(new)}
        for place, (name, kind, default) in enumerate(old):
            assert name in places, f"{function} has lost {name}"
            assert new[places[name]][1:] == [kind, NEW_DEFAULTS.get((function, name), default)], function
            assert kind != "POSITIONAL_OR_KEYWORD" or places[name] == place, f"{function} has moved {name}"
        required = [name for name, kind, default in new if default is None and not kind.startswith("VAR")]
        assert set(required) <= {name for name, _, _ in old}, f"{function} needs a new argument"
