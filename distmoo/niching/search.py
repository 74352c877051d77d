"""The search for families: its kinds of work, and their shares."""

import enum
from functools import partial

import numpy as np

from distmoo.families.found import FoundFamilies
from distmoo.model.outcome import Coverage
from distmoo.model.points import Points
from distmoo.model.search import Search, relayed
from distmoo.niching.findings import Listing
from distmoo.niching.growing import Growing
from distmoo.niching.knowledge import Knowledge
from distmoo.niching.linking import Linking
from distmoo.niching.rounds import Activity, run_round
from distmoo.niching.scouting import Scouting
from distmoo.niching.varying import Varying
from distmoo.stage.context import Stage

_LARGEST_ROUND = 96
_ABREAST = (
    2000  # calls, for each of which one more search goes in step. Early on, each is to learn from the last
)
_FILLED = 100  # calls so far, for each of which a batch has one filled point more
_BEFORE_SAMPLING = 150  # calls for each variable, before which every start is screened
_BEFORE_GAUGING = 60  # calls, unless the problem is said to be noisy
_GAUGING = 6  # the factor on the calls from one measurement of noise to the next
_FOR_A_LINE = 300  # calls so far, for each of which such a measurement has one line more

# Shares of the calls for each kind of work: while descents find new families, and long after.
_TELLING_APART = {
    "gauging": (1, 1),
    "varying choices": (10, 10),
    "testing": (10, 10),
    "varying": (0.3, 0.3),
    "bridging": (1, 1),
    "checking": (0.15, 0.15),
}
_SEARCHING = _TELLING_APART | {
    "scouting": (1, 1),
    "sampling": (0.5, 0.5),
    "following": (0.15, 1),
    "filling": (0.04, 0.5),
    "testing the rest": (0.05, 0.3),
    "bridging the rest": (0.05, 0.3),
}
_LONG_AFTER = 0.5  # of the scouts' patience


class Wanted(enum.Enum):
    """Which families."""

    OF_THE_FRONT = enum.auto()  # it only tells them apart
    NEARLY_OPTIMAL = enum.auto()
    ALL = enum.auto()


class FamilySearch:
    """It begins once the run has a feasible point. `sample` has some of the first points."""

    def __init__(self, stage: Stage, wanted: Wanted, sample: Points, rng: np.random.Generator) -> None:
        self._known = known = Knowledge(stage, sample, rng)
        self._scouts = wanted is not Wanted.OF_THE_FRONT and len(stage.spec.free) > 0
        self._wants_all = wanted is Wanted.ALL
        self._spent = 0
        self._is_idle = False
        self._is_blind = stage.problem.noisy  # until the noise has been measured
        self._next_gauging: float = 0 if stage.problem.noisy else _BEFORE_GAUGING
        self._scouting = scouting = Scouting(known, self._wants_all)
        self._growing = growing = Growing(known, self._wants_all)
        linking = Linking(known)
        varying = Varying(known)
        work = {
            "gauging": Activity(self._begin_gauging, serial=True),
            "varying choices": Activity(partial(varying.begin, of_choices=True)),
            "testing": Activity(partial(linking.begin_testing, is_urgent=True)),
            "varying": Activity(partial(varying.begin, of_choices=False)),
            "bridging": Activity(partial(linking.begin_bridging, is_urgent=True)),
            "checking": Activity(linking.begin_checking),
            "scouting": Activity(partial(scouting.begin, is_screened=True)),
            "sampling": Activity(
                partial(scouting.begin, is_screened=False), progress=_BEFORE_SAMPLING * (stage.spec.n + 1)
            ),
            "following": Activity(growing.begin_following),
            "filling": Activity(
                lambda: growing.begin_filling(min(1 + self._spent // _FILLED, _LARGEST_ROUND))
            ),
            "testing the rest": Activity(partial(linking.begin_testing, is_urgent=False)),
            "bridging the rest": Activity(partial(linking.begin_bridging, is_urgent=False)),
        }
        self._shares = _SEARCHING if self._scouts else _TELLING_APART
        self._work = {kind: work[kind] for kind in self._shares}
        self._share_out()
        self.learn(sample)

    @property
    def patience(self) -> float:
        """1 while descents find new families, and ever less from then on."""
        return self._scouting.patience.left

    def has_alternatives(self) -> bool:
        """Whether descents have solved more than one nearly optimal family."""
        return self._known.count_solved(self._known.good_lag) > 1

    def learn(self, points: Points) -> None:
        """From points that it has not asked for."""
        self._known.recent.append(points := self._known.gauge.read(points))
        if self._scouts:
            self._scouting.screening.offer(points)

    def take_news(self) -> Points:
        """What it has evaluated since it was last asked, but for the probes of slopes."""
        known = self._known
        news, known.news = known.news, []
        return known.gauge.restored(Points.join([Points.empty(known.spec), *news]))

    def review(self) -> None:
        self._known.review()
        self._is_idle = False
        self._share_out()

    def next_round(self, most: float) -> Search[None] | None:
        """None if there is nothing to do until the next review, or until a round that is under way has ended."""
        work = [self._work["gauging"]] if self._is_blind else list(self._work.values())
        self._is_idle = self._is_idle or not any(
            activity.task() for activity in sorted(work, key=lambda each: each.progress)
        )
        if self._is_idle:
            return None
        return relayed(self._round(work, int(min(most, _LARGEST_ROUND))), self._known.gauge.reading)

    def families(self) -> FoundFamilies:
        return Listing(self._known, self._scouting.ends).families(self._growing.members, self._wants_all)

    def coverage(self) -> Coverage:
        return Listing(self._known, self._scouting.ends).coverage()

    def _share_out(self) -> None:
        for kind, (early, late) in self._shares.items():
            self._work[kind].share = float(np.interp(self.patience, (_LONG_AFTER, 1), (late, early)))

    def _round(self, work: list[Activity], size: int) -> Search[None]:
        points = yield from run_round(work, size, 1, 1 + self._spent // _ABREAST)
        self._spent += len(points)
        self._is_idle = False

    def _begin_gauging(self) -> Search[None] | None:
        return self._gauge() if self._spent >= self._next_gauging else None

    def _gauge(self) -> Search[None]:
        known = self._known
        centres = known.front[known.rng.permutation(len(known.front))]
        yield from known.gauge.measure_noise(centres, known.rng, 1 + self._spent // _FOR_A_LINE)
        self._is_blind = False
        self._next_gauging = _GAUGING * self._spent + _FOR_A_LINE if known.gauge.noise.any() else np.inf
