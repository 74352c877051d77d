"""The journal of a run's finished work. docs/results.md describes its records."""

import contextlib
import json
import logging
import math
import struct
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from distmoo.model.arrays import Arrays, Floats, Ints, Mask, bulk, stacked_texts
from distmoo.model.errors import RunError
from distmoo.model.points import Points
from distmoo.model.spec import Spec
from distmoo.store.files import writing
from distmoo.store.frames import BLANK, DAMAGED, HEAD_SIZE, FrameWriter, read_frames, running_checksums
from distmoo.store.locks import is_live

JOURNAL = "journal.bin"
UNITS = "units.bin"
_STARTED = b"S"
_CALLS = b"C"
_NOTE = b"N"
_INITIAL = b"I"
_FOUND = b"F"
_EXCLUDED = b"E"
_RESTART = b"R"
_UNIT = b"U"
_VOID = b"V"
# These bear on many other records, so each is followed by a copy under its small letter.
_COPIED = (_NOTE, _INITIAL, _RESTART, _VOID, _EXCLUDED)
_RECORD = "record"  # the name of the notes that are copies of run.json
_PLACES_SHOWN = 5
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

    @property
    def has_gap(self) -> bool:
        """Whether a call is missing before the last, which a replay would make again."""
        return bool(np.count_nonzero(self.number >= 0) <= self.number.max(initial=-1))


class _Records:
    """The whole records of a file, with their offsets. Once they are read, it knows what was damaged."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.damaged: list[range] = []
        self.lost: list[bytes] = []  # the remains of those among them that have no copy
        self.has_holes = False  # also from damage that an earlier run has blanked
        self._end = 0

    def __iter__(self) -> Iterator[tuple[bytes, bytes, int]]:
        previous = original = b""
        for kind, content, end in read_frames(self.path):
            if kind == DAMAGED:
                self.damaged.append(range(self._end, end))
                is_like_previous = content[:1] == previous.lower() or original.startswith(content[HEAD_SIZE:])
                if not (previous in _COPIED and is_like_previous):  # or else it is only a copy
                    self.lost.append(content)
            elif kind.islower() and previous in (DAMAGED, BLANK):
                if previous == DAMAGED and len(self.damaged[-1]) == end - self._end:
                    del self.lost[-1:]
                yield kind.upper(), content, self._end
            else:
                yield kind, content, self._end
            self.has_holes |= kind in (DAMAGED, BLANK)
            previous, original, self._end = kind, content, end

    def warn(self, is_written: bool) -> None:
        """The last record of a file that `is_written` just now may be unfinished."""
        ends_badly = bool(self.damaged) and self.damaged[-1].stop == self._end
        if ends_badly and not is_written:
            _log.warning(
                "%s ends in an incomplete or damaged record, whose %d bytes are lost. The records before it are "
                "kept.", self.path, len(self.damaged[-1]),
            )  # fmt: skip
        if inner := self.damaged[: len(self.damaged) - ends_badly]:
            places = ", ".join(str(stretch.start) for stretch in inner[:_PLACES_SHOWN])
            cost = (
                f"What was recorded there is lost ({sum(map(len, inner)):,} bytes), and every other record is kept."
                if len(self.lost) > ends_badly
                else "That record has a copy, so nothing is lost."
            )
            _log.warning("%s has a damaged record at byte %s. %s", self.path, places, cost)


class History:
    """What a run directory's journal holds, read without taking the directory.

    `replay` are the calls since the method last began anew, and `past` those before. A damaged record is
    left out, with a warning.
    """

    def __init__(self, folder: Path, spec: Spec) -> None:
        self.notes: dict[str, Any] = {}
        self.initial: Arrays | None = None
        self.found: list[Points] = []
        self.past_found: list[Points] = []
        # Points with values, which the problem's rules have since barred.
        self.excluded = np.empty((0, spec.n))
        self.unit_counts: dict[tuple[int, ...], dict[str, Any]] = {}
        self.past_counts: list[dict[str, Any]] = []
        self._unit_offsets: dict[tuple[int, ...], int] = {}
        self._folder = folder
        self._records = _Records(folder / JOURNAL)
        self._unit_records = _Records(folder / UNITS)
        records: list[bytes] = []
        past = 0  # how many of them are
        voids: list[tuple[int, list[int]]] = []  # the numbers of void calls, after so many records
        started = 0
        for kind, content, _ in self._records:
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
            elif kind == _EXCLUDED:
                self.excluded = np.vstack([self.excluded, _decode_arrays(content)[0]["X"]])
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
        if self._records.has_holes:  # a number that recurs was void, or given before a restart
            latest_first = self.replay.number[::-1]
            is_superseded = latest_first >= 0
            is_superseded[np.unique(latest_first, return_index=True)[1]] = False
            latest_first[is_superseded] = -1
        self.unanswered = max(started - len(self.past.number) - len(self.replay.number), 0)
        # A lost record that is as short as a count had no values. A journal without notes has been deleted.
        longest_loss = max(map(len, self._records.lost), default=0)
        self.has_lost_values = longest_loss > HEAD_SIZE + _COUNT.size or not self.notes
        self._read_units()
        self._warn()

    @property
    def n_calls(self) -> int:
        units = (*self.past_counts, *self.unit_counts.values())
        return len(self.past.number) + len(self.replay.number) + sum(counts["calls"] for counts in units)

    def _read_units(self) -> None:
        for kind, content, offset in self._unit_records:
            if kind == _UNIT:
                head = _decode_head(content)[0]
                key = tuple(head["key"])
                self._unit_offsets[key] = offset
                self.unit_counts[key] = head["counts"]
        # Before format 3 a note had no copy, and one may have said how the work was cut into units.
        if self.unit_counts and any(map(_may_be_a_decision, self._records.lost)):
            self._unit_offsets.clear()
            self.unit_counts.clear()
            self._unit_records.damaged = [range(self._unit_records.path.stat().st_size)]

    def _warn(self) -> None:
        for records in (self._records, self._unit_records):
            if records.damaged:
                records.warn(self._is_written_by_another())

    def _is_written_by_another(self) -> bool:
        return is_live(self._folder)


def _may_be_a_decision(remains: bytes) -> bool:
    """Whether this was a note other than the record. Damage may have taken one of a note's three signs."""
    content = remains[HEAD_SIZE:]
    signs = remains[:1] == _NOTE, content.startswith(b'{"'), content.endswith(b"}")
    is_other = any(key in content for key in (b'"record"', b'"setup"', b'"arrays"'))
    return sum(signs) >= len(signs) - 1 and not is_other


def record_copies(folder: Path) -> list[dict[str, Any]]:
    """Each copy of `run.json` that the journal has, the latest last."""
    notes = (json.loads(content) for kind, content, _ in _Records(folder / JOURNAL) if kind == _NOTE)
    return [note[_RECORD] for note in notes if _RECORD in note]


class _ArrayPlace(NamedTuple):
    offset: int
    dtype: str
    shape: tuple[int, ...]
    checksums: list[int]  # of its record, before and after it


class Journal(History):
    """Single calls go to one file. Whole units of cheap work go to another, which a complete run drops."""

    def __init__(self, folder: Path, spec: Spec) -> None:
        super().__init__(folder, spec)
        self._places: dict[tuple[int, ...], dict[str, _ArrayPlace]] = {}
        self._units = FrameWriter(folder / UNITS, self._unit_records.damaged)
        self._writer = FrameWriter(folder / JOURNAL, self._records.damaged)

    def _is_written_by_another(self) -> bool:
        return False

    def _write(self, kind: bytes, *parts: Any) -> None:
        if kind in _COPIED:
            self._writer.write(kind, *parts, sync=False)
            kind = kind.lower()
        self._writer.write(kind, *parts)

    def settled(self, name: str, value: Any) -> Any:
        """The value noted under this name; if there is none yet, this one."""
        if name not in self.notes:
            self._write(_NOTE, json.dumps({name: value}).encode())
        return self.notes.setdefault(name, value)

    def write_record(self, record: dict[str, Any]) -> None:
        self._write(_NOTE, json.dumps({_RECORD: record}).encode())

    def write_started(self, count: int) -> None:
        self._writer.write(_STARTED, _COUNT.pack(count), sync=False)

    def write_calls(self, calls: CallRecords, sync: bool = True) -> None:
        """As one record. Without `sync` they are safe only once a later record is."""
        rows = np.column_stack(calls[:5]).astype("<f8", order="C", copy=False)
        texts = json.dumps(calls[5:]).encode() if any(calls[5:]) else b""
        self._writer.write(_CALLS, _COUNT.pack(len(rows)), rows, texts, sync=sync)

    def write_void(self, numbers: list[int]) -> None:
        """These calls have failed in an outage. They count, but their numbers go to new calls."""
        self._write(_VOID, json.dumps(numbers).encode())

    def write_initial(self, arrays: Arrays) -> None:
        self.initial = arrays
        self._write(_INITIAL, *_encode_arrays(arrays, {}))

    def write_found(self, points: Points) -> None:
        self._write(_FOUND, *_encode_arrays(points.arrays(), {}))

    def write_excluded(self, X: Floats) -> None:
        self.excluded = np.vstack([self.excluded, X])
        self._write(_EXCLUDED, *_encode_arrays({"X": X}, {}))

    def write_unit(self, key: tuple[int, ...], arrays: Arrays, counts: dict[str, Any]) -> None:
        self._unit_offsets[key] = self._units.end
        parts = _encode_arrays(arrays, {"key": key, "counts": counts})
        self._note_places(key, arrays, self._units.write(_UNIT, *parts)[2:], self._units.end)
        self.unit_counts[key] = counts

    def has_unit(self, key: tuple[int, ...]) -> bool:
        return key in self.unit_counts

    def read_unit(self, key: tuple[int, ...]) -> tuple[Arrays, dict[str, Any]] | None:
        if not self.has_unit(key):
            return None
        self._units.check()
        frames = read_frames(self._folder / UNITS, self._unit_offsets[key])
        kind, content, end = next(frames, (DAMAGED, b"", 0))
        if kind != _UNIT:
            raise self._damaged_units()
        arrays, head = _decode_arrays(content)
        parts = [content[: _decode_head(content)[1]], *arrays.values()]
        self._note_places(key, arrays, running_checksums(kind, parts)[1:], end)
        return arrays, head["counts"]

    def _note_places(self, key: tuple[int, ...], arrays: Arrays, checksums: list[int], end: int) -> None:
        offset = end - sum(array.nbytes for array in arrays.values())
        places = {}
        for i, (name, array) in enumerate(arrays.items()):
            places[name] = _ArrayPlace(offset, array.dtype.str, array.shape, checksums[i : i + 2])
            offset += array.nbytes
        self._places[key] = places

    def read_array(self, key: tuple[int, ...], name: str) -> Floats:
        """One array of a unit that this journal has written or read. Any thread may call this."""
        offset, dtype, shape, (before, after) = self._places[key][name]
        array = bulk(shape, dtype)
        data = array.reshape(-1).view(np.uint8).data
        self._units.check()
        with (self._folder / UNITS).open("rb") as file:
            file.seek(offset)
            if file.readinto(data) < array.nbytes or zlib.crc32(data, before) != after:
                raise self._damaged_units()
        return array

    def _damaged_units(self) -> RunError:
        return RunError(
            f"{self._folder / UNITS} has been damaged during the run. Run the same command again, which redoes "
            "that part."
        )

    def restart(self) -> None:
        """Make all calls so far the past. The journal must be opened anew after this."""
        self._write(_RESTART, json.dumps(list(self.unit_counts.values())).encode())
        self.drop_units()

    def drop_units(self) -> None:
        self._writer.check()
        with writing(self._folder / UNITS):
            (self._folder / UNITS).unlink(missing_ok=True)

    def close(self) -> None:
        if self._units.end == 0:
            with contextlib.suppress(RunError):  # an empty file does no harm
                self.drop_units()
        self._writer.close()
        self._units.close()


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
