"""The cores and GPUs that one call needs, and how many such calls this machine holds."""

import os
import subprocess

from distmoo.host.capacity import allowed_cpus
from distmoo.model.errors import InputError
from distmoo.model.problem import Problem

DEVICES = "CUDA_VISIBLE_DEVICES"


def given_devices() -> list[str]:
    """The GPUs that the user was given. As for CUDA, the list ends at the first entry that names none."""
    if DEVICES not in os.environ:
        try:
            listing = subprocess.run(["nvidia-smi", "-L"], capture_output=True, text=True, timeout=60).stdout
        except (OSError, subprocess.TimeoutExpired):
            return []
        return [str(i) for i in range(sum(line.startswith("GPU ") for line in listing.splitlines()))]
    devices: dict[str, None] = {}
    for entry in map(str.strip, os.environ[DEVICES].split(",")):
        if not (entry.isdecimal() or entry.startswith(("GPU-", "MIG-"))):
            break
        devices[entry] = None
    return list(devices)


def local_slots(problem: Problem, workers: int | None) -> list[dict[str, str]]:
    """For each call that can run here at once, up to `workers`, the variables that give it its own GPUs."""
    cores = allowed_cpus()
    if (problem.cpus or 0) > cores:
        raise InputError(
            f"A call needs cpus={problem.cpus}, and this process may use {cores}. Ask for fewer, or use a cluster."
        )
    most = [*([workers] if workers else []), *([cores // problem.cpus] if problem.cpus else [])]
    if not problem.gpus:
        return [{}] * min(most)
    devices = given_devices()
    if problem.gpus > len(devices):
        raise InputError(
            f"A call needs gpus={problem.gpus}, and this process is given {len(devices)}. Ask for fewer, name the "
            f"GPUs in {DEVICES}, or use a cluster."
        )
    count = min([*most, len(devices) // problem.gpus])
    return [{DEVICES: ",".join(devices[i * problem.gpus : (i + 1) * problem.gpus])} for i in range(count)]
