"""Where a run's work goes, from `workers`, `cluster` and the kind of objective."""

import re
from pathlib import Path
from typing import Any

from distmoo.model import checks
from distmoo.model.command import Command
from distmoo.model.errors import InputError
from distmoo.model.problem import Problem, is_compiled
from distmoo.runtime.environment import thread_limits
from distmoo.runtime.machine import allowed_cpus, available_memory
from distmoo.runtime.objective import Assignment
from distmoo.runtime.pool import InlinePool, Pool, ThreadPool
from distmoo.runtime.programs.simulator import check_program
from distmoo.runtime.shipping import Parcel
from distmoo.runtime.signals import Signals


class Placement:
    """Checks the choice at once, and starts workers only when asked."""

    def __init__(
        self, problem: Problem, workers: Any, cluster: Any, run_dir: Path | None, elsewhere: bool = False
    ) -> None:
        if cluster is not None and not (
            isinstance(cluster, str) and re.fullmatch(r"local|auto|[^/\s]+:\d{1,5}", cluster)
        ):
            raise InputError(f"cluster is {cluster!r}; give 'local', 'auto' or a Ray head's 'host:port'.")
        self._problem, self._cluster = problem, cluster
        self._workers = None if workers is None else checks.whole("workers", workers)
        compiled, command = is_compiled(problem.objective), isinstance(problem.objective, Command)
        sandboxed = problem.timeout is not None and not command and problem.objective is not None
        if cluster is None:
            self._workers = self._workers or (allowed_cpus() if compiled else 1)
            if self._workers > 1 and not (compiled or command or sandboxed):  # those three free the GIL
                self._cluster = "local"
        if command and self._cluster in (None, "local") and not elsewhere:
            check_program(problem.objective)
        self._assignment = Assignment(
            Parcel.pack(problem, far=cluster not in (None, "local")) if self._cluster or sandboxed else None,
            run_dir,
            {} if self._cluster else thread_limits(allowed_cpus() // (self._workers or 1)),
        )

    def memory(self) -> int:
        if self._cluster in (None, "local"):
            return available_memory()
        from distmoo.runtime.ray_pool import cluster_memory

        return cluster_memory(self._cluster) or available_memory()

    def start(self, signals: Signals) -> Pool:
        if self._cluster:
            from distmoo.runtime.ray_pool import RayPool

            return RayPool(self._assignment, self._cluster, self._workers, signals)
        if self._workers == 1:
            return InlinePool(self._problem, self._assignment, signals)
        return ThreadPool(self._problem, self._assignment, self._workers or 1)
