"""`run.json`: the small file that says what a run is and how it ended."""

import json
import logging
import os
import zlib
from collections.abc import Iterator
from dataclasses import MISSING, asdict, fields, replace
from pathlib import Path
from typing import Any, TypeAlias

from distmoo.model.errors import InputError, describe
from distmoo.model.limits import Limit, read_ends
from distmoo.model.outcome import Details, Outcome, Setup, Status
from distmoo.model.spec import Spec
from distmoo.model.tables import KINDS, TableKind
from distmoo.store.files import replacing
from distmoo.store.journal import JOURNAL, record_copies

FORMAT = 3
_FIRST_CHECKED = 3  # the first format with checksums
RECORD = "run.json"
_PLAIN = ("version", "message", "n_evaluations", "n_failed", "n_repeated", "seconds")
# Digests of formats 1 and 2, which no fingerprint can be compared with.
_RETIRED = ("code", "constants", "method_code")
Checksums: TypeAlias = dict[str, int]  # the CRC-32 of each file of a table, by its name

_log = logging.getLogger("distmoo")


def to_record(outcome: Outcome, checksums: dict[str, Checksums]) -> dict[str, Any]:
    """`checksums` has an entry for each stored table."""
    details = asdict(outcome.details)
    required = [field.name for field in fields(Details) if field.default is MISSING]
    return {
        "format": FORMAT,
        "status": outcome.status,
        **{key: getattr(outcome, key) for key in _PLAIN},
        "setup": asdict(outcome.setup),
        "details": {key: value for key, value in details.items() if value is not None or key in required},
        "problem": outcome.spec.to_json(),
        "tables": list(checksums),
        "table_checksums": checksums,
    }


def write_record(folder: Path, record: dict[str, Any]) -> None:
    with replacing(folder / RECORD) as file:
        file.write(json.dumps(record | {"checksum": _checksum(record)}, indent=2).encode() + b"\n")


def _checksum(record: dict[str, Any]) -> int:
    """Of the content and not the layout, so that an editor's line ends are no damage."""
    return zlib.crc32(json.dumps(record).encode())


def has_run(folder: Path) -> bool:
    """A journal is a run too: it has a copy of the record."""
    journal = folder / JOURNAL
    return os.path.exists(folder / RECORD) or (os.path.exists(journal) and journal.stat().st_size > 0)


def intact_record(folder: Path) -> dict[str, Any] | None:
    """What the file says, unless it is missing or damaged."""
    try:
        record = json.loads((folder / RECORD).read_bytes())
        if "checksum" in record:
            return record if record.pop("checksum") == _checksum(record) else None
        return None if _FIRST_CHECKED <= record["format"] <= FORMAT else record
    except (FileNotFoundError, ValueError, KeyError, TypeError, AttributeError):
        return None


def read_record(folder: Path) -> tuple[Outcome, dict[TableKind, Checksums | None]]:
    """The outcome without its tables, and their kinds. Before format 3 those have no checksums."""
    path = folder / RECORD
    if not has_run(folder):
        raise InputError(
            f"{folder} is not a run directory: it has no {RECORD}. Give the folder that a run wrote."
        )
    try:
        record = intact_record(folder) or _from_journal(folder)
        if record["format"] <= FORMAT:
            plain = {key: record[key] for key in _PLAIN}
            spec = Spec.from_json(record["problem"])
            if not spec.limits and record["setup"]["command"]:
                spec = replace(spec, limits=_limits_without_figures(record["setup"]["command"]))
            outcome = Outcome(
                spec,
                Setup(**record["setup"]),
                Details(**{key: value for key, value in record["details"].items() if key not in _RETIRED}),
                Status(record["status"]),
                **plain,
            )
            return outcome, tables_in(record)
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} cannot be read ({describe(error)}). Restore it from a copy.") from None
    raise InputError(
        f"{folder} has format {record['format']}, and this distmoo reads up to {FORMAT}. Upgrade distmoo."
    )


def tables_in(record: dict[str, Any]) -> dict[TableKind, Checksums | None]:
    return {KINDS[name]: record.get("table_checksums", {}).get(name) for name in record["tables"]}


def _from_journal(folder: Path) -> dict[str, Any]:
    path = folder / RECORD
    state = "damaged" if path.exists() else "missing"
    if not (copies := record_copies(folder)):
        raise InputError(
            f"{path} is {state}, and no journal there has a copy of it. Restore it, or choose another directory."
        )
    _log.warning("%s is %s; the run's summary was lost, and is rebuilt from its journal.", path, state)
    return copies[-1]


def _limits_without_figures(command: dict[str, Any]) -> tuple[Limit, ...]:
    """Format 1 has a command's limits only as texts such as "(-inf, 150.0)", and only their excess in its tables."""
    texts = command.get("limits", {})
    ends = {name: tuple(map(float, text.strip("()").split(","))) for name, text in texts.items()}
    return tuple(Limit(name, *pair, excess=name, figure=None) for name, pair in read_ends(ends).items())


def differences(stored: Any, asked: Any, name: str = "") -> Iterator[str]:
    """Each place where two pieces of JSON differ, in words. A key that only one has is a newer setting."""
    if isinstance(stored, dict) and isinstance(asked, dict):
        keys = (
            ["name"] if stored.get("name") != asked.get("name") else [key for key in stored if key in asked]
        )
        for key in keys:
            yield from differences(stored.get(key), asked.get(key), f"{name}.{key}".lstrip("."))
    elif (
        isinstance(stored, list)
        and isinstance(asked, list)
        and any(isinstance(item, dict | list) for item in stored + asked)
    ):
        if len(stored) != len(asked):
            yield f"{name} were {len(stored)} and are now {len(asked)}"
            return
        for i, (old, new) in enumerate(zip(stored, asked, strict=True)):
            yield from differences(old, new, f"{name}[{old.get('name', i) if isinstance(old, dict) else i}]")
    elif stored != asked:
        yield f"{name} was {stored!r} and is now {asked!r}"
