"""This process's one connection to Ray: the caller's own, a cluster's, or a private Ray that we start."""

import atexit
import contextlib
import logging
import os
import secrets
import shutil
import signal
import socket
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import psutil
import ray

from distmoo.host.capacity import allowed_cpus, available_memory, object_store_bytes
from distmoo.model.errors import DistmooError, InputError, RunError, describe
from distmoo.runtime.objective.environment import (
    changed_environment,
    ray_directory,
    short_private_directory,
    silent_ray,
    slow_agent,
    thread_limits,
)
from distmoo.runtime.workers.ray.internals import forget_token, require_token, reread_settings, switched_off

_log = logging.getLogger("distmoo")
_STARTS = 3
_OPEN_PORTS = "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"
_UV = "RAY_ENABLE_UV_RUN_RUNTIME_ENV"
# Records for a dashboard and an autoscaler, which a private Ray lacks. Keeping them interrupts the workers.
_NO_MONITORING = {
    "RAY_enable_metrics_collection": "false",
    "RAY_event_stats": "false",
    "RAY_task_events_report_interval_ms": "0",
    "RAY_gcs_pull_resource_loads_period_milliseconds": "60000",
    "REPORTER_UPDATE_INTERVAL_MS": "3600000",
    "RAY_LOG_MONITOR_MANY_FILES_THRESHOLD": "0",  # looks for new logs twice a second, not ten times
}
_lock = threading.Lock()


@dataclass
class Link:
    """A connection that we made. `home` is set for a private Ray, whose idle actors are kept."""

    cluster: str
    session: tuple[str, str]
    home: Path | None = None
    spare_actors: list[Any] = field(default_factory=list)


_link: Link | None = None


def connect(cluster: str) -> Link | None:
    """Reach "local", "auto" or "host:port". Returns the link if the Ray is a private one of ours."""
    global _link
    with _lock:
        if _link and not (ray.is_initialized() and _session() == _link.session):
            _drop()  # the caller has shut it down
        if _link and _link.cluster != cluster:
            disconnect()
        if not ray.is_initialized():
            _link = _start_private() if cluster == "local" else _join(cluster)
        return _link if _link and _link.home else None


@atexit.register
def disconnect() -> None:
    """End the connection if we made it, and the Ray too if we started it."""
    if _link and (not ray.is_initialized() or _session() == _link.session):
        ray.shutdown()
    _drop()


def _session() -> tuple[str, str]:
    context = ray.get_runtime_context()
    return context.get_node_id(), context.get_job_id()


def _drop() -> None:
    global _link
    if _link and _link.home:
        _clear_up(_link.home)
    _link = None


def _clear_up(home: Path) -> None:
    """After a private Ray. The caller's own Ray gets the token and the mode of the caller's environment."""
    shutil.rmtree(home, ignore_errors=True)
    forget_token()
    if not ray.is_initialized():
        reread_settings()


def nodes_joining(address: str, seconds: float) -> Iterator[int]:
    """The number of a cluster's nodes that have CPUs, again and again for this long."""
    deadline = time.monotonic() + seconds
    connect(address)
    try:
        while True:
            yield sum(node["Alive"] and node["Resources"].get("CPU", 0) > 0 for node in ray.nodes())
            if time.monotonic() > deadline:
                return
            time.sleep(0.2)
    finally:
        disconnect()


def _start_private() -> Link:
    for attempt in range(_STARTS):
        home = short_private_directory()
        try:
            _init_private(home, patience=30 * (1 + attempt))
            return Link("local", _session(), home)
        except BaseException as error:
            with contextlib.suppress(Exception):
                ray.shutdown()
            failure = slow_agent(home) or describe(error)
            _end_processes(home)
            _clear_up(home)
            if isinstance(error, DistmooError) or not isinstance(error, Exception):
                raise
            if attempt + 1 < _STARTS:
                _log.warning("Ray did not start (%s). Trying again.", failure)
    raise RunError(
        f"Ray {ray.__version__} did not start in {_STARTS} tries ({failure}). The machine may be too busy; run again "
        "later, or with workers=1."
    )


def _end_processes(home: Path) -> None:
    """Those that a failed start has left, which `ray.shutdown` does not know. Each has `home` in its arguments."""
    for child in psutil.Process().children(recursive=True):
        with contextlib.suppress(psutil.Error):
            if any(f"{home}/" in word for word in child.cmdline()):
                child.kill()


def _init_private(home: Path, patience: int) -> None:
    changes = {
        **silent_ray(home),
        **thread_limits(1),
        **{name: os.environ.get(name, value) for name, value in _NO_MONITORING.items()},
        _OPEN_PORTS: "0",  # binds every port to 127.0.0.1
        "RAY_AUTH_MODE": "token",
        "RAY_AUTH_TOKEN": secrets.token_hex(32),  # keeps the machine's other users out
        "RAY_raylet_start_wait_time_s": str(patience),
    }
    with (
        switched_off("ENABLE_RAY_CLUSTER", _OPEN_PORTS, needed=True),
        _without_uv(),
        changed_environment(changes),
        _own_signals(),
    ):
        forget_token()
        require_token()
        ray.init(
            address="local",
            num_cpus=allowed_cpus(),
            object_store_memory=object_store_bytes(),
            _memory=available_memory(),
            include_dashboard=False,
            logging_level=logging.ERROR,
            _temp_dir=str(ray_directory(home)),
        )


def _without_uv() -> contextlib.AbstractContextManager[None]:
    """Under `uv run`, Ray would copy the working directory and build each worker an environment of its own."""
    return switched_off(_UV, _UV, needed=False)


def _join(cluster: str) -> Link:
    is_reached = False
    try:
        if cluster != "auto":  # Ray itself would keep trying for minutes
            host, _, port = cluster.rpartition(":")
            socket.create_connection((host.strip("[]"), int(port)), timeout=10).close()
            is_reached = True
        with _own_signals(), contextlib.nullcontext() if _UV in os.environ else _without_uv():
            ray.init(address=cluster, logging_level=logging.ERROR)
    except Exception as error:
        with contextlib.suppress(Exception):
            ray.shutdown()
        fix = (
            "This machine must be one of its nodes"
            if is_reached
            else "Start one and give its head's host:port"
        )
        raise InputError(
            f"No Ray cluster can be joined at cluster={cluster!r} ({describe(error)}). {fix}. Or use cluster='local', "
            "or send the run to a cluster with distmoo submit PROBLEM --ray http://HOST:8265."
        ) from None
    return Link(cluster, _session())


@contextlib.contextmanager
def _own_signals() -> Iterator[None]:
    """Undo Ray's taking over of SIGTERM."""
    handler = signal.getsignal(signal.SIGTERM)
    try:
        yield
    finally:
        if threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGTERM, handler)
