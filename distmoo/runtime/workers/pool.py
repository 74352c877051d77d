"""What every kind of worker pool offers, and the two kinds that live in this process."""

import queue
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, Protocol

from distmoo.model.problem import Problem
from distmoo.runtime.objective.objective import Objective, WorkerSetup
from distmoo.runtime.workers.signals import Signals

TICK = 0.2  # seconds for which a pool waits before it lets the coordinator look around
GRACE = 0.5  # seconds that jobs get to end when a run stops: a piece of many cheap calls takes half of that
HALTING = 2.0  # seconds after that, for child processes to be ended and for the last answers to arrive
_GLANCE = 0.01


class Worker:
    """What a thread or an actor keeps between jobs. A job is a function of this and its arguments."""

    def __init__(self, problem: Problem, setup: WorkerSetup, held: dict[Any, Any]) -> None:
        self.objective = Objective(problem, setup)
        self.held = held

    def publish(self, value: Any) -> Any:
        """A handle by which any worker can fetch the value. Within one process, that is the value itself."""
        return value

    def fetch(self, handle: Any) -> Any:
        """None if the value was lost with its worker."""
        return handle


def in_isolation(worker: Worker, job: Callable[..., Any], *args: Any) -> Any:
    """Do a job that has killed a worker before, so that only a failing point pays for it now."""
    worker.objective.isolated = True
    try:
        return job(worker, *args)
    finally:
        worker.objective.isolated = False


class Done(NamedTuple):
    ticket: Any
    worker: int
    value: Any = None
    lost: bool = False  # the worker died, and the job with it


class Pool(Protocol):
    shares_memory: bool  # any worker can reach what another holds

    def __len__(self) -> int:
        """The number of workers that are ready."""

    def idle(self) -> list[int]: ...

    def alive(self, worker: int) -> bool: ...

    def submit(self, worker: int, ticket: Any, job: Callable[..., Any], *args: Any) -> None: ...

    def share(self, key: Any, value: Any) -> None:
        """Let all later jobs find the value in their worker's `held`."""

    def has_ended_job(self) -> bool:
        """Whether `wait` is known to have one at once."""

    def wait(self) -> Done | None:
        """The next job to end, or None after a short while. A job's error is raised here."""

    def halt(self) -> Iterator[Done]:
        """Stop the work under way for good, and yield the jobs that have ended with a value all the same."""

    def close(self) -> None: ...


class InlinePool:
    """One worker: the caller's own thread, where a debugger and thread-bound libraries work."""

    shares_memory = True

    def __init__(self, problem: Problem, setup: WorkerSetup, signals: Signals) -> None:
        self._worker = Worker(problem, setup, {})
        self._signals = signals
        self._job: tuple[Any, Callable[..., Any], tuple[Any, ...]] | None = None

    def __len__(self) -> int:
        return 1

    def idle(self) -> list[int]:
        return [] if self._job else [0]

    def alive(self, worker: int) -> bool:
        return True

    def submit(self, worker: int, ticket: Any, job: Callable[..., Any], *args: Any) -> None:
        self._job = ticket, job, args

    def share(self, key: Any, value: Any) -> None:
        self._worker.held[key] = value

    def has_ended_job(self) -> bool:
        return False

    def wait(self) -> Done | None:
        if self._job is None:
            return None
        (ticket, job, args) = self._job
        self._job = None
        return Done(ticket, 0, self._signals.interruptibly(job, self._worker, *args))

    def halt(self) -> Iterator[Done]:
        return iter(())

    def close(self) -> None:
        self._worker.objective.close()


class ThreadPool:
    """Threads, for work that releases the GIL. They are daemons, so that a stuck call cannot block exit."""

    shares_memory = True

    def __init__(self, problem: Problem, setups: list[WorkerSetup]) -> None:
        count = len(setups)
        held: dict[Any, Any] = {}
        self._workers = [Worker(problem, setup, held) for setup in setups]
        self._inboxes: list[queue.SimpleQueue[Any]] = [queue.SimpleQueue() for _ in range(count)]
        self._done: queue.SimpleQueue[Done | BaseException] = queue.SimpleQueue()
        self._idle = dict.fromkeys(range(count))
        self._threads: dict[int, threading.Thread] = {}  # started on first use

    def _serve(self, number: int) -> None:
        for ticket, job, args in iter(self._inboxes[number].get, None):
            try:
                self._done.put(Done(ticket, number, job(self._workers[number], *args)))
            except BaseException as error:
                self._done.put(error)
            del args  # they may be large, and the next job may be long in coming
        self._workers[number].objective.close()

    def __len__(self) -> int:
        return len(self._workers)

    def idle(self) -> list[int]:
        return list(self._idle)

    def alive(self, worker: int) -> bool:
        return True

    def submit(self, worker: int, ticket: Any, job: Callable[..., Any], *args: Any) -> None:
        del self._idle[worker]
        if worker not in self._threads:
            self._threads[worker] = threading.Thread(target=self._serve, args=(worker,), daemon=True)
            self._threads[worker].start()
        self._inboxes[worker].put((ticket, job, args))

    def share(self, key: Any, value: Any) -> None:
        self._workers[0].held[key] = value

    def has_ended_job(self) -> bool:
        return not self._done.empty()

    def wait(self) -> Done | None:
        try:
            done = self._done.get(timeout=TICK)
        except queue.Empty:
            return None
        if isinstance(done, BaseException):
            raise done
        self._idle[done.worker] = None
        return done

    def halt(self) -> Iterator[Done]:
        deadline = time.monotonic() + GRACE
        while len(self._idle) + self._done.qsize() < len(self) and time.monotonic() < deadline:
            time.sleep(_GLANCE)
        self.close()
        while not self._done.empty():
            if isinstance(done := self._done.get(), Done):
                yield done

    def close(self) -> None:
        for worker, inbox in zip(self._workers, self._inboxes, strict=True):
            worker.objective.halt()
            inbox.put(None)
        deadline = time.monotonic() + HALTING
        for thread in self._threads.values():
            thread.join(max(deadline - time.monotonic(), 0))
        self._threads.clear()  # a stuck one is waited for only once
