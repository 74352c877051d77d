"""Runs a command on a Ray cluster of its own, inside a Slurm allocation.

    python -m distmoo.jobs.supervisor -- COMMAND ...

SIGUSR1, which the batch script asks for before the time limit, stops the command and requeues the job.
"""

import contextlib
import os
import re
import secrets
import shutil
import signal
import socket
import subprocess
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

from distmoo.jobs.node import head_address, ray_node, start_limit
from distmoo.jobs.slurm import requeue
from distmoo.model.errors import DistmooError, RunError
from distmoo.runtime.objective.environment import short_private_directory

_MOST_REQUEUES = 100


class Supervisor:
    def __init__(self) -> None:
        self._command: subprocess.Popen[bytes] | None = None
        self._requeue = self._stopping = False

    def run(self, command: list[str]) -> int:
        for number in (signal.SIGUSR1, signal.SIGTERM):
            signal.signal(number, self._stop)
        code = 128 + signal.SIGTERM
        with contextlib.suppress(InterruptedError), _cluster(self._check) as address:
            self._check()
            self._command = subprocess.Popen(command, env={**os.environ, "RAY_ADDRESS": address})
            code = self._command.wait()
        if self._requeue and code and int(os.environ.get("SLURM_RESTART_COUNT", 0)) < _MOST_REQUEUES:
            _say("The time limit is near. The job is requeued, and will resume.")
            if not requeue():
                _say("Slurm refused to requeue the job. Submit the same command again to resume.")
        return code if code >= 0 else 128 - code

    def _stop(self, number: int, _: object) -> None:
        self._requeue |= number == signal.SIGUSR1 and not self._stopping
        self._stopping = True
        if self._command:
            self._command.terminate()

    def _check(self) -> None:
        if self._stopping:
            raise InterruptedError


@contextlib.contextmanager
def _cluster(check: Callable[[], None]) -> Iterator[str]:
    """A head here and a worker on each node, with a token that only this job's environment ever holds."""
    nodes = int(os.environ["SLURM_JOB_NUM_NODES"])
    host = _own_address()
    os.environ |= {"RAY_AUTH_MODE": "token", "RAY_AUTH_TOKEN": secrets.token_hex(32)}
    os.environ.pop("RAY_ADDRESS", None)
    os.environ["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] = "1"  # on Linux too, 0 lets no node join
    if host == "127.0.0.1":  # Ray would put the machine's network address in its place
        host = "127.0.0.2"
    with contextlib.ExitStack() as stack:
        folder = short_private_directory()
        stack.callback(shutil.rmtree, folder, ignore_errors=True)
        stack.enter_context(ray_node(folder, None, host))
        address = head_address(folder)
        workers = stack.enter_context(_workers(nodes, address, folder))
        from distmoo.runtime.workers.ray.connection import (
            nodes_joining,  # Ray reads the environment when it is imported
        )

        # A node that fails to start says why. Ray would print its stack trace here, and wrong guesses.
        with (
            open(os.devnull, "w") as sink,
            contextlib.redirect_stdout(sink),
            contextlib.redirect_stderr(sink),
        ):
            for joined in nodes_joining(address, start_limit()):
                check()
                if joined == nodes or workers.poll() is not None:
                    break
        if joined == 0:
            raise RunError(f"No node joined Ray within {start_limit():g} s; see srun's messages above.")
        _say(f"Ray is up on {joined} of {nodes} nodes.")
        yield address


@contextlib.contextmanager
def _workers(nodes: int, address: str, folder: Path) -> Iterator[subprocess.Popen[bytes]]:
    words = ["srun", f"--nodes={nodes}", f"--ntasks={nodes}", "--ntasks-per-node=1", "--whole", "--overlap"]
    words += [f"--cpus-per-task={cpus}"] if (cpus := os.environ.get("SLURM_CPUS_PER_TASK")) else []
    words += ["--no-kill", "--kill-on-bad-exit=0", "--wait=0", "--export=ALL", "--quiet"]
    step = subprocess.Popen(
        [*words, sys.executable, "-m", "distmoo.jobs.node", address, folder], stdin=subprocess.DEVNULL
    )
    try:
        yield step
    finally:
        # srun passes SIGUSR2 on, which lets each node tidy up; its own SIGTERM would kill them outright.
        for number in (signal.SIGUSR2, signal.SIGTERM):
            step.send_signal(number)
            with contextlib.suppress(subprocess.TimeoutExpired):
                step.wait(15)


def _own_address() -> str | None:
    """This node's address as Slurm has it, or None to let Ray choose."""
    words = [
        "scontrol",
        "--oneliner",
        "show",
        "node",
        os.environ.get("SLURMD_NODENAME", socket.gethostname()),
    ]
    found = re.search(r"NodeAddr=(\S+)", subprocess.run(words, capture_output=True, text=True).stdout)
    with contextlib.suppress(OSError):
        if found and (found[1] == "127.0.0.1" or not socket.gethostbyname(found[1]).startswith("127.")):
            return socket.gethostbyname(found[1])
    return None


def _say(text: str) -> None:
    print(f"distmoo: {text}", file=sys.stderr, flush=True)


if __name__ == "__main__":
    try:
        if sys.argv[1:2] != ["--"] or len(sys.argv) < 3 or "SLURM_JOB_ID" not in os.environ:
            raise RunError(
                "Run this within a Slurm job, as: python -m distmoo.jobs.supervisor -- COMMAND ..."
            )
        sys.exit(Supervisor().run(sys.argv[2:]))
    except DistmooError as error:
        sys.exit(f"distmoo: {error}")
