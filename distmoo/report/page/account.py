"""What was asked, what was spent, and how far the answer can be trusted."""

from typing import Any

from distmoo.model.outcome import Outcome
from distmoo.model.spec import Spec
from distmoo.report.progress import progress_of, why_no_progress
from distmoo.report.summary import common_reasons, summary_rows

_FROM_SUMMARY = (
    "Method",
    "Evaluations",
    "Initial points",
    "Families",
    "Starts",
    "Local search",
    "Boxes",
    "Groups",
)
_REASONS = 10
_NAMED = 8  # variables or limits
LONGEST_REASON = 300


def account(outcome: Outcome) -> dict[str, Any]:
    rows = summary_rows(outcome)
    facts = [(label, text) for label, text in rows if label in _FROM_SUMMARY]
    progress = None
    if outcome.tables.front is not None:
        verdict = why_no_progress(outcome)
        if verdict is None:
            progress = progress_of(outcome)
            verdict = progress.verdict
        facts = [
            ("Asked", _question(outcome.spec)),
            *facts,
            ("The front", dict(rows).get("Progress", verdict)),
        ]
    return {
        "status": str(outcome.status),
        "message": outcome.message,
        "facts": facts,
        "progress": progress and progress._asdict(),
        "failures": _failures(outcome),
    }


def _question(spec: Spec) -> str:
    aims = [
        f"{verb} {', '.join(names)}"
        for verb, sense in (("minimise", False), ("maximise", True))
        if (
            names := [
                name for name, flag in zip(spec.objectives, spec.maximised, strict=True) if flag == sense
            ]
        )
    ]
    limited = {limit.name for limit in spec.limits}
    conditions = [f"{limit.name} {limit}" for limit in spec.limits]
    conditions += [f"{name} at most 0" for name in spec.constraints if name not in limited]
    conditions += [f"{name} within {spec.equality_tolerance:g} of 0" for name in spec.equalities]
    text = f"To {' and '.join(aims)}, by varying {_some([spec.variable_names[j] for j in spec.free]) or 'nothing'}"
    return f"{text}, with {_some(conditions)}." if conditions else f"{text}."


def _some(words: list[str]) -> str:
    return ", ".join(words[:_NAMED]) + f" and {len(words) - _NAMED:,} more" * (len(words) > _NAMED)


def _failures(outcome: Outcome) -> list[tuple[str, int]]:
    common = [(reason[:LONGEST_REASON], count) for reason, count in common_reasons(outcome, _REASONS)]
    rest = outcome.n_failed - sum(count for _, count in common)
    return common + [("Other reasons, or not recorded", rest)] * (rest > 0)
