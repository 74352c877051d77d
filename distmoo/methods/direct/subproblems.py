"""What one proposal of the model step is for: to fill a gap of the front, to push an end, or to explore."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from distmoo.methods.direct.evaluated import Evaluated
from distmoo.methods.direct.iterates import Iterate
from distmoo.methods.direct.surrogate import squared_distances
from distmoo.model.arrays import Floats
from distmoo.pareto.frame import Frame, within_trade_off
from distmoo.pareto.gains import gains

_EXPLORING = 0.2  # share of the proposals
_TRYING_LABELS = 0.2  # where there are choices
_PUSHING_ENDS = 0.15
_STEEPEST = 100  # trade-off; points that pay more for their gain do not stretch the frame
_BEYOND = 0.15  # of the front's range: how far past its nadir a gain still counts


@dataclass
class Region:
    """What lies within `reach` of `place` in every variable."""

    place: Floats
    reach: float
    keeps_choices: bool = field(default=False, kw_only=True)


@dataclass
class Subproblem(Region):
    """Maximise `merit` of the predicted objectives there."""

    centre: Iterate | None  # the member of the front at that place
    merit: Callable[[Floats], Floats]


def towards_feasibility(centre: Iterate, place: Floats) -> Subproblem:
    """With no merit, only the penalty on the constraints counts."""
    return Subproblem(place, centre.reach, centre, lambda F: np.zeros(len(F)))


def choose_subproblem(
    evaluated: Evaluated,
    members: list[Iterate],
    places: Floats,
    expected: list[Floats],
    rng: np.random.Generator,
) -> Subproblem:
    """`places` are those of the front's members, and `expected` the objectives of the proposals that wait."""
    F = np.array([member.f for member in members])
    frame = frame_of(F, evaluated)
    if evaluated.is_choice.any() and rng.random() < _TRYING_LABELS:
        return _try_a_label(evaluated, frame, rng)
    draw = rng.random()
    if draw < _EXPLORING:
        return _explore(evaluated, places, frame, rng)
    if draw < _EXPLORING + _PUSHING_ENDS or F.shape[1] == 1:
        return _push_an_end(members, places, F, frame, rng)
    return _fill_a_gap(members, places, F, expected, frame, rng)


def frame_of(F: Floats, evaluated: Evaluated) -> Frame:
    return Frame.around(F[within_trade_off(F, _STEEPEST)], evaluated.valid.F)


def _explore(evaluated: Evaluated, places: Floats, frame: Frame, rng: np.random.Generator) -> Subproblem:
    """Improve the best point that is far from the known Pareto set, by a random Tchebycheff function."""
    tchebycheff = _random_tchebycheff(frame, rng)
    distance = rng.uniform(0.05, 0.3)
    far = (
        squared_distances(evaluated.valid_features, evaluated.features(places[:100])).min(axis=1)
        > distance**2
    )
    best = np.lexsort((tchebycheff(evaluated.valid.F), evaluated.valid.violation, ~far))[0]
    reach = 2 ** -rng.uniform(0, 4)
    return Subproblem(evaluated.valid_places[best], reach, None, lambda F: -tchebycheff(F))


def _try_a_label(evaluated: Evaluated, frame: Frame, rng: np.random.Generator) -> Subproblem:
    """Improve the best point with one value of a choice, which may pay only once the other variables suit it."""
    tchebycheff = _random_tchebycheff(frame, rng)
    column = evaluated.valid_places[:, rng.choice(np.flatnonzero(evaluated.is_choice))]
    is_other = column != rng.choice(np.unique(column))
    best = np.lexsort((tchebycheff(evaluated.valid.F), evaluated.valid.violation, is_other))[0]
    reach = 2 ** -rng.uniform(1, 4)
    return Subproblem(
        evaluated.valid_places[best], reach, None, lambda F: -tchebycheff(F), keeps_choices=True
    )


def _random_tchebycheff(frame: Frame, rng: np.random.Generator) -> Callable[[Floats], Floats]:
    weights = rng.dirichlet(np.ones(len(frame.origin))) + 0.01
    return lambda F: (frame.normalised(F) / weights).max(axis=1)


def _push_an_end(
    members: list[Iterate], places: Floats, F: Floats, frame: Frame, rng: np.random.Generator
) -> Subproblem:
    """Lower one objective, with a little weight on the others."""
    k = F.shape[1]
    weights = np.eye(k)[rng.integers(k)] + 10 ** -rng.uniform(1, 3)
    end = int((frame.normalised(F) @ weights).argmin())
    return Subproblem(places[end], members[end].reach, members[end], lambda F: -frame.normalised(F) @ weights)


def _fill_a_gap(
    members: list[Iterate],
    places: Floats,
    F: Floats,
    expected: list[Floats],
    frame: Frame,
    rng: np.random.Generator,
) -> Subproblem:
    """Gain hypervolume beside a member that contributes much, and whose models have been doing well."""
    front = frame.normalised(F)
    contributions = np.maximum(gains(front, front, 1 + _BEYOND, own=True), 0) + 1e-12
    odds = contributions * np.sqrt([member.reach for member in members])
    chosen = rng.choice(len(odds), p=odds / odds.sum())
    front = np.vstack([front, *map(frame.normalised, expected)])

    def gain(F: Floats) -> Floats:
        return gains(frame.normalised(F), front, 1 + _BEYOND, own=False)

    return Subproblem(places[chosen], members[chosen].reach, members[chosen], gain)
