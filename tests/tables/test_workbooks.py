"""Workbooks, written by `export` and read by `initial`."""

import datetime
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from support import command, rows

import distmoo as dm
from distmoo.api.run.initial import read_initial

PROBLEM = dm.Problem(None, {"width": (0, 5000), "alloy": dm.Choice(["steel", "tin"])}, ["cost"])
TABLE = [["width", "alloy", "cost"], [1234.5, "tin", 0.1], [2, "steel", None]]


def saved(path, **sheets):
    book = openpyxl.Workbook()
    for name, table in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name == "hidden" else "visible"
        for row in table:
            sheet.append(row)
    book.save(path / "earlier.xlsx")
    return path / "earlier.xlsx"


@pytest.mark.parametrize(
    "sheets",
    [
        {"data": TABLE},
        {"bounds": [["width", "alloy"], [0, "tin"]], "data": TABLE},
        {"notes": [["width of the parts"]], "hidden": [TABLE[0], [7, "tin", 7]], "data": TABLE},
        {
            "data": [["May"], [], [None, "Width [mm]", "alloy", "cost"], [None, "mm", "-", "€"]]
            + [[None, *row] for row in TABLE[1:]]
        },
        {
            "data": [
                TABLE[0],
                ["1234,5", "TIN", 0.1],
                [],
                [" 2 ", "steel", "#N/A"],
                [None, None, None, "checked"],
            ]
        },
    ],
)
def test_a_workbook_as_people_keep_it(tmp_path, sheets):
    initial = read_initial(saved(tmp_path, **sheets), PROBLEM)
    np.testing.assert_array_equal(np.hstack([initial.X, initial.values]), [[2, 0, np.nan], [1234.5, 1, 0.1]])


@pytest.mark.parametrize(
    ("sheets", "message"),
    [
        ({"a": TABLE, "b": TABLE}, "sheets 'a' and 'b'"),
        (
            {"a": [*TABLE, [datetime.date(2024, 5, 1), "tin", 1]]},
            "sheet 'a', row 4, column width: '2024.* is not a number",
        ),
        ({"a": [*TABLE, ["=1+1", "tin", 1]]}, "row 4, column width, has no value"),
        ({"a": [["widht", "alloy"]]}, "no column 'width'"),
        ({}, "no column 'width'"),
    ],
)
def test_what_is_wrong_with_a_workbook_is_named(tmp_path, sheets, message):
    with pytest.raises(dm.InputError, match=message):
        read_initial(saved(tmp_path, **sheets), PROBLEM)


def test_a_damaged_or_huge_workbook_is_refused(tmp_path):
    path = saved(tmp_path, a=TABLE)
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("padding", bytes(201 * 10**6))
    with pytest.raises(dm.InputError, match="limit of 200 MB"):
        read_initial(path, PROBLEM)
    path.write_bytes(path.read_bytes()[:500])
    with pytest.raises(dm.InputError, match="cannot be read as a workbook"):
        read_initial(path, PROBLEM)


def test_an_exported_workbook_has_no_formula_and_reads_back_exactly(tmp_path, capsys):
    labels = ["=1+1", "#N/A", "@home"]
    problem = dm.Problem(
        lambda x: (x[0] / 3, -x[0] / 7), {"=A1": (0, 1), "kind": dm.Choice(labels)}, ["+a", "b"]
    )
    result = dm.minimize(problem, dm.NSGA2(20), 100, run_dir=tmp_path / "run")
    assert command(capsys, "export", tmp_path / "run", tmp_path / "front.xlsx")[0] == 0
    cells = [cell for row in openpyxl.load_workbook(tmp_path / "front.xlsx").active for cell in row]
    assert {cell.data_type for cell in cells} == {"s", "n"}
    assert {cell.value for cell in cells if cell.data_type == "s"} == {*labels, "=A1", "kind", "+a", "b"}
    pd.testing.assert_frame_equal(
        pd.read_excel(tmp_path / "front.xlsx").iloc[:, 2:], result.to_pandas().iloc[:, 2:]
    )
    initial = read_initial(tmp_path / "front.xlsx", problem)
    assert rows(np.hstack([initial.X, initial.values])) == rows(np.hstack([result.X, result.F]))
