"""How a run's front grew, and whether it was still moving at the end."""

import itertools
from typing import NamedTuple

import numpy as np

from distmoo.model.arrays import Floats
from distmoo.model.outcome import Outcome
from distmoo.model.spec import Spec
from distmoo.pareto.frame import Frame, balanced
from distmoo.pareto.growth import LATE, LateGain
from distmoo.pareto.penalties import ordinary_range, without_penalties
from distmoo.pareto.profiles import joint_front, volume
from distmoo.report.designs import recorded_calls
from distmoo.runtime.objective.grading import grade

_CHECKPOINTS = 40
_TELLING_UP_TO = 3  # objectives; with more, even a poor front dominates nearly all of the box around it
_STILL = 0.01  # of the final hypervolume, gained in the last fifth or so of the calls


class Progress(NamedTuple):
    measure: str
    evaluations: list[int]
    values: list[float]
    verdict: str


def why_no_progress(outcome: Outcome) -> str | None:
    front = outcome.tables.front
    if front is None or len(front["X"]) == 0:
        return "There is no front."
    if outcome.tables.cells is not None:
        return "It comes from a grid, so it is as fine as the cells are. Check it with more cells."
    if outcome.setup.noisy:
        return "With noise, single calls cannot tell whether it was still moving."
    calls = recorded_calls(outcome)
    if calls is None or not 0 < len(calls["X"]) == outcome.n_evaluations:
        return "Whether it was still moving is not known, since the calls are not listed one by one."
    return None


def progress_of(outcome: Outcome) -> Progress:
    """For a run of which `why_no_progress` has nothing to say."""
    spec = outcome.spec
    calls = recorded_calls(outcome)
    assert calls is not None
    points = grade(spec, calls["X"], calls["values"].copy())
    counts = points.feasible & ~calls["probe"]
    front = points.F[:0]
    if outcome.read_initial:
        initial = outcome.read_initial()
        given = grade(spec, initial["X"], initial["values"].copy())
        front = given.F[given.feasible]
    ends = np.unique(np.linspace(0, len(counts), _CHECKPOINTS + 1).astype(int)).tolist()
    batches = [points.F[begin:end][counts[begin:end]] for begin, end in itertools.pairwise(ends)]
    late = int(np.searchsorted(ends, (1 - LATE) * ends[-1], side="right")) - 1
    if spec.k == 1:
        return _of_the_best(spec, ends, [front, *batches], late)
    return _of_the_volume(spec, ends, [front, *batches], late)


def _of_the_best(spec: Spec, ends: list[int], batches: list[Floats], late: int) -> Progress:
    best = np.minimum.accumulate([batch.min(initial=np.inf) for batch in batches])
    gain = LateGain(ends[-1] - ends[late], best[late] - best[-1] if best[late] < np.inf else None)
    worst = ordinary_range(np.vstack(batches)[:, 0])[1]
    first = int((best <= worst).argmax())
    values = (best[first:] * spec.signs[0]).tolist()
    return Progress(f"best {spec.objectives[0]}", ends[first:], values, verdict(spec, gain))


def _of_the_volume(spec: Spec, ends: list[int], batches: list[Floats], late: int) -> Progress:
    F = np.vstack(batches)
    F = F[without_penalties(F)]
    best = joint_front([F])
    frame = Frame.around(best[balanced(best)], F)
    fronts = itertools.accumulate(batches, lambda front, batch: joint_front([front, batch]))
    volumes = np.array([volume(frame.normalised(front)) for front in fronts])
    shares = volumes / volumes[-1]
    gain = LateGain(ends[-1] - ends[late], 1 - shares[late])
    return Progress("hypervolume, %", ends, (100 * shares).tolist(), verdict(spec, gain))


def is_moving(spec: Spec, late: LateGain) -> bool | None:
    """None if that is not known. One objective has no extent by which to call a gain small, so any counts."""
    if late.gain is None or late.gain > _STILL * (spec.k > 1):
        return True
    return False if spec.k <= _TELLING_UP_TO else None


def verdict(spec: Spec, late: LateGain) -> str:
    last = f"the last {late.calls:,} evaluations"
    if late.gain is None:
        what = f"only {last} found a feasible design"
    elif spec.k > 1:
        what = f"{last} added {late.gain:.1%} of the hypervolume"
    else:
        what = f"{last} gained {late.gain:.3g}" if late.gain else f"{last} found nothing better"
    moving = is_moving(spec, late)
    if moving is None:
        return f"Unclear: {what}, which tells little with {spec.k} objectives."
    if moving:
        return f"It was still moving: {what}."
    return f"It had settled: {what}. A better one may lie elsewhere."
