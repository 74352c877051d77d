"""How a run's front grew, and whether it was still moving at the end."""

import itertools
from typing import NamedTuple

import numpy as np

from distmoo.model.arrays import Floats
from distmoo.model.outcome import Outcome
from distmoo.model.spec import Spec
from distmoo.pareto.frame import Frame, balanced
from distmoo.pareto.penalties import ordinary_range, without_penalties
from distmoo.pareto.profiles import joint_front, volume
from distmoo.report.designs import recorded_calls
from distmoo.runtime.objective.grading import grade

_CHECKPOINTS = 40
_STILL = 0.01  # of the final hypervolume, gained in the last quarter of the calls
_LATE = "the last quarter of the evaluations"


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
    late = int(np.searchsorted(ends, 0.75 * ends[-1], side="right")) - 1
    if spec.k == 1:
        return _of_the_best(spec, ends, [front, *batches], late)
    return _of_the_volume(ends, [front, *batches], late)


def _of_the_best(spec: Spec, ends: list[int], batches: list[Floats], late: int) -> Progress:
    """One objective has no extent by which to call a gain small, so the reader gets its values."""
    best = np.minimum.accumulate([batch.min(initial=np.inf) for batch in batches]) * spec.signs[0]
    if best[late] == best[-1]:
        verdict = f"It had settled: {_LATE} found nothing better. A better one may still lie elsewhere."
    elif np.isinf(best[late]):
        verdict = f"It was still moving: only {_LATE} found a feasible design."
    else:
        verdict = (
            f"It was still moving: {_LATE} gained {abs(best[late] - best[-1]):.3g}, to reach {best[-1]:.6g}."
        )
    worst = ordinary_range(np.vstack(batches)[:, 0])[1]
    first = int((best * spec.signs[0] <= worst).argmax())
    return Progress(f"best {spec.objectives[0]}", ends[first:], best[first:].tolist(), verdict)


def _of_the_volume(ends: list[int], batches: list[Floats], late: int) -> Progress:
    F = np.vstack(batches)
    F = F[without_penalties(F)]
    best = joint_front([F])
    frame = Frame.around(best[balanced(best)], F)
    fronts = itertools.accumulate(batches, lambda front, batch: joint_front([front, batch]))
    volumes = np.array([volume(frame.normalised(front)) for front in fronts])
    shares = volumes / volumes[-1]
    gain = f"{_LATE} added {1 - shares[late]:.1%} of its hypervolume."
    is_moving = 1 - shares[late] > _STILL
    verdict = (
        f"It was still moving: {gain}"
        if is_moving
        else f"It had settled: {gain} A better one may still lie elsewhere."
    )
    return Progress("hypervolume, %", ends, (100 * shares).tolist(), verdict)
