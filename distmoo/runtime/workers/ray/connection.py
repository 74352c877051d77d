"""This process's one connection to Ray: the caller's own, a cluster's, or a private Ray that we start."""

import atexit
import contextlib
import logging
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

import ray
from ray._private import ray_constants

from distmoo.model.errors import InputError, describe
from distmoo.model.machine import allowed_cpus, available_memory, object_store_bytes
from distmoo.runtime.objective.environment import (
    changed_environment,
    short_private_directory,
    silent_ray,
    thread_limits,
)

_lock = threading.Lock()


@dataclass
class Link:
    """A connection that we made. `home` is set for a private Ray, whose idle actors are kept."""

    cluster: str
    node: Any
    home: Path | None = None
    spare_actors: list[Any] = field(default_factory=list)


_link: Link | None = None


def connect(cluster: str) -> Link | None:
    """Reach "local", "auto" or "host:port". Returns the link if the Ray is a private one of ours."""
    global _link
    with _lock:
        if _link and not (ray.is_initialized() and _node() is _link.node):
            _drop()  # the caller has shut it down
        if _link and _link.cluster != cluster:
            disconnect()
        if not ray.is_initialized():
            _link = _start_private() if cluster == "local" else _join(cluster)
        return _link if _link and _link.home else None


@atexit.register
def disconnect() -> None:
    """End the connection if we made it, and the Ray too if we started it."""
    if _link and (not ray.is_initialized() or _node() is _link.node):
        ray.shutdown()
    _drop()


def _node() -> Any:
    return ray._private.worker._global_node  # noqa: SLF001 (Ray has no public way)


def _drop() -> None:
    global _link
    if _link and _link.home:
        shutil.rmtree(_link.home, ignore_errors=True)
        _forget_token()
    _link = None


def _forget_token() -> None:
    ray._raylet.AuthenticationTokenLoader.instance().reset_cache()  # noqa: SLF001 (Ray has no public way)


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
    home = short_private_directory()
    changes = {
        **silent_ray(home),
        **thread_limits(1),
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # binds every port to 127.0.0.1
        "RAY_AUTH_TOKEN": secrets.token_hex(32),  # keeps the machine's other users out
    }
    # Read at import.
    reachable = ray_constants.ENABLE_RAY_CLUSTER
    ray_constants.ENABLE_RAY_CLUSTER = False
    try:
        with changed_environment(changes), _own_signals():
            _forget_token()
            ray.init(
                address="local",
                num_cpus=allowed_cpus(),
                object_store_memory=object_store_bytes(),
                _memory=available_memory(),
                include_dashboard=False,
                logging_level=logging.ERROR,
                _temp_dir=str(home),
            )
    except BaseException:
        shutil.rmtree(home, ignore_errors=True)
        raise
    finally:
        ray_constants.ENABLE_RAY_CLUSTER = reachable
    return Link("local", _node(), home)


def _join(cluster: str) -> Link:
    try:
        if cluster != "auto":  # Ray itself would keep trying for minutes
            host, _, port = cluster.rpartition(":")
            socket.create_connection((host.strip("[]"), int(port)), timeout=10).close()
        with _own_signals():
            ray.init(address=cluster, logging_level=logging.ERROR)
    except (OSError, ray.exceptions.RayError) as error:
        raise InputError(
            f"No Ray cluster can be joined at cluster={cluster!r} ({describe(error)}). Start one and give "
            "its head's host:port, or use cluster='local'."
        ) from None
    return Link(cluster, _node())


@contextlib.contextmanager
def _own_signals() -> Iterator[None]:
    """Undo Ray's taking over of SIGTERM."""
    handler = signal.getsignal(signal.SIGTERM)
    try:
        yield
    finally:
        if threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGTERM, handler)
