"""The environment variables of the processes that a run starts."""

import contextlib
import os
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path

from distmoo.model import checks

_THREAD_COUNTS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")
# Open MPI would bind the ranks of every call to the same first cores.
_MPI_BINDINGS = ("OMPI_MCA_hwloc_base_binding_policy", "PRTE_MCA_hwloc_default_binding_policy")
IN_JOB = "DISTMOO_IN_JOB"  # set on the nodes of a submitted Slurm job
NODE_WAIT = "DISTMOO_START_SECONDS"
WORKER_WAIT = "DISTMOO_WORKER_SECONDS"


def seconds_in(variable: str) -> float | None:
    """The time that the user has set there, if any."""
    value: str | float = os.environ.get(variable, "")
    with contextlib.suppress(ValueError):
        value = float(value)
    return None if value == "" else checks.positive(variable, value)


def thread_limits(threads: int) -> dict[str, str]:
    """Keeps the libraries of several workers from each taking every core, unless the user has chosen."""
    return {name: os.environ.get(name, str(max(threads, 1))) for name in _THREAD_COUNTS}


def call_environment(cpus: int | None, gpus: int | None) -> dict[str, str]:
    """What tells a call's libraries and launchers of its stated share."""
    variables = {"DISTMOO_GPUS": str(gpus)} if gpus else {}
    if cpus:
        variables |= dict.fromkeys((*_THREAD_COUNTS, "DISTMOO_CPUS"), str(cpus))
        variables |= {name: os.environ.get(name, "none") for name in _MPI_BINDINGS}
        variables |= slurm_cores(cpus) if IN_JOB in os.environ else {}
    return variables


def slurm_cores(count: int) -> dict[str, str]:
    """The variables from which an MPI takes its slots."""
    return dict.fromkeys(
        ("SLURM_TASKS_PER_NODE", "SLURM_JOB_CPUS_PER_NODE", "SLURM_CPUS_ON_NODE"), str(count)
    )


def silent_ray(home: Path) -> dict[str, str]:
    """Variables for a Ray that sends nothing out, given a private directory to be its home.

    A head node asks three cloud metadata addresses for its provider unless its home holds this file.
    """
    (home / "ray_bootstrap_config.yaml").write_text("{}\n")
    # Python finds the user's packages by the home.
    packages = os.environ.get("PYTHONUSERBASE", os.path.expanduser("~/.local"))
    return {"HOME": str(home), "PYTHONUSERBASE": packages, "RAY_USAGE_STATS_ENABLED": "0"}


def short_private_directory() -> Path:
    """For Ray, whose sockets' paths may have 107 characters, and whose own names take some 70 of them."""
    parent = tempfile.gettempdir()
    return Path(tempfile.mkdtemp(prefix="dm-", dir=parent if len(parent) <= 20 else "/tmp"))


def ray_directory(private: Path) -> Path:
    """Ray opens its temporary directory to all users, so that lies within one which they cannot enter."""
    return private / "ray"


def slow_agent(private: Path) -> str:
    """The cause in words if a Ray with this directory gave up on its agent, and otherwise nothing.

    The log of that is removed: it calls this a bug in Ray, and the next Ray here would pass it on to the user.
    """
    cause = ""
    for log in ray_directory(private).glob("session_*/logs/raylet*.err"):
        with contextlib.suppress(OSError):
            if b"Timed out waiting for file" in log.read_bytes():
                cause = (
                    "its agent needed more than the 15 s that Ray allows, as on a busy machine or a slow disk"
                )
                log.unlink()
    return cause


@contextlib.contextmanager
def changed_environment(changes: Mapping[str, str]) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in changes}
    os.environ.update(changes)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value
