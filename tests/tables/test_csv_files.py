"""CSV files for `initial`, as people save them."""

import os

import numpy as np
import pytest

import distmoo as dm
from distmoo.api.run.initial import read_initial

PROBLEM = dm.Problem(None, {"Länge": (-5000, 5000), "x 1": (-5, 5)}, ["cost"])
CLEAN = "Länge,x 1,cost\n1234.5,-0.25,1e-3\n2,3,\n"


@pytest.mark.parametrize(
    "data",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        CLEAN.encode("utf-16-le"),
        CLEAN.encode("cp1252"),
        "sep=;\nLÄNGE; X_1 ;Cost;\n1.234,5;-0,25;1,0E-03;\n;;;\n2;3;#N/A;\n".encode(),
        'Results, May\n\nnote,cost,"x 1",Länge\n"a, b",0.001,−0.25,"1,234.5"\n\nc,,3,2\n'.encode(),
        CLEAN.replace("Länge,x 1,cost", "Länge [mm],x 1 (kg/(m s)),cost / EUR").encode(),
        CLEAN.replace("cost\n", "cost\nmm,1,[1/s]\n").encode(),
        "# Länge [mm] x_1 cost time\n1234.5 -0.25 1e-3 7\n2 3 nan 7\n".encode(),
        "Run,Länge,x 1,cost\n1,1234.5,-0.25,1e-3\n2,2,3,failed\n\nMin,2,-0.25,1e-3\nfrom May\n".encode(),
    ],
)
def test_csv_as_people_save_it(tmp_path, data):
    (tmp_path / "earlier.csv").write_bytes(data)
    initial = read_initial(tmp_path / "earlier.csv", PROBLEM)
    np.testing.assert_array_equal(
        np.hstack([initial.X, initial.values]), [[2, 3, np.nan], [1234.5, -0.25, 1e-3]]
    )


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (CLEAN.replace("-0.25", "9").encode(), r"row 2, column x 1: 9.0 is not a number from -5 to 5"),
        (CLEAN.replace("2,3", "NaN,3").encode(), "row 3, column Länge, has no value"),
        (CLEAN.replace("2,3", "2,three").encode(), "'three' is not a number"),
        ("Länge;x 1\n1.234;2\n".encode(), "'1.234' is ambiguous"),
        ("Länge;x 1\n1.5;2,5\n".encode(), "another decimal mark"),
        ("Länge,x 1\n1,5,2,5\n".encode(), "4 cells"),
        ("Länge x_1 cost\n1 2 3\n2 3\n".encode(), "row 3, has 2 cells"),
        ("Länge,x 1\n~1,~2\n".encode(), "'~1' is not a number"),
        (CLEAN.encode("cp850"), "UTF-8"),
        (CLEAN.replace("1e-3", "1.5-100").encode(), "'1.5-100' is not a number"),
        (CLEAN.replace("x 1", "x 2").encode(), "no column 'x 1'"),
    ],
)
def test_a_bad_row_or_an_ambiguity_is_named(tmp_path, data, message):
    (tmp_path / "earlier.csv").write_bytes(data)
    with pytest.raises(dm.InputError, match=message):
        read_initial(tmp_path / "earlier.csv", PROBLEM)


def test_a_huge_file_is_refused_unread(tmp_path):
    (tmp_path / "huge.csv").touch()
    os.truncate(tmp_path / "huge.csv", 10**10)
    with pytest.raises(dm.InputError, match="limit of 200 MB"):
        read_initial(tmp_path / "huge.csv", PROBLEM)
