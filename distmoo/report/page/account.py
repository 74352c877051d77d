"""What was asked, what was spent, and how far the answer can be trusted."""

import re
from collections import Counter
from typing import Any

from distmoo.model.outcome import Outcome
from distmoo.model.spec import Spec
from distmoo.report.progress import progress_of, why_no_progress
from distmoo.report.summary import summary_rows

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
_DECIMAL = re.compile(r"-?\d+\.\d+(e[-+]?\d+)?")
LONGEST_REASON = 300


def account(outcome: Outcome) -> dict[str, Any]:
    facts = [(label, text) for label, text in summary_rows(outcome) if label in _FROM_SUMMARY]
    progress = None
    if outcome.tables.front is not None:
        verdict = why_no_progress(outcome)
        if verdict is None:
            progress = progress_of(outcome)
            verdict = progress.verdict
        facts = [("Asked", _question(outcome.spec)), *facts, ("The front", verdict)]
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
    conditions += [f"{name} = 0" for name in spec.equalities]
    text = f"To {' and '.join(aims)}, by varying {_some([spec.variable_names[j] for j in spec.free]) or 'nothing'}"
    return f"{text}, with {_some(conditions)}." if conditions else f"{text}."


def _some(words: list[str]) -> str:
    return ", ".join(words[:_NAMED]) + f" and {len(words) - _NAMED:,} more" * (len(words) > _NAMED)


def _failures(outcome: Outcome) -> list[tuple[str, int]]:
    """Reasons that differ only in their decimal numbers count as one."""
    reasons = [reason[:LONGEST_REASON] for reason in (outcome.tables.failures or {}).get("reason", ())]
    forms = {reason: _DECIMAL.sub("…", reason) for reason in reasons}
    variants = Counter(forms.values())
    common = Counter(
        forms[reason] if variants[forms[reason]] > 1 else reason for reason in reasons
    ).most_common(_REASONS)
    rest = outcome.n_failed - sum(count for _, count in common)
    return common + [("Other reasons, or not recorded", rest)] * (rest > 0)
