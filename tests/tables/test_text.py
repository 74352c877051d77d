"""From bytes to text."""

import io

import pytest

from distmoo.tables.text import _SAMPLE_BYTES, decode, text_stream

# The library would take each of these for another encoding, were it free to choose.
MISTAKABLE = [
    "T [°C],dicke [µm]\n",
    "σ [MPa],Δt\n-80\n70",
    "7.",
    "\x1b[32mok\x1b[0m\n1 2\n",
    "# coding: cp1252\nä",
]


@pytest.mark.parametrize("text", [*MISTAKABLE, ""])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be"])
def test_unicode_with_a_mark_and_utf_8_without_one_are_read(text, encoding):
    assert decode(f"\ufeff{text}".encode(encoding)) == decode(text.encode()) == text


@pytest.mark.parametrize("text", ["T [°C],dicke [µm]\n", "cost [€] – “net”", "é1"])
def test_the_western_code_page_of_windows_is_read(text):
    assert decode(text.encode("cp1252")) == text


def test_a_message_in_another_code_page_leaves_the_numbers_readable():
    assert decode("計算が終了しました。\r\n1.5 2\r\n".encode("cp932")).endswith("\n1.5 2\n")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
@pytest.mark.parametrize("shift", range(4))
def test_a_long_stream_is_read_wherever_its_sample_ends(encoding, shift):
    text = "-" * shift + "€µ\n" * (_SAMPLE_BYTES // 2)
    assert text_stream(io.BytesIO(text.encode(encoding))).read() == text
