"""Where a run's work goes, from `workers`, `cluster` and the kind of objective."""

import re
from typing import Any

from distmoo.model import checks
from distmoo.model.errors import InputError
from distmoo.model.problem import Problem, is_compiled
from distmoo.runtime.machine import allowed_cpus, available_memory
from distmoo.runtime.pool import InlinePool, Pool, ThreadPool
from distmoo.runtime.shipping import Parcel


class Placement:
    """Checks the choice at once, and starts workers only when asked."""

    def __init__(self, problem: Problem, workers: Any, cluster: Any) -> None:
        if cluster is not None and not (
            isinstance(cluster, str) and re.fullmatch(r"local|auto|[^/\s]+:\d{1,5}", cluster)
        ):
            raise InputError(f"cluster is {cluster!r}; give 'local', 'auto' or a Ray head's 'host:port'.")
        self._problem, self._cluster = problem, cluster
        self._workers = None if workers is None else checks.whole("workers", workers)
        compiled = is_compiled(problem.objective)
        if cluster is None:
            self._workers = self._workers or (allowed_cpus() if compiled else 1)
            if self._workers > 1 and not compiled:
                self._cluster = "local"
        self._parcel = Parcel.pack(problem) if self._cluster else None

    def memory(self) -> int:
        if self._cluster in (None, "local"):
            return available_memory()
        from distmoo.runtime.ray_pool import cluster_memory

        return cluster_memory(self._cluster) or available_memory()

    def start(self) -> Pool:
        if self._parcel and self._cluster:
            from distmoo.runtime.ray_pool import RayPool

            return RayPool(self._parcel, self._cluster, self._workers)
        return (
            InlinePool(self._problem) if self._workers == 1 else ThreadPool(self._problem, self._workers or 1)
        )
