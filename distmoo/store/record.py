"""`run.json`: the small file that says what a run is and how it ended."""

import json
import logging
from collections.abc import Iterator
from dataclasses import MISSING, asdict, fields, replace
from pathlib import Path
from typing import Any

from distmoo.model.errors import InputError, describe
from distmoo.model.limits import Limit, read_ends
from distmoo.model.outcome import Details, Outcome, Setup, Status
from distmoo.model.spec import Spec
from distmoo.model.tables import KINDS, TableKind
from distmoo.store.files import replacing
from distmoo.store.journal import read_note

FORMAT = 2
RECORD = "run.json"
_PLAIN = ("version", "message", "n_evaluations", "n_failed", "n_repeated", "seconds")
_RETIRED = (
    "code",
    "constants",
    "method_code",
)  # digests of formats 1 and 2, which no fingerprint can be compared with


_log = logging.getLogger("distmoo")


def to_record(outcome: Outcome) -> dict[str, Any]:
    details = asdict(outcome.details)
    required = [field.name for field in fields(Details) if field.default is MISSING]
    return {
        "format": FORMAT,
        "status": outcome.status,
        **{key: getattr(outcome, key) for key in _PLAIN},
        "setup": asdict(outcome.setup),
        "details": {key: value for key, value in details.items() if value is not None or key in required},
        "problem": outcome.spec.to_json(),
        "tables": [kind.name for kind, _ in outcome.tables.items()],
    }


def write_record(folder: Path, outcome: Outcome) -> None:
    with replacing(folder / RECORD) as file:
        file.write(json.dumps(to_record(outcome), indent=2).encode() + b"\n")


def read_record(folder: Path) -> tuple[Outcome, list[TableKind]]:
    """The outcome without its tables, and their kinds."""
    path = folder / RECORD
    if not path.is_file():
        raise InputError(
            f"{folder} is not a run directory: it has no {RECORD}. Give the folder that a run wrote."
        )
    try:
        try:
            record = json.loads(path.read_bytes())
        except ValueError:
            if not (record := read_note(folder, "record")):
                raise
            _log.warning("%s is damaged; the run's summary was lost, and is rebuilt from its journal.", path)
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
            return outcome, [KINDS[name] for name in record["tables"]]
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} cannot be read ({describe(error)}). Restore it from a copy.") from None
    raise InputError(
        f"{folder} has format {record['format']}, and this distmoo reads up to {FORMAT}. Upgrade distmoo."
    )


def _limits_without_figures(command: dict[str, Any]) -> tuple[Limit, ...]:
    """Format 1 has a command's limits only as texts such as "(-inf, 150.0)", and only their excess in its tables."""
    ends = {name: tuple(map(float, text.strip("()").split(","))) for name, text in command["limits"].items()}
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
        and any(isinstance(item, dict) for item in stored + asked)
    ):
        if len(stored) != len(asked):
            yield f"{name} were {len(stored)} and are now {len(asked)}"
            return
        for i, (old, new) in enumerate(zip(stored, asked, strict=True)):
            yield from differences(old, new, f"{name}[{old.get('name', i) if isinstance(old, dict) else i}]")
    elif stored != asked:
        yield f"{name} was {stored!r} and is now {asked!r}"
