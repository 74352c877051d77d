"""The environment variables of the processes that a run starts."""

import contextlib
import os
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path

_THREAD_COUNTS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")


def thread_limits(threads: int) -> dict[str, str]:
    """Keeps the libraries of several workers from each taking every core, unless the user has chosen."""
    return {name: os.environ.get(name, str(max(threads, 1))) for name in _THREAD_COUNTS}


def silent_ray(home: Path) -> dict[str, str]:
    """Variables for a Ray that sends nothing out, given a private directory to be its home.

    A head node asks three cloud metadata addresses for its provider unless its home holds this file.
    """
    (home / "ray_bootstrap_config.yaml").write_text("{}\n")
    packages = os.environ.get(
        "PYTHONUSERBASE", os.path.expanduser("~/.local")
    )  # Python finds these by the home
    return {"HOME": str(home), "PYTHONUSERBASE": packages, "RAY_USAGE_STATS_ENABLED": "0"}


def short_private_directory() -> Path:
    """For Ray, whose sockets' paths may have 107 characters, and whose own names take some 70 of them."""
    parent = tempfile.gettempdir()
    return Path(tempfile.mkdtemp(prefix="dm-", dir=parent if len(parent) <= 20 else "/tmp"))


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
