"""The parser of numbers."""

import math

import pytest

from distmoo.tables.numbers import PLAIN, PRINTED, PRINTED_WITH_COMMA, TYPED

NOTATIONS = (PLAIN, PRINTED, PRINTED_WITH_COMMA, TYPED["."], TYPED[","])


@pytest.mark.parametrize(
    ("word", "readings"),
    [
        (" −7E+2 ", [-700] * 5),
        ("-Infinity", [-math.inf] * 5),
        (".5", [0.5, 0.5, None, 0.5, None]),
        ("1.234", [1.234, 1.234, None, 1.234, 1234]),
        ("1,234", [None, None, 1.234, 1234, 1.234]),
        ("1,234.5", [None, None, None, 1234.5, None]),
        ("0,125", [None, None, 0.125, None, 0.125]),
        ("1.5D+02", [None, 150, None, None, None]),
        ("1,25-101", [None, None, 1.25e-101, None, None]),
        *((word, [None] * 5) for word in ("", ".", "1_0", "1.2e", "1.5-10", "0x10", "1 2", "inf()", "ınf")),
    ],
)
def test_a_word_is_read_only_in_the_notations_that_it_fits(word, readings):
    assert [notation.read(word) for notation in NOTATIONS] == readings
    assert [notation.fits(word) for notation in NOTATIONS] == [reading is not None for reading in readings]


@pytest.mark.parametrize("word", ["NaN", "-nan", "-nan(ind)"])
def test_what_c_prints_for_no_number_is_nan(word):
    assert math.isnan(PRINTED.read(word))
