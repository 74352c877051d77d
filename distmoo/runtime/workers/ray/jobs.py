"""The Ray Jobs API. Its token comes from where Ray looks for it, and never passes through our hands."""

import logging
import math
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ray.job_submission import JobSubmissionClient

from distmoo.model.errors import InputError, describe
from distmoo.runtime.objective.environment import WORKER_WAIT, changed_environment, seconds_in
from distmoo.runtime.workers.ray.internals import limit_requests

_log = logging.getLogger("distmoo")
_POLL = 1.0
_ANSWER_SECONDS = 30.0
_PATIENCE = 300.0  # seconds for which a question about the job's state is repeated
_LOG_PATIENCE = 5.0  # the same for an ended job's log, which the server never serves if it is not text
# The files have been chosen, so Ray need leave out none.
_EVERY_FILE = {"RAY_RUNTIME_ENV_IGNORE_GITIGNORE": "1", "RAY_OVERRIDE_RUNTIME_ENV_DEFAULT_EXCLUDES": ""}


class RayJob:
    def __init__(self, url: str, entrypoint: str, files: Path) -> None:
        if not url.startswith(("http://", "https://")):
            raise InputError(
                f"--ray is {url!r}; give the dashboard's address, such as http://127.0.0.1:8265."
            )
        wait = seconds_in(WORKER_WAIT)
        surroundings = {"working_dir": str(files), "env_vars": {WORKER_WAIT: str(wait)} if wait else {}}
        try:
            # Ray would let either of these override the address.
            with changed_environment({"RAY_ADDRESS": url, "RAY_API_SERVER_ADDRESS": url}):
                self._client = JobSubmissionClient(url)
            with changed_environment(_EVERY_FILE):
                self.id = self._client.submit_job(entrypoint=entrypoint, runtime_env=surroundings)
        except Exception as error:
            refused = any(word in describe(error).lower() for word in ("authenticat", "401", "403"))
            fix = "Set RAY_AUTH_TOKEN to the cluster's token" if refused else "Check the address"
            raise InputError(
                f"The job server at {url} did not take the job ({describe(error).splitlines()[0]}). {fix}."
            ) from None

    def wait(self, show: Callable[[str], object]) -> int | None:
        """Show the job's output as it comes, and return its exit code; None if the server no longer answers."""
        limit_requests(self._client, _ANSWER_SECONDS)
        shown = 0
        while info := _retried(lambda: self._client.get_job_info(self.id), _PATIENCE):
            has_ended = info.status.is_terminal()
            log = _retried(lambda: self._client.get_job_logs(self.id), _LOG_PATIENCE if has_ended else 0)
            if log is not None:
                show(log[shown:])
                shown = len(log)
            if has_ended:
                if log is None:
                    show(
                        "The job server cannot serve the rest of this job's log. It is in its logs folder.\n"
                    )
                return 0 if info.status == "SUCCEEDED" else info.driver_exit_code or 1
            time.sleep(_POLL)
        return None


def _retried(ask: Callable[[], Any], seconds: float) -> Any:
    """The server's answer, or None if asking has failed for this long."""
    deadline = math.inf
    while True:
        try:
            return ask()
        except Exception as error:
            if seconds and deadline == math.inf:
                cause = describe(error).splitlines()[0]
                _log.warning(
                    "The job server did not answer (%s). Trying again for up to %g s.", cause, seconds
                )
            deadline = min(deadline, time.monotonic() + seconds)
        if time.monotonic() >= deadline:
            return None
        time.sleep(_POLL)
