"""Sharing a run's calls between the front and the families."""

import math
from collections.abc import Callable

import numpy as np

from distmoo.families.found import FoundFamilies
from distmoo.model.arrays import Floats
from distmoo.model.outcome import Coverage
from distmoo.model.points import Points
from distmoo.model.search import Iterations, Search, relayed
from distmoo.niching.search import FamilySearch, Wanted
from distmoo.pareto.leaders import Leaders
from distmoo.stage.context import Stage

_TELLING_APART = 0.027  # of the calls without epsilon, which leaves room for a repair or a retry within 3%
_SHARES = (0.1, 0.75)  # the least and the most with epsilon
_WORTH_OVERLAPPING = 12  # turns of the front's searches; more have too little to learn from each other
_OF_SPARE_WORKERS = 0.5  # the least share while there are workers beyond those
_FOR_ALL = 0.85  # where every family is wanted
# Of the hypervolume: what the families may be expected to cost, before an alternative has been found and after.
_LOSSES = (0.03, 0.09)
_LATELY = 0.6  # of its calls: what a search has gained before that is forgotten
_LATELY_IN_LEAPS = 0.25  # the same for the families, which gain seldom and much
_HEAD_START = 10  # calls of the front's searches for each variable
_FIRST_REVIEW = 20  # calls
# The factor on the calls between two looks at the front: with a search, without, and late in a long run without.
_REVIEWING = (1.08, 1.3, 1.9)
_LONG_RUN = 2000  # calls; the objective is then likely to be cheap, and the front to have its shape
_SAMPLE = (4, 200)  # the least and the most of the first points, which tell the values' size
_FOR_FEASIBILITY = 5000  # calls


class _Account:
    """The calls of one side, and the shares of the hypervolume that they have added."""

    def __init__(self, forgotten: float) -> None:
        self._forgotten = forgotten
        self.calls = 0
        self.gains: list[tuple[int, float]] = []

    def rate(self) -> float:
        """Lately, for each call."""
        gain = sum(gain for calls, gain in self.gains if calls > self._forgotten * self.calls)
        return gain / ((1 - self._forgotten) * self.calls + 1)


class Allotment:
    """The front's searches, with the rounds of the search for families between their turns."""

    def __init__(self, stage: Stage, turns: Iterations, wanted: Wanted) -> None:
        self._stage = stage
        self._turns = turns
        self._rng = stage.random(2)
        self._wanted = wanted
        self._search: FamilySearch | None = None
        self._sample = stage.starts[: _SAMPLE[1]]
        self._leaders = Leaders(stage.spec, self._rng)
        self._for_front, self._for_families = _Account(_LATELY), _Account(_LATELY_IN_LEAPS)
        self._credit(_Account(_LATELY), stage.starts)
        self._batches_out = 0  # of the front's searches
        self._share = _FOR_ALL if wanted is Wanted.ALL else _TELLING_APART
        self._next_review: float = _FIRST_REVIEW
        stage.findings.families.found_by(self._families)
        if wanted is not Wanted.OF_THE_FRONT:
            stage.findings.coverage = lambda: self._search.coverage() if self._search else Coverage(0, 1.0)

    @property
    def patience(self) -> float:
        """1 while the search finds new families or may yet begin, and ever less from then on."""
        return (
            self._search.patience if self._search else min(_FOR_FEASIBILITY / (self._for_front.calls + 1), 1)
        )

    def iterations(self) -> Iterations:
        turns = self._turns
        return Iterations(
            lambda: self._round() or self._turn(turns.next),
            lambda: self._round() or self._turn(turns.another),
            turns.ending,
            self._learn,
        )

    def _round(self) -> Search[None] | None:
        """None unless the families are short of their share of all calls so far."""
        front, families = self._for_front.calls, self._for_families.calls
        if front + families >= self._next_review:
            self._review()
            self._next_review = self._reviewing() * (front + families) + 1
        share = self._share
        if share > _TELLING_APART and self._batches_out >= _WORTH_OVERLAPPING:
            share = max(share, _OF_SPARE_WORKERS * self.patience)
        owed = int(front * share / (1 - share)) - families
        if owed < 1 or not self._search:
            return None
        search = self._search.next_round(math.inf if share > _TELLING_APART else owed)
        return search and relayed(search, self._for_a_family)

    def _turn(self, begin: Callable[[], Search[None] | None]) -> Search[None] | None:
        if self._search and len(news := self._search.take_news()):
            self._credit(self._for_families, news)
            self._turns.learn(news)
        turn = begin()
        return turn and relayed(turn, self._for_the_front)

    def _for_a_family(self, X: Floats) -> Search[Points]:
        self._for_families.calls += len(X)
        return (yield X)

    def _for_the_front(self, X: Floats) -> Search[Points]:
        self._for_front.calls += len(X)
        self._batches_out += 1
        points = yield X
        self._batches_out -= 1
        self._note(points)
        self._credit(self._for_front, points)
        return points

    def _learn(self, points: Points) -> None:
        self._turns.learn(points)
        self._note(points)

    def _note(self, points: Points) -> None:
        if self._search:
            self._search.learn(points)
        elif len(self._sample) < _SAMPLE[1]:
            self._sample = Points.join([self._sample, points[points.valid]])

    def _credit(self, account: _Account, points: Points) -> None:
        if self._wanted is Wanted.NEARLY_OPTIMAL and points.valid.any():
            account.gains.append((account.calls, self._leaders.add(points, self._sample)[0]))

    def _review(self) -> None:
        if self._search:
            self._search.review()
        elif len(self._sample) >= _SAMPLE[0]:
            self._search = self._new_search(self._rng)
        stage = self._stage
        has_begun = self._for_front.calls + len(stage.starts) >= _HEAD_START * (len(stage.spec.free) + 1)
        if self._search and self._wanted is Wanted.NEARLY_OPTIMAL and has_begun:
            least, most = _SHARES
            affordable = self._affordable_share(_LOSSES[self._search.has_alternatives()])
            self._share = max(min(affordable, most * self.patience), least)

    def _reviewing(self) -> float:
        if self._wanted is not Wanted.OF_THE_FRONT:
            return _REVIEWING[0]
        return _REVIEWING[1] if self._for_front.calls < _LONG_RUN else _REVIEWING[2]

    def _affordable_share(self, loss: float) -> float:
        """The hypervolume is taken to grow with the logarithm of the calls, which overrates what more would bring."""
        front = self._for_front
        growth = (front.rate() - self._for_families.rate()) * front.calls * (1 - _LATELY) / -math.log(_LATELY)
        return 1 - math.exp(-loss / max(growth, 1e-9))

    def _new_search(self, rng: np.random.Generator) -> FamilySearch | None:
        front = self._stage.front()
        if len(front) == 0:
            return None
        return FamilySearch(self._stage, self._wanted, Points.join([self._sample, front[:1]]), rng)

    def _families(self) -> FoundFamilies | None:
        search = self._search or self._new_search(self._stage.random(2))
        return search.families() if search and len(self._stage.front()) else None
