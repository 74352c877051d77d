"""The journal of a run's finished work. docs/results.md describes its records."""

import json
import logging
import math
import os
import struct
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from distmoo.model.arrays import Arrays, Floats, Ints, Mask, bulk, stacked_texts
from distmoo.model.errors import RunError
from distmoo.model.points import Points
from distmoo.model.spec import Spec
from distmoo.store.frames import HEAD_SIZE, FrameWriter, read_frames

JOURNAL = "journal.bin"
UNITS = "units.bin"
_STARTED = b"S"
_CALLS = b"C"
_NOTE = b"N"
_INITIAL = b"I"
_FOUND = b"F"
_RESTART = b"R"
_UNIT = b"U"
_VOID = b"V"
_COUNT = struct.Struct("<Q")
_log = logging.getLogger("distmoo")


class CallRecords(NamedTuple):
    """Calls of the objective, with their values in the user's signs."""

    number: Ints  # negative for one that no method asked for: a told point, or the doing of an outage
    granted: Ints  # how many calls had been granted when this one was answered
    probe: Mask
    X: Floats
    values: Floats
    errors: dict[int, str]
    folders: dict[int, str]
    asked: dict[int, str]  # as JSON: the point that was asked for, where a rounded one was told

    @classmethod
    def none(cls, spec: Spec) -> "CallRecords":
        return _decode_calls([], spec)

    @classmethod
    def join(cls, parts: Sequence["CallRecords"]) -> "CallRecords":
        lengths = [len(part.number) for part in parts]
        errors, folders, asked = (
            stacked_texts(texts, lengths) for texts in zip(*(part[5:] for part in parts), strict=True)
        )
        number, granted, probe, X, values = map(
            np.concatenate, zip(*(part[:5] for part in parts), strict=True)
        )
        return cls(number, granted, probe, X, values, errors, folders, asked)


class History:
    """What a run directory's journal holds, read without taking the directory.

    `replay` are the calls since the method last began anew, and `past` those before.
    """

    def __init__(self, folder: Path, spec: Spec) -> None:
        self.notes: dict[str, Any] = {}
        self.initial: Arrays | None = None
        self.found: list[Points] = []
        self.past_found: list[Points] = []
        self.unit_counts: dict[tuple[int, ...], dict[str, Any]] = {}
        self.past_counts: list[dict[str, Any]] = []
        self._unit_offsets: dict[tuple[int, ...], int] = {}
        self._folder = folder
        self._end = 0
        self._units_end = 0
        records: list[bytes] = []
        past = 0  # how many of them are
        voids: list[tuple[int, list[int]]] = []  # the numbers of void calls, after so many records
        started = 0
        for kind, content, end in read_frames(folder / JOURNAL):
            self._end = end
            if kind == _STARTED:
                started += _COUNT.unpack(content)[0]
            elif kind == _CALLS:
                records.append(content)
            elif kind == _VOID:
                voids.append((len(records), json.loads(content)))
            elif kind == _NOTE:
                self.notes |= json.loads(content)
            elif kind == _INITIAL:
                self.initial = _decode_arrays(content)[0]
            elif kind == _FOUND:
                self.found.append(Points(**_decode_arrays(content)[0], k=spec.k))
            elif kind == _RESTART:
                past = len(records)
                self.past_found = list(self.found)
                self.past_counts += json.loads(content)
        self.past = _decode_calls(records[:past], spec)
        self.replay = _decode_calls(records[past:], spec)
        for count, numbers in voids:
            calls, first = (self.past, 0) if count <= past else (self.replay, past)
            earlier = calls.number[: sum(_COUNT.unpack_from(record)[0] for record in records[first:count])]
            earlier[np.isin(earlier, numbers)] = -1
        self.unanswered = max(started - len(self.past.number) - len(self.replay.number), 0)
        for _, content, end in read_frames(folder / UNITS):
            head = _decode_head(content)[0]
            key = tuple(head["key"])
            self._unit_offsets[key] = self._units_end
            self.unit_counts[key] = head["counts"]
            self._units_end = end


def read_note(folder: Path, name: str) -> Any:
    """A note from the first record of the journal."""
    kind, content, _ = next(read_frames(folder / JOURNAL), (b"", b"", 0))
    return json.loads(content).get(name) if kind == _NOTE else None


class Journal(History):
    """Single calls go to one file. Whole units of cheap work go to another, which a complete run drops."""

    def __init__(self, folder: Path, spec: Spec) -> None:
        super().__init__(folder, spec)
        self._writer = FrameWriter(folder / JOURNAL, self._end)
        self._units = FrameWriter(folder / UNITS, self._units_end)
        if dropped := self._writer.dropped + self._units.dropped:
            _log.warning(
                "The journal in %s ends in an incomplete record: %d bytes were lost, and that work is redone. "
                "Resuming from the last whole record.",
                folder, dropped,
            )  # fmt: skip

    def settled(self, name: str, value: Any) -> Any:
        """The value noted under this name; if there is none yet, this one."""
        if name not in self.notes:
            self._writer.write(_NOTE, json.dumps({name: value}).encode())
        return self.notes.setdefault(name, value)

    def write_started(self, count: int) -> None:
        self._writer.write(_STARTED, _COUNT.pack(count), sync=False)

    def write_calls(self, calls: CallRecords) -> None:
        rows = np.column_stack(calls[:5]).astype("<f8", order="C", copy=False)
        texts = json.dumps(calls[5:]).encode() if any(calls[5:]) else b""
        self._writer.write(_CALLS, _COUNT.pack(len(rows)), rows, texts)

    def write_void(self, numbers: list[int]) -> None:
        """These calls have failed in an outage. They count, but their numbers go to new calls."""
        self._writer.write(_VOID, json.dumps(numbers).encode())

    def write_initial(self, arrays: Arrays) -> None:
        self.initial = arrays
        self._writer.write(_INITIAL, *_encode_arrays(arrays, {}))

    def write_found(self, points: Points) -> None:
        self._writer.write(_FOUND, *_encode_arrays(points.arrays(), {}))

    def write_unit(self, key: tuple[int, ...], arrays: Arrays, counts: dict[str, Any]) -> None:
        offset = self._units.end
        self._units.write(_UNIT, *_encode_arrays(arrays, {"key": key, "counts": counts}))
        self._unit_offsets[key] = offset
        self.unit_counts[key] = counts

    def has_unit(self, key: tuple[int, ...]) -> bool:
        return key in self._unit_offsets

    def read_unit(self, key: tuple[int, ...]) -> tuple[Arrays, dict[str, Any]] | None:
        if key not in self._unit_offsets:
            return None
        arrays, head = _decode_arrays(next(read_frames(self._folder / UNITS, self._unit_offsets[key]))[1])
        return arrays, head["counts"]

    def read_array(self, key: tuple[int, ...], name: str) -> Floats:
        """One array of a unit, whose checksum is not tested again. Any thread may call this."""
        with (self._folder / UNITS).open("rb") as file:
            file.seek(self._unit_offsets[key] + HEAD_SIZE)
            head = json.loads(file.read(_COUNT.unpack(file.read(_COUNT.size))[0]))
            for other, (dtype, shape) in head["arrays"].items():
                if other == name:
                    break
                file.seek(math.prod(shape) * np.dtype(dtype).itemsize, os.SEEK_CUR)
            array = bulk(tuple(shape), dtype)
            if file.readinto(array.reshape(-1).view(np.uint8).data) < array.nbytes:
                raise RunError(f"{file.name} has been cut short during the run. Run the same command again.")
        return array

    def restart(self) -> None:
        """Make all calls so far the past. The journal must be opened anew after this."""
        self._writer.write(_RESTART, json.dumps(list(self.unit_counts.values())).encode())
        self.drop_units()

    def drop_units(self) -> None:
        (self._folder / UNITS).unlink(missing_ok=True)

    def close(self) -> None:
        self._writer.close()
        self._units.close()
        if self._units.end == 0:
            self.drop_units()


def _decode_calls(records: list[bytes], spec: Spec) -> CallRecords:
    width = 3 + spec.n + spec.width
    texts: list[Any] = []
    pieces = []
    lengths = []
    for content in records:
        count = _COUNT.unpack_from(content)[0]
        end = _COUNT.size + 8 * width * count
        pieces.append(memoryview(content)[_COUNT.size : end])
        texts.append([*json.loads(content[end:] or "[]"), {}, {}, {}])
        lengths.append(count)
    errors, folders, asked = (stacked_texts((own[kind] for own in texts), lengths) for kind in range(3))
    rows = np.frombuffer(bytearray().join(pieces), "<f8").reshape(-1, width)
    number, granted = rows[:, :2].T.astype(np.int64)
    return CallRecords(
        number,
        granted,
        rows[:, 2] > 0,
        rows[:, 3 : 3 + spec.n],
        rows[:, 3 + spec.n :],
        errors,
        folders,
        asked,
    )


def _encode_arrays(arrays: Arrays, head: dict[str, Any]) -> list[Any]:
    layout = {name: [array.dtype.str, array.shape] for name, array in arrays.items()}
    text = json.dumps({**head, "arrays": layout}).encode()
    return [_COUNT.pack(len(text)), text, *(np.ascontiguousarray(array).ravel() for array in arrays.values())]


def _decode_head(content: bytes) -> tuple[dict[str, Any], int]:
    end = _COUNT.size + _COUNT.unpack_from(content)[0]
    return json.loads(content[_COUNT.size : end]), end


def _decode_arrays(content: bytes) -> tuple[Arrays, dict[str, Any]]:
    head, offset = _decode_head(content)
    arrays = {}
    for name, (dtype, shape) in head["arrays"].items():
        arrays[name] = np.frombuffer(content, dtype, math.prod(shape), offset).reshape(shape).copy()
        offset += arrays[name].nbytes
    return arrays, head
