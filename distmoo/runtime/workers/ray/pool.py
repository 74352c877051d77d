"""A pool of long-lived Ray actors, which replaces those that die or freeze.

Under a time-out an actor answers at least once in each, if only to say that its job goes on. So one deadline serves a
single call, a shard of a million, and the loading of a model.
"""

import itertools
import logging
import math
import os
import pickle
import time
from collections import Counter, deque
from collections.abc import Callable, Iterator
from typing import Any

import ray

from distmoo.host.capacity import allowed_cpus
from distmoo.model.errors import RunError
from distmoo.model.problem import Problem
from distmoo.model.version import __version__
from distmoo.runtime.objective.environment import thread_limits
from distmoo.runtime.objective.objective import WorkerSetup
from distmoo.runtime.workers.pool import GRACE, HALTING, TICK, Done
from distmoo.runtime.workers.ray import connection
from distmoo.runtime.workers.ray.actor import Actor, opened
from distmoo.runtime.workers.ray.demand import Demand, Patience
from distmoo.runtime.workers.ray.messages import pack, unpack
from distmoo.runtime.workers.resources import local_slots
from distmoo.runtime.workers.signals import Signals

_GATHERING = 10.0  # seconds for which the first worker to be ready waits for the others
_SLACK = 10.0  # seconds by which an answer may be late, before its worker counts as frozen
_LONGEST_STEP = 1.0  # seconds; a longer gap in our own attention, as in a suspended job, is no worker's fault
_RemoteActor = ray.remote(Actor)
_log = logging.getLogger("distmoo")


class RayPool:
    shares_memory = False

    def __init__(
        self, problem: Problem, setup: WorkerSetup, cluster: str, count: int | None, signals: Signals
    ) -> None:
        self._private = connection.connect(cluster)
        self._patience = Patience(on_cluster=not self._private)
        self._demand = None if self._private else Demand(problem, count)
        has_needs = self._private and (problem.cpus or problem.gpus)
        self._slots = local_slots(problem, count) if has_needs else [{}] * (count or allowed_cpus())
        # Of each actor: its slot in a private Ray, or else its share of a CPU.
        self._places: dict[int, float] = {}
        # Of the actors that are starting; one that has answered is alive.
        self._greetings: dict[int, Any] = {}
        self._setup = pickle.dumps(setup)
        self._numbers = itertools.count()
        self._actors: dict[int, Any] = {}
        self._starting: dict[Any, int] = {}
        self._running: dict[Any, tuple[Any, int]] = {}
        self._names: dict[int, str] = {}
        self._has_warned_of_leaks = False
        self._answer_within = problem.timeout and max(problem.timeout, TICK)
        self._slack = _SLACK
        self._clock = 0.0
        self._looked_at = time.monotonic()
        self._asked_at: dict[int, float] = {}  # by that clock
        self._idle: dict[int, None] = {}
        self._ready: deque[Any] = deque()
        self._shared: list[Any] = []  # in Ray's store, from which nodes fetch and pass them on by themselves
        self._told: Counter[int] = Counter()  # how many of those each worker has
        self._failed_starts = 0
        try:
            self._await_workers(signals)
        except BaseException:
            self.close()
            raise

    def _await_workers(self, signals: Signals) -> None:
        """Wait for the workers, so that one that cannot load the problem is found before any call."""
        self._start_actors()
        deadline = math.inf
        while not self._idle or (self._starting and time.monotonic() < deadline):
            self.wait()
            signals.check()
            if self._idle:
                deadline = min(deadline, time.monotonic() + _GATHERING)

    def _start_actors(self) -> None:
        if self._private:
            self._start_private_actors(self._private)
        elif self._demand:
            wanted, options = self._demand.actors()
            # Once the cluster has grown, actors that shared a CPU move to the new nodes.
            for worker in [worker for worker in self._idle if self._places[worker] < options["num_cpus"]]:
                del self._idle[worker]
                ray.kill(self._actors.pop(worker))
            for _ in range(wanted - len(self._actors)):
                self._start(_RemoteActor.options(**options).remote(), options["num_cpus"], None)
        self._started_at = time.monotonic()

    def _start_private_actors(self, link: connection.Link) -> None:
        environment = {**os.environ, **thread_limits(allowed_cpus() // len(self._slots))}
        taken = {self._places[worker] for worker in self._actors}
        for place, slot in enumerate(self._slots):
            if place not in taken:
                actor = (
                    link.spare_actors.pop()
                    if link.spare_actors
                    else _RemoteActor.options(num_cpus=0).remote()
                )
                self._start(actor, place, environment | slot)

    def _start(self, actor: Any, place: float, environment: dict[str, str] | None) -> None:
        number = next(self._numbers)
        self._actors[number] = actor
        self._places[number] = place
        self._greetings[number] = actor.is_alive.remote()
        self._starting[actor.start.remote(self._setup, __version__, environment)] = number

    def __len__(self) -> int:
        return max(len(self._idle) + len(self._running), 1)

    def idle(self) -> list[int]:
        return list(self._idle)

    def alive(self, worker: int) -> bool:
        return worker in self._actors

    def submit(self, worker: int, ticket: Any, job: Callable[..., Any], *args: Any) -> None:
        del self._idle[worker]
        unseen = self._shared[self._told[worker] :]
        self._told[worker] = len(self._shared)
        message = pack((job, args))
        self._expect(self._actors[worker].run.remote(message, self._answer_within, *unseen), ticket, worker)

    def _ask_again(self, ticket: Any, worker: int) -> None:
        self._expect(self._actors[worker].outcome.remote(self._answer_within), ticket, worker)

    def _expect(self, answer: Any, ticket: Any, worker: int) -> None:
        self._running[answer] = ticket, worker
        self._asked_at[worker] = self._clock

    def share(self, key: Any, value: Any) -> None:
        self._shared.append(ray.put(pickle.dumps((key, value), protocol=5)))

    def has_ended_job(self) -> bool:
        return bool(self._ready)

    def wait(self) -> Done | None:
        self._check_workers()
        if not self._ready:
            first, others = ray.wait([*self._starting, *self._running], timeout=TICK)
            self._ready.extend(first)
            # Taking all that have ended keeps the cost of a job level, however many workers there are.
            if first and others:
                self._ready.extend(ray.wait(others, num_returns=len(others), timeout=0)[0])
            if (frozen := self._give_up_frozen()) or not first:
                return frozen
        ended = self._ready.popleft()
        starting = ended in self._starting
        ticket, worker = (None, self._starting.pop(ended)) if starting else self._running.pop(ended)
        self._greetings.pop(worker, None)
        try:
            outcome = ray.get(ended)
        except ray.exceptions.RayError as error:
            ray.kill(self._actors.pop(worker))
            self._failed_starts += starting
            if self._failed_starts > 3 * (len(self._actors) + 1):
                raise RunError(
                    f"Workers cannot start. Is distmoo installed on every node?\n{error}"
                ) from None
            if isinstance(error, MemoryError) and not (starting or self._has_warned_of_leaks):
                self._has_warned_of_leaks = True
                cause = getattr(error, "cause", error)
                _log.warning("The objective may leak (%s). Each worker that runs short is replaced.", cause)
            self._start_actors()
            return None if starting else Done(ticket, worker, lost=True)
        if outcome is None:
            self._ask_again(ticket, worker)
            return None
        self._idle[worker] = None
        value = opened(outcome)
        if starting:
            self._names[worker] = value
            return None
        self._failed_starts = 0
        return Done(ticket, worker, value)

    def _give_up_frozen(self) -> Done | None:
        """The job that has waited longest for an answer, as lost, if that is overdue."""
        now = time.monotonic()
        self._clock += min(now - self._looked_at, _LONGEST_STEP)
        self._looked_at = now
        if not (self._answer_within and self._running):
            return None
        answer, (ticket, worker) = next(iter(self._running.items()))
        silence = self._clock - self._asked_at[worker]
        if silence < self._answer_within + self._slack or answer in self._ready:
            return None
        _log.warning(
            "The worker in %s has not answered for %.0f s. It is replaced, and its work is done again.",
            self._names[worker], silence,
        )  # fmt: skip
        self._slack += _SLACK  # in case it was only slow, as its successor would be
        del self._running[answer]
        ray.kill(self._actors.pop(worker))
        self._start_actors()
        return Done(ticket, worker, lost=True)

    def _check_workers(self) -> None:
        now = time.monotonic()
        self._patience.check(
            bool(self._idle or self._running or ray.wait(list(self._greetings.values()), timeout=0)[0])
        )
        if not self._private and now - self._started_at > 1:
            self._start_actors()  # nodes may have joined

    def halt(self) -> Iterator[Done]:
        yield from self._ending_within(GRACE)
        for _, worker in self._running.values():
            ray.kill(self._actors.pop(worker))
        yield from self._ending_within(HALTING)  # an answer may have been on its way

    def _ending_within(self, seconds: float) -> Iterator[Done]:
        deadline = time.monotonic() + seconds
        while self._running and (left := deadline - time.monotonic()) > 0:
            running = list(self._running)
            for ended in ray.wait(running, num_returns=len(running), timeout=min(left, TICK))[0]:
                ticket, worker = self._running.pop(ended)
                try:
                    outcome = ray.get(ended, timeout=TICK)
                except ray.exceptions.RayError:
                    continue
                if outcome is not None:
                    value, error = unpack(outcome)
                    if not error:
                        yield Done(ticket, worker, value)
                elif self.alive(worker):
                    self._ask_again(ticket, worker)

    def close(self) -> None:
        for worker, actor in self._actors.items():
            if self._private and worker in self._idle:
                actor.finish.remote()
                self._private.spare_actors.append(actor)
            else:
                ray.kill(actor)
        self._actors.clear()
        if self._demand:
            self._demand.withdraw()


def cluster_memory(cluster: str) -> int:
    connection.connect(cluster)
    return int(ray.cluster_resources().get("memory", 0))
