"""A program that follows the last release's manual keeps working."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
_, *PARTS = re.split(r"^# Page (\S+)$", Path(__file__).with_name("released.md").read_text(), flags=re.M)
PAGES = dict(zip(PARTS[::2], PARTS[1::2], strict=True))


def examples(text):
    return re.findall(r"^```python\n(.*?)^```", text, re.M | re.S)


@pytest.mark.parametrize("page", PAGES)
def test_the_examples_of_the_last_release_run(page, tmp_path, monkeypatch):
    released = examples(PAGES[page])
    assert released
    if (ROOT / page).exists() and examples((ROOT / page).read_text()) == released:
        return  # test_manual.py runs the very same
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(ROOT / "examples")
    names = {"__name__": "__main__"}
    for example in released:
        exec(example, names)
