"""Tables and logs as programs write them."""

import tracemalloc

import numpy as np
import pytest

import distmoo as dm
from distmoo.model.errors import Unreadable
from distmoo.simulators.reducing import read_value


@pytest.fixture
def read(tmp_path):
    def value(text, **settings):
        (tmp_path / "out").write_bytes(text if isinstance(text, bytes) else text.encode())
        return read_value(tmp_path / "out", dm.Read("out", **settings), lambda: None).value

    return value


TABLES = {
    "commas": "t,Cd,Cl\n1,9,0.5\n2,9,-1.5\n3,9,0.25\n",
    "no last line end": "t, Cd, Cl\n1, 9, 0.5\n2, 9, -1.5\n3, 9, 0.25",
    "semicolons and decimal commas": "t;Cd;Cl;\r\n1;9,0;0,5;\r\n2;9;-1,5;\r\n3;9;2,5E-01;\r\n",
    "tabs, with spaces in names": "time step\tdrag Cd\tCl\n1\t9\t0.5\n2\t\t-1.5\n3\t9\t0.25\n",
    "OpenFOAM": "# Forces\n# lRef : 1\n#\n# Time   \tCd   \tCl\n1   \t9 \t5e-01\n2   \t9 \t-1.5\n3 \t9 \t0.25\n",
    "a comment with other delimiters": "# t Cd Cl\n1,9,0.5\n# a new start\n2,9,-1.5\n3,9,0.25\n",
    "Fortran": "  T  CD  CL\n -----------\n  1  9.0D+00  5.0D-01\n  2  9.0E+00-1.5E+00\n  3  1.0-101  .25\n",
    "units, a title and a footer": "Run 7 of 9\n\nt [s]  Cd [-]  Cl [-]\n1 9 0.5\n2 9 -1.5\n3 9 0.25\nDone in 3 s\n",
    "a row of units": "t,Cd,Cl\ns,N,N\n1,9,0.5\n2,9,-1.5\n3,9,0.25\nTotal,27,-0.75\n",
    "texts and quotes": '"part","note","Cl"\n"a, b",x,0.5\nc,"y z",-1.5\nd,z,"0.25"\n',
    "Fluent": '"report"\n("Time Step" "Cd" "Cl")\n1 9 0.5\n2 9 -1.5\n3 9 0.25\n',
    "a repeated header": "t Cd Cl\n1 9 0.5\nt Cd Cl\n2 9 -1.5\n3 9 0.25\n",
    "bars": "| t | Cd | Cl |\n|---|---|---|\n| 1 | 9 | 0.5 |\n| 2 | 9 | -1.5 |\n| 3 | 9 | 0.25 |\n",
    "messages": "t Cd Cl\n# Cl in N\n1 9 0.5\nWriting it\n"
    "2 9 -1.5\nWARNING: slow step\n3 9 0.25\n99.8% CPU use\n",
    "UTF-16": "t,Cd,Cl\n1,9,0.5\n2,9,-1.5\n3,9,0.25\n".encode("utf-16"),
    "cp1252": "t [µs],Cd,Cl [°]\n1,9,0.5\n2,9,-1.5\n3,9,0.25\n".encode("cp1252"),
}


@pytest.mark.parametrize("text", TABLES.values(), ids=TABLES)
@pytest.mark.parametrize("column", ["Cl", 2])
def test_a_column_is_found_by_name_or_number(read, text, column):
    reductions = {
        "first": 0.5,
        "last": 0.25,
        "min": -1.5,
        "max": 0.5,
        "absmax": 1.5,
        "mean": -0.25,
        "sum": -0.75,
    }
    assert {how: read(text, column=column, reduce=how) for how in reductions} == reductions
    assert read(text, column=column, last=2, reduce="max") == 0.25


@pytest.mark.parametrize(
    "text",
    [
        "a b\n7 7\n\nt Cl\n1 2\n2 3\n\nc d\n8 8\n",
        "t Cl\n1 2\n# Cl t\n3 9\n",
        "Cl\n2\n3\n",
        "n Cl\n999 2\n*** 3\nElapsed: 42.0\n",
        "n,Cl\n1,2\nwing,3\n",
        "a Cl\n1.000-2.000\n1.000  7.000\n",
    ],
)
def test_a_name_takes_only_the_rows_under_it(read, text):
    assert read(text, column="Cl", reduce="sum") == 5


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("t Cl\n1 0.5\n2 NaN\n3 0.5\n", "line 3 has 'NaN'"),
        ("t Cl\n1 0.5\n2 *******\n", "line 3 has '[*]+'"),
        ("t Cl\n1 0.5\n******* 0.9 1\n", "3 of 2 cells"),
        ("Cl\n0.5\n*******\n", "line 3"),
        ("t,Cl\n1,0.5\n2,\n", "line 3 has ''"),
        ("t Cl Cd\n1 0.5 1\n2 0.9", "2 of 3 cells"),
        ("t,Cl\n1,0.5\n,\n", "line 3 has ''"),
        ("t Cl\n1 0.5\n***** *****\n", "line 3"),
        ("t Cl\n1.0*****\n2 0.5\n", "line 2"),
        ("t Cl\n1 2\nelement stress\n8 8\n", "may be a message or head another table"),
        ("part Cl\nwing 2\nleft tail 50\n", "3 of 2 cells"),
        ("   Cl (N)  cost\n0  3.5  1\n", "does not fit"),
        ("t Cl\n1 0.5\n2\n", "1 of 2 cells"),
        ("t Cl\n1 5.000e-01\n2 9.1", "torn"),
        ("t Cl\n1 0.500\n2 0.600\n3 0.9", "torn"),
        ("t Cl\n1 0.5\n2 1.2e", "line 3"),
        ("t Cl\n1 0.5\n2 0.\0\0\0\n", "line 3"),
        ("t;Cl\n1;5,", "line 2 has '5,'"),
        ("t\tCl\n1\t1,234\n", "thousands"),
        ("t,Cl\n1,0,5\n", "does not fit"),
        ("Cl,Cl\n1,2\n", "2 columns"),
        ("t,lift\n1,2\n", "no table with a column 'Cl'"),
        ("t,Cl\n", "no table"),
    ],
)
def test_a_nan_a_torn_row_or_an_ambiguity_is_no_value(read, text, message):
    with pytest.raises(Unreadable, match=message):
        read(text, column="Cl", reduce="max")


def test_only_the_last_rows_need_numbers_where_only_they_count(read):
    assert read("t Cl\n0 nan\n1 2\n2 4\n", column="Cl", last=2, reduce="mean") == 3


def test_a_pattern_is_reduced_over_all_its_matches(read):
    text = "element 1: 20.5\r\nelement 2: 2.357D+03\r\nelement 3: 99\r\n"
    assert read(text, pattern=r"^element \d+: (\S+)$", reduce="max") == 2357
    assert read("1.5\n") == 1.5
    with pytest.raises(Unreadable, match="lines 1 and 2"):
        read(text, pattern=r": (\S+)")


def test_a_large_table_takes_little_memory(tmp_path):
    np.savetxt(tmp_path / "out", np.arange(60_000.0).reshape(-1, 2), header="a b")
    tracemalloc.start()
    found = read_value(tmp_path / "out", dm.Read("out", column="b", reduce="mean"), lambda: None)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found == (30_000, "out, the mean of 30,000 in lines 2 to 30001") and peak < 300_000


@pytest.mark.parametrize(
    "settings",
    [
        {"file": "../x"},
        {"pattern": "a"},
        {"pattern": "(a)", "column": 1},
        {"column": -1},
        {"reduce": "avg"},
        {"last": 5},
    ],
)
def test_a_mistaken_read_is_refused(settings):
    with pytest.raises(dm.InputError):
        dm.Read(**settings)
