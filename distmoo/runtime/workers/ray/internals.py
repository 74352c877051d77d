"""All that we need of Ray beyond its public interface. A new Ray may move any of it, so each use is guarded."""

import contextlib
import functools
import importlib
import os
from collections.abc import Iterator
from typing import Any

import ray

from distmoo.model.errors import RunError


def unsupported(what: str) -> RunError:
    return RunError(
        f"Ray {ray.__version__} no longer has {what}, which distmoo needs. Upgrade distmoo, or install 'ray==2.61.*'."
    )


@contextlib.contextmanager
def switched_off(constant: str, variable: str, needed: bool) -> Iterator[None]:
    """A switch that Ray has read from this environment variable when it was imported."""
    constants = _module("_private.ray_constants")
    if not hasattr(constants, constant):
        if needed and os.environ.get(variable) != "0":
            raise unsupported(f"the switch {constant}")
        yield
        return
    before = getattr(constants, constant)
    setattr(constants, constant, False)
    try:
        yield
    finally:
        setattr(constants, constant, before)


def forget_token() -> None:
    """Ray keeps the first token that it has read. One that keeps none needs nothing."""
    with contextlib.suppress(AttributeError):
        _module("_raylet").AuthenticationTokenLoader.instance().reset_cache()


def reread_settings() -> None:
    """Ray has read its settings from the environment when it was imported, the mode of authentication among them."""
    with contextlib.suppress(AttributeError):
        _module("_raylet").Config.initialize("")


def require_token() -> None:
    """Have this process follow `RAY_AUTH_MODE=token`, which its environment must hold."""
    reread_settings()
    with contextlib.suppress(AttributeError):
        raylet = _module("_raylet")
        if raylet.get_authentication_mode() != raylet.AuthenticationMode.TOKEN:
            raise unsupported("a way to switch its token on")


def possible_nodes() -> list[dict[str, float]]:
    """The resources of each kind of node that an autoscaler may add, as far as Ray tells."""
    with contextlib.suppress(Exception):
        groups = _module("_private.state").state.get_cluster_config().node_group_configs
        return [dict(group.resources) for group in groups if group.max_count]
    return []


def limit_requests(client: Any, seconds: float) -> None:
    """Ray's client of the job server would wait for ever on a connection that has gone silent."""
    with contextlib.suppress(AttributeError):
        client._do_request = functools.partial(client._do_request, timeout=seconds)  # noqa: SLF001


def _module(name: str) -> Any:
    try:
        return importlib.import_module(f"ray.{name}")
    except ImportError:
        return None
