"""Figures and the report in a real kernel."""

from pathlib import Path

import nbformat
from nbclient import NotebookClient

NOTEBOOK = Path(__file__).parents[2] / "examples/notebook.ipynb"


def count(cell, kind, containing=""):
    return sum(containing in output.data[kind] for output in cell.outputs if kind in output.get("data", {}))


def test_each_figure_shows_once(tmp_path):
    notebook = nbformat.read(NOTEBOOK, 4)
    more = ["result.plot()\nprint()", "result.plot('a.png')", "figure = result.plot()\ndisplay(figure)"]
    more += [
        "result.plot()\nresult.plot()",
        "import matplotlib.pyplot as plt\nresult.plot()\nplt.show()",
        "1",
    ]
    notebook.cells += map(nbformat.v4.new_code_cell, more)
    NotebookClient(notebook, timeout=200, resources={"metadata": {"path": tmp_path}}).execute()
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert [count(cell, "image/png") for cell in cells] == [
        cell.source.count("result.plot(") for cell in cells
    ]
    assert [count(cell, "text/html", "<iframe") for cell in cells] == [
        cell.source.count(".report(") for cell in cells
    ]
    assert [output for cell in cells for output in cell.outputs if output.get("name") == "stderr"] == []
