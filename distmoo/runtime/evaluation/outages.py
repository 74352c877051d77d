"""Telling an outage, in which every call fails, from a region in which the simulator really fails.

After a streak of failures that is unlikely by chance, a *probe* repeats a point that has worked. If that fails too, the
run waits, and the calls of the streak are made again. Streaks are counted in the order of the calls' numbers, so that
the probes do not depend on the workers.
"""

import logging
import time
from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np

from distmoo.model.arrays import Floats, Ints
from distmoo.model.outcome import Status, Stop
from distmoo.model.problem import Problem
from distmoo.runtime.evaluation.evaluator import Evaluator
from distmoo.runtime.evaluation.ledger import Round
from distmoo.runtime.evaluation.scheduler import Scheduler

_log = logging.getLogger("distmoo")
_SHORTEST, _LONGEST = 3, 20  # the streak that is first probed
_UNLIKELY = 2e-3
_CALLS_FOR_A_PROBE = 20
_BRAKE = 8  # failures in a row, after which no call begins until earlier ones have ended
_FIRST_PAUSE = 1.0
_GLANCE = 0.1


def has_outages(problem: Problem) -> bool:
    return bool(problem.outage_wait and (problem.external or problem.timeout))


class Outage:
    """The wait for its end, in growing pauses. `attend` is called meanwhile, and may end the run."""

    def __init__(self, wait: float, attend: Callable[[], None]) -> None:
        _log.warning(
            "A point that worked before has failed, so this is taken for an outage. Waiting up to %g s.", wait
        )
        self._wait = wait
        self._attend = attend
        self._began = time.monotonic()
        self._pause = _FIRST_PAUSE

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._began

    @property
    def is_too_long(self) -> bool:
        return self.seconds >= self._wait

    def pause(self) -> None:
        end = min(self.seconds + self._pause, self._wait)
        while (left := end - self.seconds) > 0:
            self._attend()
            time.sleep(min(left, _GLANCE))
        self._pause = min(2 * self._pause, max(60.0, self._wait / 10))

    def stop(self, failure: str) -> Stop:
        return Stop(
            Status.OUTAGE,
            f"For {self._wait:g} s even a point that worked before has failed: {failure}. Once that is mended, the "
            "same command with its run directory goes on, and tries those points again.",
        )


class Streak:
    """The failures since the last success, and whether they call for a probe."""

    def __init__(self) -> None:
        self.worked: deque[Floats] = deque(maxlen=3)  # points to probe
        # Each failure since the last probe: its number and point.
        self.suspects: list[tuple[int, Floats]] = []
        self._overtaken: list[tuple[int, Floats]] = []  # failures just before the last success
        self.needed = _SHORTEST
        self.is_deferred = False  # its probe waits for the next failure, since the budget has no room now
        self._calls = self._failures = self._probes = 0

    def note(self, number: int, x: Floats, has_failed: bool) -> None:
        self.is_deferred = False
        self._calls += 1
        self._failures += has_failed
        if has_failed:
            self.suspects += [(number, x)] if self.worked else []
            return
        self.worked.append(x)
        self._overtaken = [each for each in self._overtaken + self.suspects if number - each[0] <= _BRAKE]
        self.suspects = []
        chance = (self._failures + 1) / (self._calls + 2)
        self.needed = int(np.clip(np.ceil(np.log(_UNLIKELY) / np.log(chance)), _SHORTEST, _LONGEST))

    @property
    def is_due(self) -> bool:
        is_affordable = self._probes == 0 or (self._probes + 1) * _CALLS_FOR_A_PROBE <= self._calls
        return len(self.suspects) >= self.needed and is_affordable and not self.is_deferred

    def confirm(self) -> None:
        """The failures are real. A long streak, as where a grid crosses a region, is probed ever more rarely."""
        self._probes += 1
        self.needed = max(2 * self.needed, _LONGEST)
        self.suspects = []
        self._overtaken = []

    def widen(self) -> None:
        """It is an outage. Calls run side by side, so its first failures may come before the last success."""
        self.suspects = self._overtaken + self.suspects
        self._overtaken = []

    def withdraw(self, numbers: set[int]) -> None:
        """Forget the failures of these calls, which are made again."""
        kept = [suspect for suspect in self.suspects if suspect[0] not in numbers]
        self._calls -= len(self.suspects) - len(kept)
        self._failures -= len(self.suspects) - len(kept)
        self.suspects = kept[-2 * _LONGEST :]


class Outages:
    """Makes the calls of rounds through a `Scheduler`, and watches their failures."""

    def __init__(self, evaluator: Evaluator, scheduler: Scheduler, tick: Callable[[], None]) -> None:
        self._evaluator = evaluator
        self._ledger = evaluator.ledger
        self._scheduler = scheduler
        self._tick = tick
        self._wait = evaluator.problem.outage_wait
        self._judged = evaluator.spec.judged
        self.streak = Streak()
        stored = self._ledger.replay
        worked = (
            stored.probe & (stored.number < 0) & np.isfinite(stored.values[:, : self._judged]).all(axis=1)
        )
        self._cleared = set((-1 - stored.number[worked]).tolist())  # the calls after which a probe has worked
        self._repeated: set[int] = set()

    def complete(self, calls: Round) -> None:
        """Probes and repeats may use up the budget of a round's last calls, unless it is wanted whole."""
        waiting = deque(np.flatnonzero(calls.missing).tolist())
        scanned = failures = 0
        probe: Round | None = None
        try:
            while True:
                while probe is None and (
                    self.streak.is_due or (scanned < len(calls.X) and not calls.missing[scanned])
                ):
                    if self.streak.is_due:
                        probe = self._begin_probe(self._ledger.left + len(waiting) * (not calls.whole))
                    else:
                        self.note(calls, scanned)
                        scanned += 1
                brakes = failures >= max(_BRAKE, self.streak.needed)
                self._feed(calls, waiting, scanned, probe is not None, brakes)
                if self._scheduler.is_idle:
                    break
                before = calls.missing.copy() if calls.missing.any() else None
                answered = self._scheduler.step()
                self._tick()
                if answered is calls and before is not None:
                    failures = failures + 1 if self._has_failed(calls, before & ~calls.missing).all() else 0
                elif probe is not None and answered is probe:
                    ended, probe = probe, None
                    if not self._end_probe(ended):
                        scanned = self._ride_out_round(calls, waiting, scanned)
                    failures = 0
        finally:
            self._scheduler.keep_ended_calls()
            if probe is not None:
                self._ledger.settle(probe)
        if waiting:
            raise self._ledger.spent()

    def note(self, calls: Round, row: int) -> None:
        self.streak.note(calls.first + row, calls.X[row].copy(), bool(self._has_failed(calls, row)))

    def is_outage(self) -> bool:
        """Probe the streak, while no other call is under way."""
        probe = self._begin_probe(self._ledger.left)
        if probe is None:
            return False
        self._finish(probe)
        return not self._end_probe(probe)

    def ride_out(self, rounds: list[tuple[Round, Ints]], unbegun: int) -> None:
        """Wait until a probe works. The failed calls among these rows are missing again then.

        `unbegun` more calls have been granted, whose budget the probes may take.
        """
        trigger = self.streak.suspects[-1][0]
        voided: set[int] = set()
        for calls, rows in rounds:
            failed = rows[self._has_failed(calls, rows)]
            self._ledger.void(calls, failed)
            voided.update((calls.first + failed).tolist())
        unbegun += len(voided)
        self.streak.withdraw(voided)
        outage = Outage(self._wait, self._attend)
        while self._ledger.left + unbegun > 0:
            outage.pause()
            self.streak.worked.rotate()
            probe = self._open_probe(trigger)
            self._finish(probe)
            if self._settle_probe(probe):
                _log.warning("The outage has ended after %.0f s. Its points are tried again.", outage.seconds)
                self._repeat_earlier(self._ledger.left + unbegun)
                return
            if outage.is_too_long:
                self._ledger.void_earlier([number for number, _ in self.streak.suspects])
                raise outage.stop(probe.errors.get(0, "no values"))
        raise self._ledger.spent()

    def _feed(self, calls: Round, waiting: deque[int], scanned: int, is_probing: bool, brakes: bool) -> None:
        scheduler = self._scheduler
        size = scheduler.piece(len(calls.X)) if self._evaluator.problem.vectorized else 1
        while waiting and (scheduler.is_idle or (not brakes and scheduler.has_room())):
            # Probes that earlier calls may still turn out to need go first, on any workers.
            unknown = waiting[0] - scanned
            reserved = 0 if calls.whole or not (unknown or is_probing) else 1 + unknown // (_SHORTEST + 1)
            count = min(
                size, len(waiting), self._ledger.left + len(waiting) - reserved * (not scheduler.is_idle)
            )
            if count <= 0:
                return
            scheduler.add(calls, np.array([waiting.popleft() for _ in range(count)]))

    def _ride_out_round(self, calls: Round, waiting: deque[int], scanned: int) -> int:
        """Returns the row from which the round is to be scanned again."""
        while not self._scheduler.is_idle:
            self._scheduler.step()
            self._tick()
        first = min(max(self.streak.suspects[0][0] - calls.first, 0), scanned)
        self.ride_out([(calls, first + np.flatnonzero(~calls.missing[first:]))], len(waiting))
        waiting.clear()
        waiting.extend(np.flatnonzero(calls.missing).tolist())
        return first

    def _begin_probe(self, room: int) -> Round | None:
        trigger = self.streak.suspects[-1][0]
        if trigger in self._cleared:
            self.streak.confirm()
            return None
        if self._ledger.is_replaying or room <= 0:
            self.streak.is_deferred = True
            return None
        probe = self._open_probe(trigger)
        self._scheduler.add(probe, np.arange(1), urgent=True)
        return probe

    def _open_probe(self, trigger: int) -> Round:
        return self._ledger.open_unnumbered(self.streak.worked[-1][None], -1 - trigger, probe=True)

    def _end_probe(self, probe: Round) -> bool:
        if has_worked := self._settle_probe(probe):
            self.streak.confirm()
        else:
            self.streak.widen()
        return has_worked

    def _settle_probe(self, probe: Round) -> bool:
        self._ledger.settle(probe)
        if has_worked := not self._has_failed(probe, 0):
            self._cleared.add(-1 - probe.first)
        return has_worked

    def _repeat_earlier(self, room: int) -> None:
        """An outage's first failures may have reached the method. The result and the cache still get their values."""
        suspects = [(number, x) for number, x in self.streak.suspects if number not in self._repeated][
            : max(room, 0)
        ]
        if suspects:
            self._repeated |= {number for number, _ in suspects}
            calls = self._ledger.open_unnumbered(np.unique([x for _, x in suspects], axis=0))
            self._finish(calls)
            self._evaluator.settle_unnumbered(calls)

    def _finish(self, calls: Round) -> None:
        """Make these calls, unless they are under way."""
        if self._scheduler.is_idle:
            self._scheduler.add(calls, np.arange(len(calls.X)))
        try:
            while calls.missing.any():
                self._scheduler.step()
                self._tick()
        except BaseException:
            self._scheduler.keep_ended_calls()
            self._ledger.settle(calls)
            raise

    def _attend(self) -> None:
        self._scheduler.check_time()
        self._tick()

    def _has_failed(self, calls: Round, rows: Any) -> Floats:
        return ~np.isfinite(calls.values[rows][..., : self._judged]).all(axis=-1)
