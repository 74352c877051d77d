"""What a run asks of a Ray cluster: how many actors, with which resources, and more nodes if it can have them."""

import math
from typing import Any

import ray
from ray.autoscaler.sdk import request_resources

from distmoo.model.errors import InputError
from distmoo.model.problem import Problem
from distmoo.runtime.workers.ray.internals import possible_nodes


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


def _nodes() -> list[dict[str, float]]:
    return [node["Resources"] for node in ray.nodes() if node["Alive"]]
