"""The ridge on the line between two good points: its height by `Ridges`, and what the front and the lattice add."""

import numpy as np

from distmoo.families.links import Line
from distmoo.families.ridges import Ridges
from distmoo.local.cube import Cube
from distmoo.model.arrays import Floats
from distmoo.model.points import Points
from distmoo.model.search import Search, recorded, relayed
from distmoo.niching.knowledge import Knowledge

_HIDDEN = 1.0  # in margins: the least lag of a probe behind a line's ends that counts as a ridge
_UNEQUAL = 0.3  # in margins
_ON_THE_LINE = 1e-9  # rounding and repairs move a probe off it


def probed_line(known: Knowledge, first: Points, second: Points) -> Search[tuple[Line, bool]]:
    """And whether a probe dominates one of its ends."""
    cube = Cube(known.sheet_of(first))
    ends = Points.join([first, second])
    batches = [ends[:0]]
    # The better end may lie in a narrow gorge, which the other would be taken to drain into.
    closely = bool(np.ptp(known.lags(ends)) > _UNEQUAL)
    probing = Ridges(cube, known.gauge).between(first, second, known.doubt[None], closely)
    ridges, valleys = yield from relayed(recorded(probing, batches), known.evaluate)
    probes = Points.join(batches)
    probes = probes[probes.feasible]
    ridge = max(ridges[0], _hidden_ridge(known, cube, ends, probes))
    if 0 < ridge < np.inf:
        ridge = max(ridge - (yield from _owed_to_rounding(known, cube, ends, probes)), 0.0)
    line = Line(ends, ridge, steepness=np.inf)
    if 0 < ridge < np.inf and (rise := (yield from _rise_beside(known, cube, ends))) > 0:
        line.steepness = ridge / rise
    return line, bool(valleys[0])


def _projected(cube: Cube, ends: Points, probes: Points) -> tuple[Floats, Floats]:
    """How far along the line each probe lies, and its offset from there."""
    a, b = cube.unit(ends.X)
    offsets = cube.unit(probes.X) - a
    shares = (offsets @ (b - a) / ((b - a) @ (b - a)))[:, None]
    return shares, offsets - shares * (b - a)


def _hidden_ridge(known: Knowledge, cube: Cube, ends: Points, probes: Points) -> float:
    """Along a trade-off no objective need have a peak. Then a ridge shows as a probe that lags behind both ends.

    It must also lie above their chord, as no probe of convex objectives does.
    """
    shares, offsets = _projected(cube, ends, probes)
    above = probes.F - ends.F[0] - shares * (ends.F[1] - ends.F[0]) - known.doubt - known.gauge.error
    behind = known.lags(probes) - max(known.lags(ends).max(), 0)
    is_ridge = (abs(offsets) < _ON_THE_LINE).all(axis=1) & (above > 0).any(axis=1) & (behind > _HIDDEN)
    return float(behind.max(where=is_ridge, initial=0) * known.margin * known.frame.scale.max())


def _owed_to_rounding(known: Knowledge, cube: Cube, ends: Points, probes: Points) -> Search[float]:
    """Whole numbers take a probe off the line, and up the side of a valley. A step further out tells how steeply."""
    spec = cube.spec
    worst = probes[[known.lags(probes).argmax()]]
    steps = _projected(cube, ends, worst)[1] * cube.spans * spec.integer[spec.free]
    if (farthest := abs(steps).max()) < _ON_THE_LINE:
        return 0.0
    beyond = yield from known.evaluate(cube.designs(cube.unit(worst.X) + steps / farthest / cube.spans))
    return float(np.nan_to_num(beyond.F - worst.F).max(initial=0) * min(2 * farthest, 1))


def _rise_beside(known: Knowledge, cube: Cube, ends: Points) -> Search[float]:
    """The chord of a curved valley climbs its side, but far less than a move that runs straight up."""
    a, b = cube.unit(ends.X)
    way = known.rng.standard_normal(cube.n) * ~known.survey.places.idle[cube.spec.free]
    way -= (b - a) * (way @ (b - a)) / ((b - a) @ (b - a))
    way *= np.linalg.norm(b - a) / 2 / (np.linalg.norm(way) + _ON_THE_LINE)
    aside = yield from known.evaluate(cube.designs(((a + b) / 2 + way)[None]))
    return float((aside.F - ends.F.mean(axis=0)).max())
