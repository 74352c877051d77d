"""Many searches at once, in batches, with the evaluations shared among kinds of work."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from operator import attrgetter

import numpy as np

from distmoo.model.arrays import Floats
from distmoo.model.points import Points
from distmoo.model.search import Search

# The progress that an idle activity can save up. With more, it would take whole rounds when it wakes.
_LEAST_CREDIT = 200
_CREDIT_SHARE = 0.1  # of the calls so far


@dataclass(eq=False, slots=True)
class _Task:
    search: Search[object]
    waiting: Floats = field(init=False)
    answers: list[Points] = field(default_factory=list)
    is_out: bool = False  # some of its points are in a round, of which several may be under way

    def advance(self) -> bool:
        """Hand the search its answers, and tell whether it goes on."""
        try:
            self.waiting = self.search.send(Points.join(self.answers) if self.answers else None)  # type: ignore[arg-type]
        except StopIteration:
            return False
        self.answers = []
        return True


@dataclass(eq=False)
class Activity:
    """A kind of work. `begin` gives its next search, or None if there is none for now."""

    begin: Callable[[], Search[object] | None]
    share: float = 1.0
    spent: int = 0
    progress: float = 0.0  # its evaluations, each divided by the share that it had then
    serial: bool = False  # its searches follow one another
    tasks: list[_Task] = field(default_factory=list)

    def task(self) -> _Task | None:
        """One that is in no round now. Older searches come first, so that few are left half done."""
        free = next((task for task in self.tasks if not task.is_out), None)
        while free is None:
            search = None if self.serial and self.tasks else self.begin()
            if search is None:
                return None
            if (task := _Task(search)).advance():
                self.tasks.append(free := task)
        return free


@dataclass
class Patience:
    """Whether a search still pays: 1 up to some steps after its last gain, and ever less from then on."""

    grace: int
    steps: int = 0
    until_gain: int = 0
    gains: int = 0

    def note(self, has_gained: bool) -> None:
        self.steps += 1
        if has_gained:
            self.until_gain = self.steps
            self.gains += 1

    @property
    def left(self) -> float:
        return min((self.until_gain + self.grace) / (self.steps + 1), 1.0)


def run_round(
    activities: list[Activity], unit: int, units: int, most_tasks: float = math.inf
) -> Search[Points]:
    """Evaluate one batch of up to `units` times `unit` points, from the activities furthest below their shares.

    A search can ask only once in each round. So where one falls behind for that reason, the round is cut short.
    """
    willing = list(activities)
    served: list[tuple[Activity, _Task, Floats]] = []
    room = unit * units
    now = 0.0
    credit = _LEAST_CREDIT + _CREDIT_SHARE * sum(activity.spent for activity in activities)
    held_back = math.inf  # the progress of the first activity that has searches, but nothing more to ask
    while room and willing and len(served) < most_tasks:
        activity = min(willing, key=attrgetter("progress"))
        if served and activity.progress > held_back + credit / 2 and (room := room % unit) == 0:
            break
        task = activity.task()
        if task is None:
            willing.remove(activity)
            held_back = min(held_back, activity.progress if activity.tasks else math.inf)
            continue
        X = task.waiting[:room]
        served.append((activity, task, X))
        now = max(now, activity.progress)
        task.is_out = True
        activity.spent += len(X)
        activity.progress += len(X) / activity.share
        room -= len(X)

    for activity in activities:
        activity.progress = max(activity.progress, now - credit)

    points = yield np.concatenate([X for _, _, X in served])
    begin = 0
    for activity, task, X in served:
        task.answers.append(points[begin : begin + len(X)])
        task.waiting = task.waiting[len(X) :]
        task.is_out = False
        begin += len(X)
        if len(task.waiting) == 0 and not task.advance():
            activity.tasks.remove(task)
    return points
