"""Reading a user's file, and the one place where its bytes become text."""

import io
from pathlib import Path
from typing import IO, BinaryIO

from charset_normalizer import CharsetMatch, from_bytes

from distmoo.model.errors import InputError

# UTF-16 needs its byte-order mark: without that demand, a short ASCII output such as "7." passes for it.
# Latin-1 has the five bytes that cp1252 lacks, so a message in any code page leaves the numbers readable.
_ENCODINGS = ["utf_8", "utf_16", "cp1252", "latin_1"]
_SAMPLE_BYTES = 2**16


def read_bytes(path: Path, megabytes: int) -> bytes:
    try:
        with path.open("rb") as file:
            data = None if path.stat().st_size > megabytes * 10**6 else file.read(megabytes * 10**6 + 1)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the path.") from None
    if data is None or len(data) > megabytes * 10**6:
        raise InputError(f"{path} is larger than the limit of {megabytes} MB. Is it the right file?")
    return data


def decode(data: bytes) -> str:
    """With every kind of line end as "\\n"."""
    text = str(_decoded(data)).lstrip("\ufeff").rstrip("\x1a\0")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def text_stream(file: BinaryIO) -> IO[str]:
    """For a file that may not fit into memory. Its start decides the encoding."""
    sample = file.read(_SAMPLE_BYTES)
    file.seek(0)
    end = len(sample)
    if end == _SAMPLE_BYTES:
        while end and sample[end - 1] >= 0x80:  # cut between two characters, in UTF-8 as in UTF-16
            end -= 2
    return io.TextIOWrapper(file, _decoded(sample[:end]).encoding, errors="replace")


def _decoded(data: bytes) -> CharsetMatch:
    """The first encoding that fits every byte.

    With `chunk_size=0` no text is rated by how much it looks like prose. That would take the UTF-8 of "σ [MPa],Δt"
    for cp1252.
    """
    return from_bytes(
        data, steps=1, chunk_size=0, threshold=1, cp_isolation=_ENCODINGS, preemptive_behaviour=False
    )[0]
