"""A run in a few lines of text, or as JSON."""

import datetime
import re
import time
from collections import Counter
from dataclasses import asdict
from typing import Any

import numpy as np

from distmoo.model.arrays import Floats, count_rows
from distmoo.model.limits import Limit
from distmoo.model.outcome import Outcome, Status
from distmoo.model.spec import Spec
from distmoo.model.text import printable
from distmoo.pareto.growth import LateGain
from distmoo.report.active import active_shares
from distmoo.report.families import best_families, family_lines, family_table
from distmoo.report.listing import range_text
from distmoo.report.progress import is_moving, verdict

_NUMBER = re.compile(r"(?<![\w.])-?\d+(\.\d+)?(e[-+]?\d+)?")
_FEW_VARIANTS = 3
_NAMED = 4  # active limits


def facts(outcome: Outcome) -> dict[str, Any]:
    spec = outcome.spec
    tables = outcome.tables
    found: dict[str, Any] = {
        "status": str(outcome.status),
        "message": outcome.message,
        **asdict(outcome.setup),
        "variables": list(spec.variable_names),
        "objectives": list(spec.objectives),
        **{key: getattr(outcome, key) for key in ("n_evaluations", "n_failed", "n_repeated", "seconds")},
        **{f"n_{kind.name}": len(table["X"]) for kind, table in tables.items() if kind.label},
    }
    if outcome.epsilon:
        found["epsilon_used"] = outcome.epsilon
    if tables.front is not None and found["n_front"]:
        F = tables.front["values"]
        found["ranges"] = {
            name: [float(F[:, i].min()), float(F[:, i].max())] for i, name in enumerate(spec.objectives)
        }
        figures = {
            limit.name: (limit, F[:, spec.figures[limit.name]]) for limit in spec.limits if limit.figure
        }
        found |= {"limits": {name: _figure_facts(*pair) for name, pair in figures.items()}} if figures else {}
    if families := family_table(outcome):
        found["n_families"] = count_rows(families)
        found["n_nearly_optimal_families"] = int(families["nearly_optimal"].sum())
        found["n_unconfirmed_families"] = int((~families["confirmed"]).sum())
        found["families"] = best_families(spec, families)
    if active := active_shares(outcome):
        found["active"] = active
    if outcome.details.late_calls:
        late = LateGain(outcome.details.late_calls, outcome.details.late_gain)
        found |= {"still_moving": is_moving(spec, late), "late_calls": late.calls, "late_gain": late.gain}
    if outcome.details.busy is not None:
        found |= {"workers": outcome.details.workers, "busy_share": outcome.details.busy}
    if outcome.details.starts is not None:
        found["n_starts"] = outcome.details.starts
        found["unseen_share"] = outcome.details.unseen
    if tables.groups is not None:
        found["grid"] = outcome.details.grid
        found["n_groups"] = count_rows(tables.groups)
        if "globally_optimal" in tables.groups:
            found["n_globally_optimal"] = int(tables.groups["globally_optimal"].sum())
    if tables.boxes is not None:
        found["n_boxes"] = len(tables.boxes["depth"])
        found["depth"] = int(tables.boxes["depth"].max(initial=0))
    if tables.local_search is not None:
        found["local_search"] = {name: int(tables.local_search[name].sum()) for name in tables.local_search}
    if outcome.details.initial:
        found["initial_counts"] = outcome.details.initial
    if outcome.status is Status.RUNNING and outcome.details.start:
        found |= {
            "budget": outcome.details.start["budget"],
            "seconds_left": _seconds_left(outcome, outcome.details.start),
        }
    found |= {key: note for key in ("initial_note", "note") if (note := getattr(outcome.details, key))}
    if tables.failures is not None:
        found["failures"] = dict(Counter(tables.failures["reason"]).most_common(3))
    return found


def common_reasons(outcome: Outcome, most: int) -> list[tuple[str, int]]:
    """Why calls failed. Reasons that differ only in numbers are one, unless those are as few as exit codes."""
    counts = Counter((outcome.tables.failures or {}).get("reason", ()))
    forms = {reason: _NUMBER.sub("…", reason) for reason in counts}
    variants = Counter(forms.values())
    merged = Counter[str]()
    for reason, count in counts.items():
        merged[forms[reason] if variants[forms[reason]] > _FEW_VARIANTS else reason] += count
    return merged.most_common(most)


def _seconds_left(outcome: Outcome, start: dict[str, Any]) -> float | None:
    """Until the budget is spent at the rate since this start, or until the time limit."""
    elapsed = time.time() - start["time"]
    done = outcome.n_evaluations - start["evaluations"]
    ends = [start["time_limit"] - elapsed] if start["time_limit"] else []
    ends += (
        [(start["budget"] - outcome.n_evaluations) * elapsed / done] if start["budget"] and done > 0 else []
    )
    return max(min(ends), 0.0) if ends else None


def _figure_facts(limit: Limit, figures: Floats) -> dict[str, Any]:
    known = figures[~np.isnan(figures)]
    span = [float(known.min()), float(known.max())] if len(known) else None
    return {"low": limit.low, "high": limit.high, "range": span}


def _front_ranges(spec: Spec, found: dict[str, Any]) -> list[tuple[str | None, str]]:
    """Of the objectives and the limited figures."""
    ranges = found.get("ranges", {}) | {
        name: entry["range"] for name, entry in found.get("limits", {}).items()
    }
    limits = {limit.name: f" (limit: {limit})" for limit in spec.limits}
    return [
        (f"  {printable(name)}", f"{range_text(span[0], span[1], digits=6)}{limits.get(name, '')}")
        for name, span in ranges.items()
        if span
    ]


def _active(shares: dict[str, float]) -> str:
    active = sorted((name for name in shares if shares[name]), key=lambda name: -shares[name])
    if not active:
        return "no limit or constraint"
    first, *others = (f"{name} on {max(shares[name], 0.01):.0%}" for name in active[:_NAMED])
    rest = len(active) - _NAMED
    return ", ".join([f"{first} of the front", *others]) + f", and {rest:,} more" * (rest > 0)


def _shares_in_units(found: dict[str, Any]) -> str:
    entries = zip(found["objectives"], found["epsilon"], found["epsilon_used"], strict=True)
    shares = [f"{asked} is {used:.4g} in {name}" for name, asked, used in entries if isinstance(asked, str)]
    return f"; epsilon of {', '.join(shares)}" if shares and found.get("n_front") else ""


def summary(outcome: Outcome) -> str:
    rows = summary_rows(outcome)
    width = max(len(label or "") for label, _ in rows)
    return "\n".join(f"{label:{width}}  {printable(text)}" if label else f"  {text}" for label, text in rows)


def summary_rows(outcome: Outcome) -> list[tuple[str | None, str]]:
    """Labels and texts. A row without a label belongs to the one before it."""
    found = facts(outcome)
    of_budget = f" of a budget of {found['budget']:,}" if found.get("budget") else ""
    calls = [f"{outcome.n_evaluations:,}{of_budget} in {outcome.seconds:.1f} s"]
    if found.get("seconds_left") is not None:
        calls.append(f"about {datetime.timedelta(seconds=round(min(found['seconds_left'], 1e9)))} left")
    calls += [f"{found[f'n_{kind}']:,} {kind}" for kind in ("failed", "repeated") if found[f"n_{kind}"]]
    message, *excerpt = outcome.message.split("\n")
    rows: list[tuple[str | None, str]] = [
        ("Status", f"{outcome.status}. {message}"),
        *((None, printable(line)) for line in excerpt),
        ("Method", _method(outcome)),
        ("Evaluations", ", ".join(calls)),
    ]
    if "busy_share" in found:
        rows.append(("Workers", f"{found['workers']:,}, busy {found['busy_share']:.0%} of the time"))
    if "note" in found:
        rows.append(("Note", found["note"]))
    if outcome.details.title:
        rows.insert(0, ("Study", outcome.details.title))
    if counts := found.get("initial_counts"):
        rows.append(
            ("Initial points", ", ".join(f"{count:,} {kind}" for kind, count in counts.items() if count))
        )
    if "initial_note" in found:
        rows.append((" ", found["initial_note"]))
    for kind, table in outcome.tables.items():
        if kind.label:
            within = _shares_in_units(found) if kind.name == "nearly_optimal" else ""
            rows.append((kind.label, f"{len(table['X']):,} points{within}"))
        if kind.name == "front":
            rows += _front_ranges(outcome.spec, found)
            if "active" in found:
                rows.append(("Active", _active(found["active"])))
            if "late_calls" in found:
                rows.append(
                    ("Progress", verdict(outcome.spec, LateGain(found["late_calls"], found["late_gain"])))
                )
    if families := family_table(outcome):
        good = "on the front" if outcome.setup.epsilon is None else "nearly optimal"
        count = f"{found['n_families']:,}, of which {found['n_nearly_optimal_families']:,} {good}"
        if unconfirmed := found["n_unconfirmed_families"]:
            count += f"; {unconfirmed:,} not confirmed, which more budget may join or drop"
        rows.append(("Families", count))
        rows += [(None, line) for line in family_lines(families)]
    elif (
        found.get("n_front") and outcome.status is not Status.RUNNING and found["method"]["name"] != "default"
    ):
        rows.append(
            ("Families", "not known; to find them, run the default method with this run as `initial`")
        )
    if "n_starts" in found:
        unseen = f"about {found['unseen_share']:.1%} of the box leads to a family that has not been seen"
        rows.append(("Starts", f"{found['n_starts']:,}; {unseen}"))
    if counts := found.get("local_search"):
        rows.append(("Local search", ", ".join(f"{count:,} {kind}" for kind, count in counts.items())))
    paths = outcome.tables.paths
    if paths is not None and len(paths["path"]) and paths["path"][-1] == 0:
        names = outcome.spec.variable_names + outcome.spec.objectives
        values = (*paths["X"][-1], *paths["values"][-1])
        rows.append(
            (
                "Path's end",
                ", ".join(f"{name} = {value:.6g}" for name, value in zip(names, values, strict=False)),
            )
        )
    if "n_boxes" in found:
        rows.append(("Boxes", f"{found['n_boxes']:,}, to depth {found['depth']}"))
    if "n_groups" in found:
        optimal = (
            f", {found['n_globally_optimal']:,} globally optimal" if "n_globally_optimal" in found else ""
        )
        rows.append(("Groups", f"{found['n_groups']:,}{optimal}"))
    rows += [("Failures", f"{count:,} × {reason}") for reason, count in common_reasons(outcome, 3)]
    return rows


def _method(outcome: Outcome) -> str:
    method = outcome.details.method
    return (
        method["name"]
        + " with models" * (method["name"] == "dms" and method["model"])
        + " (the default)" * (outcome.setup.method["name"] == "default")
    )
