"""Reading the files that people save: the one place where bytes become text."""

import codecs
import re
import unicodedata
from pathlib import Path

from distmoo.model.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_UNIT = re.compile(r"(?<!\s)(\s*(\[[^\[\]]*\]|\((?:[^()]|\([^()]*\))*\))|\s+/\s+\S+)$")


def read_bytes(path: Path, megabytes: int) -> bytes:
    try:
        with path.open("rb") as file:
            data = None if path.stat().st_size > megabytes * 10**6 else file.read(megabytes * 10**6 + 1)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the path.") from None
    if data is None or len(data) > megabytes * 10**6:
        raise InputError(f"{path} is larger than the limit of {megabytes} MB. Is it the right file?")
    return data


def encoding_of(data: bytes) -> str:
    """UTF-8, UTF-16 or UTF-32, as the first bytes show it."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8-sig")
    even = data[:200:2].count(0)
    odd = data[1:200:2].count(0)
    if encoding == "utf-8-sig" and abs(even - odd) > len(data[:200]) / 4:  # UTF-16 without its mark
        return "utf-16-be" if even > odd else "utf-16-le"
    return encoding


def decode(data: bytes, errors: str = "strict") -> str:
    """With every kind of line end as "\\n"."""
    text = data.decode(encoding_of(data), errors).lstrip("\ufeff").rstrip("\x1a\0")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def printable(text: str) -> str:
    """An objective's error text must not steer the terminal."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def plain_name(name: str) -> str:
    """Without the differences of case and spacing that people make."""
    text = "".join(
        letter for letter in unicodedata.normalize("NFKC", name) if unicodedata.category(letter) != "Cf"
    )
    return re.sub(r"[\s_-]+", " ", text.strip().lstrip("'#").strip()).casefold()


def without_unit(heading: str) -> str:
    """Of "width [mm]", "width (mm)" or "width / mm"."""
    return _UNIT.sub("", heading.strip())


def read_text(path: Path, megabytes: int) -> str:
    data = read_bytes(path, megabytes)
    try:
        return decode(data)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path}, line {line}, is in a code page that cannot be told. Save it as UTF-8."
        ) from None
