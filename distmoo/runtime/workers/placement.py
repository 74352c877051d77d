"""Where a run's work goes, from `workers`, `cluster` and the kind of objective."""

import logging
import re
import shutil
from dataclasses import replace
from pathlib import Path
from typing import Any

from distmoo.host.capacity import allowed_cpus, available_memory
from distmoo.model import checks
from distmoo.model.errors import InputError
from distmoo.model.problem import Problem, is_compiled, runs_apart
from distmoo.runtime.objective.environment import thread_limits
from distmoo.runtime.objective.objective import WorkerSetup
from distmoo.runtime.objective.packing import PackedProblem
from distmoo.runtime.workers.pool import InlinePool, Pool, ThreadPool
from distmoo.runtime.workers.resources import local_slots
from distmoo.runtime.workers.signals import Signals
from distmoo.store.journal import UNITS

_log = logging.getLogger("distmoo")


class Placement:
    """Checks the choice at once, and starts workers only when asked."""

    def __init__(
        self, problem: Problem, workers: Any, cluster: Any, run_dir: Path | None, elsewhere: bool = False
    ) -> None:
        _check_cluster(cluster)
        self._problem = problem
        self._cluster = cluster
        self.workers = None if workers is None else checks.whole("workers", workers)
        compiled = is_compiled(problem.objective)
        command = problem.external
        sandboxed = runs_apart(problem) and not command and problem.objective is not None
        self._slots: list[dict[str, str]] = []
        if (
            cluster is None
            and (problem.cpus or problem.gpus)
            and problem.objective is not None
            and not elsewhere
        ):
            self._slots = local_slots(problem, self.workers)
            if len(self._slots) < (self.workers or 0):
                _log.warning("This machine holds %d of the %d calls at once.", len(self._slots), self.workers)
            self.workers = len(self._slots)
        if cluster is None:
            self.workers = self.workers or (allowed_cpus() if compiled else 1)
            if self.workers > 1 and not (compiled or command or sandboxed):  # those three free the GIL
                self._cluster = "local"
        if command and self._cluster in (None, "local") and not elsewhere:
            command.check_installed()
        self._setup = WorkerSetup(
            PackedProblem.pack(problem, far=cluster not in (None, "local"))
            if self._cluster or sandboxed
            else None,
            run_dir,
            {} if self._cluster else thread_limits(allowed_cpus() // (self.workers or 1)),
        )

    def memory(self) -> int:
        if self._cluster in (None, "local"):
            return available_memory()
        from distmoo.runtime.workers.ray.pool import cluster_memory

        return cluster_memory(self._cluster) or available_memory()

    def disk(self) -> int | None:
        """The room for shards in the run directory, what they already have included. Ray's workers keep theirs."""
        folder = self._setup.run_dir
        if folder is None or self._cluster:
            return None
        try:
            free = shutil.disk_usage(next(path for path in (folder, *folder.parents) if path.exists())).free
            return free + sum(file.stat().st_size for file in folder.glob(UNITS))
        except OSError:  # opening the directory will say why
            return None

    def start(self, signals: Signals) -> Pool:
        if self._cluster:
            from distmoo.runtime.workers.ray.pool import RayPool

            return RayPool(self._problem, self._setup, self._cluster, self.workers, signals)
        if self.workers == 1:
            return InlinePool(self._problem, self.local_setups()[0], signals)
        return ThreadPool(self._problem, self.local_setups())

    def local_setups(self) -> list[WorkerSetup]:
        """For each worker in this process."""
        return [
            replace(self._setup, env=self._setup.env | slot)
            for slot in self._slots or [{}] * (self.workers or 1)
        ]


def _check_cluster(cluster: Any) -> None:
    if isinstance(cluster, str) and "://" in cluster:
        raise InputError(
            f"cluster is {cluster!r}, but a run needs to be on a node of its cluster, with 'auto' or the head's "
            "'host:port'. From elsewhere, send it there: distmoo submit PROBLEM --ray http://HOST:8265."
        )
    if cluster is not None and not (
        isinstance(cluster, str) and re.fullmatch(r"local|auto|[^/\s]+:\d{1,5}", cluster)
    ):
        raise InputError(f"cluster is {cluster!r}; give 'local', 'auto' or a Ray head's 'host:port'.")
