"""Comparing a user's `jacobian` with a difference along one direction, before a method relies on it."""

import numpy as np

from distmoo.model.arrays import Floats
from distmoo.model.errors import InputError
from distmoo.model.points import Points
from distmoo.model.spec import Spec
from distmoo.model.text import printable
from distmoo.runtime.evaluation.recheck import TRIES, Rechecker
from distmoo.runtime.objective.grading import grade

# Shares of the ranges. A kink, rounding or curvature may spoil a step, so a row that disagrees gets the next.
_STEPS = (1e-4, 1e-6, 1e-3, 1e-2)
_SCATTERED = 1000  # points, for a `feasible` that admits few
_MOST_CALLS = 18  # about; an objective that fails in places wastes some
_ROUNDING = 8  # last digits of a value, within which a change shows nothing
_CANDIDATES = 50  # of those points, for a jacobian that works in only a part of the box
_TOLERANCE = 0.1  # of the predicted change
_TOLERANCE_OF_TERMS = 0.02  # of the terms of that sum, which may cancel
_STRAIGHT = 0.02  # a difference is evidence only if its bend is below this share of the disagreement


def check_jacobian(rechecker: Rechecker) -> None:
    """Two calls if it is right. It is refused if it never works, or if a row is plainly wrong at two points."""
    objective = rechecker.objective
    spec = objective.spec
    in_words = objective.problem.coordinates.in_words
    rng = np.random.default_rng(0)
    Z = spec.from_unit(rng.uniform(0.02, 0.98, (_SCATTERED, spec.n)))
    Z = Z[rechecker.policy.admitted(Z)[:_CANDIDATES]]
    is_smooth = ~spec.discrete & (spec.span > 0)
    failures = []
    evidence: dict[int, list[str]] = {row: [] for row in range(spec.judged)}
    steps = list(_STEPS)
    last_call = rechecker.calls + _MOST_CALLS
    for z in Z:
        if failure := objective.jacobian_failure(z):
            failures.append(failure)
            continue
        if objective.problem.noisy or not is_smooth.any():
            break
        direction = spec.span * is_smooth * rng.uniform(0.5, 1, spec.n) * rng.choice([-1, 1], spec.n)
        if _compare(rechecker, z, steps[0] * direction, evidence):
            del steps[0]
        if not (steps and evidence) or rechecker.calls >= last_call:
            break
    if len(failures) == len(Z) and any(map(rechecker.works_at, Z[:TRIES])):
        raise InputError(
            f"The jacobian fails at all {len(Z)} points that were tried; at {in_words(Z[0])}: "
            f"{printable(failures[0])}. Mend it, or leave it out to have differences taken."
        )
    for findings in evidence.values():
        if len(findings) > 1:
            raise InputError(
                f"The jacobian does not fit the objective: {findings[0]}. Mend it, or leave it out to have "
                "differences taken."
            )


def _compare(rechecker: Rechecker, z: Floats, step: Floats, evidence: dict[int, list[str]]) -> bool:
    """Drop the rows that agree between z and z + step, and add to the evidence against those that plainly do not.

    False if there are no values to compare.
    """
    objective = rechecker.objective
    spec = objective.spec
    in_words = objective.problem.coordinates.in_words
    Z = np.array([z, z + step, z + step / 2])
    if len(rechecker.policy.admitted(Z)) < len(Z):
        return False
    ends = grade(spec, Z[:1], rechecker.call(Z[0]).values)
    if ends.valid.all():
        ends = Points.join([ends, grade(spec, Z[1:2], rechecker.call(Z[1]).values)])
    if not ends.valid.all():
        return False
    first, last = ends.values[:, : spec.judged]
    terms = objective.jacobians(ends).mean(axis=0) * step
    predicted = terms.sum(axis=1)
    miss = abs(last - first - predicted)
    slack = _TOLERANCE * abs(predicted) + _TOLERANCE_OF_TERMS * np.linalg.norm(terms, axis=1)
    is_resolved = (slack > _ROUNDING * np.spacing(abs(first))) | (miss == 0)
    for row in np.flatnonzero((miss <= slack) & is_resolved).tolist():
        evidence.pop(row, None)
    if not evidence:
        return True
    middle = grade(spec, Z[2:], rechecker.call(Z[2]).values).values[0, : spec.judged]
    is_evidence = (first != last) & (miss > slack + _ROUNDING * np.spacing(abs(first)))
    for row, findings in evidence.items():
        if is_evidence[row] and abs(first - 2 * middle + last)[row] < _STRAIGHT * miss[row]:
            name = spec.returned[spec.sources[row]]
            sign = _sign_of(spec, row, ends.values[0])
            findings.append(
                f"over a small step from {in_words(z)}, it predicts that {name} changes by "
                f"{sign * predicted[row]:.4g}, and it changes by {sign * (last - first)[row]:.4g}"
            )
    return True


def _sign_of(spec: Spec, row: int, values: Floats) -> float:
    """Turns a change of a minimised value or of an excess into that of what the objective returns."""
    for limit in spec.limits:
        if limit.excess == spec.value_names[row]:
            return float(limit.side_of((values * spec.signs)[spec.figures[limit.name]]))
    return spec.signs[row]
