"""Calls that end in any order: on workers that never wait for a straggler, or by ask and tell.

What happens depends on the order in which answers arrive, and on how many calls had been granted at each
arrival. The journal has both, so such a run still resumes by replay, on any number of workers.
"""

import contextlib

import numpy as np

from distmoo.model.points import Points
from distmoo.model.search import Search
from distmoo.runtime.evaluation.driver import Driver, Wanted
from distmoo.runtime.evaluation.evaluator import Evaluator
from distmoo.runtime.evaluation.ledger import Diverged, Round
from distmoo.runtime.evaluation.outages import Outages
from distmoo.runtime.evaluation.scheduler import Scheduler


class Overlap:
    """Each call is a round of its own."""

    def __init__(self, driver: Driver, evaluator: Evaluator, outages: Outages | None = None) -> None:
        self._driver = driver
        self._evaluator = evaluator
        self._ledger = evaluator.ledger
        self._outages = outages
        self._attempts: dict[Wanted, Search[Points]] = {}
        self._in_flight: dict[int, tuple[Round, Wanted]] = {}

    @property
    def in_flight(self) -> list[Round]:
        return [calls for calls, _ in self._in_flight.values()]

    def run(self, scheduler: Scheduler) -> str:
        """Give each free worker a point at once."""
        try:
            self.replay(is_told=False)
            for calls in self.in_flight:
                scheduler.add(calls, np.arange(1))
            while True:
                while (scheduler.has_room() or not self._in_flight) and (fresh := self.grant()):
                    scheduler.add(fresh, np.arange(1))
                    scheduler.feed()  # the next proposal may take a while
                if not self._in_flight:
                    break
                if answered := scheduler.step():
                    for calls in self._past_any_outage(scheduler, answered):
                        self.arrive(calls)
        finally:
            scheduler.keep_ended_calls()
            self.close()
        return self.ending()

    def grant(self) -> Round | None:
        """The next call, if the budget and the method have one."""
        if self._ledger.left <= 0 or not self._driver.has_point():
            return None
        wanted = self._driver.queue.popleft()
        if wanted not in self._attempts:
            next(self._attempts.setdefault(wanted, self._evaluator.policy.attempts(wanted.X)))
        calls = self._ledger.grant(wanted.X, probe=False, replay=False)
        self._in_flight[calls.first] = calls, wanted
        return calls

    def grant_batch(self, size: int | None) -> None:
        """So many calls; by default those of one iteration."""
        for granted in range(size or 2**62):
            if (granted and not (size or self._driver.queue)) or not self.grant():
                return

    def arrive(self, calls: Round) -> None:
        wanted = self._in_flight.pop(calls.first)[1]
        point = self._evaluator.settle(calls)
        with contextlib.suppress(StopIteration):  # which ends its attempts
            self._attempts[wanted].send(point)
            self._driver.queue.append(wanted)
            return
        del self._attempts[wanted]
        self._evaluator.conclude(point, wanted.X)
        self._driver.answer(wanted, point)

    def take_unasked(self, calls: Round) -> None:
        """The method learns from points that a user has told of their own accord."""
        self._driver.iterations.learn(self._evaluator.as_shown(self._evaluator.settle_unnumbered(calls)))

    def replay(self, is_told: bool) -> None:
        """Unnumbered calls are a user's own points if the run `is_told`, and otherwise those of an outage."""
        ledger = self._ledger
        stored = ledger.replay
        is_due = (stored.number >= ledger.granted) | np.isin(np.arange(len(stored.number)), ledger.unnumbered)
        for row in np.flatnonzero(is_due).tolist():
            while ledger.granted < stored.granted[row]:
                if not self.grant():
                    if not self._in_flight:  # the rest belongs to a later stage
                        return
                    raise Diverged
            if stored.number[row] < 0:
                (calls,) = ledger.recall_unnumbered(row)
                self.take_unasked(calls) if is_told else self._evaluator.settle_unnumbered(calls)
                continue
            if stored.number[row] not in self._in_flight:
                raise Diverged
            calls = self._in_flight[stored.number[row]][0]
            ledger.recall(calls, np.array([row]))
            if self._outages:
                self._outages.note(calls, 0)
            self.arrive(calls)

    def close(self) -> None:
        """What has arrived counts, even if the run is broken off."""
        while self._in_flight:
            self._evaluator.settle(self._in_flight.popitem()[1][0])

    def ending(self) -> str:
        """Once no call is under way, and none is granted."""
        if self._ledger.left <= 0:
            raise self._ledger.spent()
        self._evaluator.check_new_points_remain()
        return self._driver.iterations.ending()

    def _past_any_outage(self, scheduler: Scheduler, answered: Round) -> list[Round]:
        """The calls that have ended. Those that failed in an outage are under way again, if the budget has room."""
        if self._outages is None:
            return [answered]
        self._outages.note(answered, 0)
        ended = [answered]
        if not self._outages.streak.is_due:
            return ended
        while not scheduler.is_idle:
            ended += filter(None, [scheduler.step()])
        if self._outages.is_outage():
            self._outages.ride_out([(calls, np.arange(1)) for calls in ended], 0)
        for calls in [calls for calls in ended if calls.missing[0]]:
            if self._ledger.left < 0:
                self._evaluator.settle(self._in_flight.pop(calls.first)[0])
            else:
                scheduler.add(calls, np.arange(1))
        return [calls for calls in ended if not calls.missing[0]]
