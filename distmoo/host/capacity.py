"""What this process may use of its machine: affinity, cgroups and Slurm all have a say."""

import functools
import math
import os
import sys
from collections.abc import Iterator
from pathlib import Path

import psutil

_CGROUPS = Path("/sys/fs/cgroup")
_MEMBERSHIP = Path("/proc/self/cgroup")


def allowed_cpus() -> int:
    limits = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1]
    if slurm := _variable("SLURM_CPUS_PER_TASK") or _variable("SLURM_CPUS_ON_NODE"):
        limits.append(slurm)
    return max(min(limits + _cgroup_cpus()), 1)


@functools.cache
def _cgroup_cpus() -> list[int]:
    folders = _cgroup_folders("cpu")
    quotas = (
        _numbers(f / "cpu.max") or _numbers(f / "cpu.cfs_quota_us", f / "cpu.cfs_period_us") for f in folders
    )
    return [math.ceil(quota[0] / quota[1]) for quota in quotas if len(quota) == 2]


@functools.cache
def _cgroup_memory() -> list[int]:
    folders = _cgroup_folders("memory")
    return [
        cap for f in folders for name in ("memory.max", "memory.limit_in_bytes") for cap in _numbers(f / name)
    ]


def available_memory() -> int:
    """Bytes that this process may still take."""
    caps = [_variable("SLURM_MEM_PER_NODE") * 2**20, _variable("SLURM_MEM_PER_CPU") * allowed_cpus() * 2**20]
    caps += _cgroup_memory()
    process = psutil.Process()
    usage = process.memory_info()
    room = [psutil.virtual_memory().available, *(cap - usage.rss for cap in caps if cap)]
    if hasattr(process, "rlimit") and (address_space := process.rlimit(psutil.RLIMIT_AS)[0]) > 0:
        room.append(address_space - usage.vms)
    return max(min(room), 0)


def object_store_bytes() -> int:
    """For a Ray that we start. Ray's own choice is a share of the whole machine, whatever the job may use."""
    most = 2 * 2**30 if sys.platform == "darwin" else 4e9  # Ray refuses more on macOS
    return int(min(max(available_memory() * 0.15, 80e6), most))


def _variable(name: str) -> int:
    text = os.environ.get(name, "")
    return int(text) if text.isdecimal() else 0


def _numbers(*files: Path) -> list[int]:
    """The whole numbers in these files; none where a file is missing or says "max" or -1."""
    try:
        words = [word for file in files for word in file.read_text().split()]
    except OSError:
        return []
    return list(map(int, words)) if all(map(str.isdecimal, words)) else []


def _cgroup_folders(controller: str) -> Iterator[Path]:
    """This process's control group and its ancestors, in version 1 and 2."""
    for line in _MEMBERSHIP.read_text().splitlines() if _MEMBERSHIP.exists() else []:
        _, controllers, path = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            group = Path(path.lstrip("/"))
            yield from (_CGROUPS / controllers / folder for folder in (group, *group.parents))
