"""Driving the report in a browser, and reading what it shows."""

import io
import re

import numpy as np
import pandas as pd
from PIL import Image

COLLISIONS = """() => [...document.querySelectorAll("svg")].flatMap((svg) => {
    const frame = svg.getBoundingClientRect();
    const texts = [...svg.querySelectorAll("text")].map((text) => [text.textContent, text.getBoundingClientRect()]);
    const meet = (a, b) => a !== b && a.left < b.right && b.left < a.right
        && a.top + 2 < b.bottom && b.top + 2 < a.bottom;
    const isCut = (box) => box.left < frame.left - 1 || box.right > frame.right + 1 || box.top < frame.top - 1;
    return texts.filter(([, box]) => isCut(box) || texts.some(([, other]) => meet(box, other))).map(([text]) => text);
})"""


def settle(page):
    page.wait_for_selector("body:not([aria-busy=true])")


def on_screen(page, plot, x, y):
    """Where the plot has these values, going by two of its ticks on each axis."""
    page.locator(f"#{plot}").evaluate("plot => plot.scrollIntoView({block: 'center'})")
    ticks = page.locator(f"#{plot} svg path.axis + text").evaluate_all(
        "texts => texts.map(text => [+text.textContent, text.previousSibling.getBoundingClientRect()])"
    )
    across = [(value, box["x"]) for value, box in ticks if box["height"] > box["width"]]
    up = [(value, box["y"]) for value, box in ticks if box["height"] < box["width"]]
    return [np.polyval(np.polyfit(*np.transpose(axis), 1), value) for axis, value in ((across, x), (up, y))]


def drag(page, start, end):
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=4)
    page.mouse.up()
    settle(page)


def saved(page, button="#save"):
    with page.expect_download() as download:
        page.click(button)
    return pd.read_csv(download.value.path())


def counts(page):
    settle(page)  # a legend that is out of sight is drawn later
    entries = page.locator("#legend label:visible").all_inner_texts()
    return {
        label: int(count.replace(",", ""))
        for label, count in re.findall(r"(.+): ([\d,]+)$", "\n".join(entries), re.M)
    }


def table(page, name):
    return [row.split("\t") for row in page.locator(f"#{name} tr").all_inner_texts()]


def colours(page, plot):
    picture = Image.open(io.BytesIO(page.locator(f"#{plot} .plot").screenshot())).convert("RGB")
    return {"#{:02x}{:02x}{:02x}".format(*colour) for count, colour in picture.getcolors(10**6) if count > 20}
