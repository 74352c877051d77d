"""The Ray actor: a `Worker` in a process of its own."""

import os
import pickle
import socket
import traceback
from collections.abc import Callable
from concurrent import futures
from typing import Any

import ray

from distmoo.model.errors import DistmooError, InputError
from distmoo.model.version import __version__
from distmoo.runtime.workers.pool import Worker
from distmoo.runtime.workers.progress import explain_compiling
from distmoo.runtime.workers.ray.messages import Message, pack, unpack
from distmoo.runtime.workers.signals import keep_rays_handlers_from_children


class _RayWorker(Worker):
    """Publishes in Ray's object store, from which other nodes fetch directly."""

    def publish(self, value: Any) -> Any:
        return ray.put(pickle.dumps(value, protocol=5))

    def fetch(self, handle: Any) -> Any:
        try:
            return pickle.loads(ray.get(handle))
        except ray.exceptions.RayError:
            return None


class Actor:
    def __init__(self) -> None:
        keep_rays_handlers_from_children()
        explain_compiling()  # Ray passes the line on to the driver
        self._thread = futures.ThreadPoolExecutor(1)

    def is_alive(self) -> bool:
        """Asked before `start`, which may take long to load a model."""
        return True

    def start(self, setup: bytes, version: str, environment: dict[str, str] | None) -> Message:
        return _outcome(self._start, setup, version, environment)

    def _start(self, setup: bytes, version: str, environment: dict[str, str] | None) -> str:
        if version != __version__:
            raise InputError(
                f"The worker on {socket.gethostname()} has distmoo {__version__} and this process has "
                f"{version}. Install the same version everywhere."
            )
        if environment is not None:  # a private Ray has a home of its own; the objective gets the user's
            for name in [
                name for name in os.environ if name not in environment and not name.startswith("RAY_")
            ]:
                del os.environ[name]
            os.environ.update(environment)
        worker_setup = pickle.loads(setup)
        problem = worker_setup.packed.unpack()
        if problem.external:
            problem.external.check_installed()
        self._worker = _RayWorker(problem, worker_setup, {})
        return f"process {os.getpid()} on {socket.gethostname()}"

    def run(self, message: Message, within: float | None, *shared: bytes) -> Message | None:
        """None if the job goes on after `within` seconds. `outcome` is then to be asked."""
        if within is None:  # in the main thread, which an objective may need
            return self._run(message, shared)
        self._job = self._thread.submit(self._run, message, shared)
        return self.outcome(within)

    def outcome(self, within: float) -> Message | None:
        return self._job.result() if futures.wait([self._job], within).done else None

    def _run(self, message: Message, shared: tuple[bytes, ...]) -> Message:
        self._worker.held.update(map(pickle.loads, shared))
        job, args = unpack(message)
        return _outcome(job, self._worker, *args)

    def finish(self) -> None:
        self._worker.objective.close()
        del self._worker


def _outcome(job: Callable[..., Any], *args: Any) -> Message:
    try:
        return pack((job(*args), None))
    except MemoryError:
        raise  # the pool replaces this worker
    except DistmooError as error:
        return pack((None, error))
    except Exception:
        return pack((None, RuntimeError(f"A worker raised an error:\n{traceback.format_exc()}")))


def opened(outcome: Message) -> Any:
    value, error = unpack(outcome)
    if error:
        raise error
    return value
