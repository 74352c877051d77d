"""What a run asks of a Ray cluster: how many actors, with which resources, more nodes, and how soon."""

import logging
import math
import time
from typing import Any

import ray
from ray.autoscaler.sdk import request_resources

from distmoo.model.errors import InputError
from distmoo.model.outcome import Status, Stop
from distmoo.model.problem import Problem
from distmoo.runtime.objective.environment import WORKER_WAIT, seconds_in
from distmoo.runtime.workers.ray.internals import possible_nodes

_log = logging.getLogger("distmoo")
# Seconds without any worker, after which a run stops. For the first, a node may have to boot and pull an image.
_FIRST_WAIT = 1800.0
_LATER_WAIT = 60.0
_SILENCE = 10.0  # seconds of such a wait, after which a run on a cluster tells of it


class Demand:
    def __init__(self, problem: Problem, count: int | None) -> None:
        self._count = count
        self._is_stated = bool(problem.cpus or problem.gpus)
        self._needs = {"CPU": problem.cpus or 1} | ({"GPU": problem.gpus} if problem.gpus else {})
        nodes = _nodes()
        room = sum(map(self._room_on, nodes))
        has_cores = any(node.get("CPU") for node in nodes)
        if has_cores and not room and not any(map(self._room_on, possible_nodes())):
            needs = " and ".join(f"{name.lower()}s={amount}" for name, amount in self._needs.items())
            most = " and ".join(
                f"{max(node.get(name, 0) for node in nodes):g} {name}s" for name in self._needs
            )
            raise InputError(
                f"A call needs {needs}, which no node of the cluster has; the most are {most}. Ask for fewer, or add "
                "a larger node."
            )
        self._has_asked = (count or 0) > room
        if self._has_asked:
            request_resources(bundles=[self._needs] * (count or 0))

    def actors(self) -> tuple[int, dict[str, Any]]:
        """Their number as of now, and their options. Without stated needs, more actors than CPUs share them."""
        room = max(sum(map(self._room_on, _nodes())), 1)
        wanted = self._count or room
        share = self._needs["CPU"] if self._is_stated else math.floor(1000 / math.ceil(wanted / room)) / 1000
        options = {"num_cpus": share, "num_gpus": self._needs.get("GPU"), "scheduling_strategy": "SPREAD"}
        return min(wanted, room) if self._is_stated else wanted, options

    def withdraw(self) -> None:
        if self._has_asked:
            self._has_asked = False
            request_resources(bundles=[])

    def _room_on(self, node: dict[str, float]) -> int:
        return int(min(node.get(name, 0) // amount for name, amount in self._needs.items()))


class Patience:
    """Ends a run that has been without any worker for too long."""

    def __init__(self, on_cluster: bool) -> None:
        self._given = seconds_in(WORKER_WAIT)
        self._on_cluster = on_cluster
        self._begin(_FIRST_WAIT if on_cluster else _LATER_WAIT)

    def _begin(self, default: float) -> None:
        self._limit = self._given or default
        self._since = time.monotonic()
        self._will_tell = self._on_cluster

    def check(self, has_workers: bool) -> None:
        waited = time.monotonic() - self._since
        if has_workers:
            self._begin(_LATER_WAIT)
        elif waited > self._limit:
            raise Stop(
                Status.NO_WORKERS,
                f"No worker has been available for {self._limit:g} s. Add nodes, free some CPUs or raise "
                f"{WORKER_WAIT}, and run again.",
            )
        elif self._will_tell and waited > _SILENCE:
            self._will_tell = False
            _log.warning(
                "Waiting up to %g s for a worker on the cluster; %s sets that time.", self._limit, WORKER_WAIT
            )


def _nodes() -> list[dict[str, float]]:
    return [node["Resources"] for node in ray.nodes() if node["Alive"]]
