"""One Ray node of a Slurm job. srun runs this on every node: `python -m distmoo.jobs.node HEAD FOLDER`."""

import contextlib
import fcntl
import os
import shutil
import signal
import socket
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from distmoo.host.capacity import allowed_cpus, available_memory, object_store_bytes
from distmoo.host.reaper import Child
from distmoo.jobs.calls import confine_calls
from distmoo.model.errors import RunError
from distmoo.runtime.objective.environment import NODE_WAIT, ray_directory, seconds_in, silent_ray, slow_agent
from distmoo.runtime.workers.resources import given_devices

# The command `ray` of this Python, wherever its script and its module are.
_RAY_COMMAND = (
    "from importlib.metadata import entry_points; entry_points(group='console_scripts')['ray'].load()()"
)
_ATTEMPTS = 3  # another job may take a port between its choice and its use


def start_limit() -> float:
    return seconds_in(NODE_WAIT) or 300.0


@contextlib.contextmanager
def ray_node(folder: Path, head: str | None, host: str | None = None) -> Iterator[Child]:
    """A head without CPUs, or a worker of `head`, on free ports. Only its own processes end with it."""
    words = [sys.executable, "-c", _RAY_COMMAND, "start", "--block", "--log-style=record"]
    words += ["--min-worker-port=0", "--max-worker-port=0", "--dashboard-agent-listen-port=0"]
    words += [
        f"--object-store-memory={object_store_bytes()}",
        *([f"--node-ip-address={host}"] if host else []),
    ]
    env = {"PYTHONUNBUFFERED": "1", "RAY_USAGE_STATS_ENABLED": "0"}
    if head:
        words += [f"--address={head}", f"--num-cpus={allowed_cpus()}", f"--memory={available_memory()}"]
        words += [f"--num-gpus={len(given_devices())}"]
        if "SLURMD_NODENAME" in os.environ:
            confine_calls(folder, allowed_cpus())
    else:  # the objective never runs on the head, so its home can be a private one
        words += [
            "--head",
            "--port=0",
            "--num-cpus=0",
            "--num-gpus=0",
            "--memory=0",
            "--include-dashboard=false",
            f"--temp-dir={ray_directory(folder)}",
        ]
        words += [f"--ray-client-server-port={_free_port()}"]
        env |= silent_ray(folder)
    env["RAY_raylet_start_wait_time_s"] = "90"  # a busy node needs more than Ray's 30 s
    log = folder / f"node-{os.getpid()}.log"
    deadline = time.monotonic() + start_limit()

    def started() -> bool:
        """A head writes its address a moment after it says so."""
        return b"Ray runtime started" in log.read_bytes() and bool(head or head_address(folder))

    failure, failures = f"Ray did not start on {socket.gethostname()}", 0
    cause = ""
    while True:
        with contextlib.ExitStack() as stack:
            # Nodes that share a host would race for the names of their sockets.
            with (folder / "starting").open("w") as lock, log.open("wb") as output:
                fcntl.flock(lock, fcntl.LOCK_EX)
                child = Child(words, env, stdout=output, stderr=output)
                stack.callback(child.end)
                while not (slow := slow_agent(folder)) and not started() and time.monotonic() < deadline:
                    if child.process.poll() is not None:
                        failures, cause = failures + 1, ""
                        break
                    time.sleep(0.1)
            if started():
                yield child
                return
        cause = slow or cause
        if failures == _ATTEMPTS or time.monotonic() >= deadline:
            raise RunError(f"{failure}: {cause or log.read_text(errors='replace')[-2000:]}")
        if slow:  # a node may be busy for a while, so these tries go on until the deadline
            print(f"distmoo: {failure}: {cause}. Trying again.", file=sys.stderr, flush=True)


def head_address(folder: Path) -> str:
    path = ray_directory(folder) / "ray_current_cluster"
    return path.read_text().strip() if path.exists() else ""


def _free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def main(head: str, folder: Path) -> None:
    for number in (signal.SIGTERM, signal.SIGUSR2):
        signal.signal(number, lambda *_: sys.exit(0))
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(FileExistsError):  # on the head's host, the supervisor owns it
            folder.mkdir(mode=0o700, parents=True)
            stack.callback(shutil.rmtree, folder, ignore_errors=True)
        if folder.lstat().st_uid != os.getuid():
            raise RunError(
                f"{folder} on {socket.gethostname()} belongs to someone else. Submit the job again."
            )
        host = head.partition(":")[0] if head.startswith("127.") else None
        sys.exit(stack.enter_context(ray_node(folder, head, host)).process.wait())


if __name__ == "__main__":
    try:
        main(sys.argv[1], Path(sys.argv[2]))
    except RunError as error:
        sys.exit(f"distmoo: {error}")
