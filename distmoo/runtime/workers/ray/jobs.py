"""The Ray Jobs API. Its token comes from where Ray looks for it, and never passes through our hands."""

import time
from collections.abc import Callable
from pathlib import Path

from ray.job_submission import JobSubmissionClient

from distmoo.model.errors import InputError, describe
from distmoo.runtime.objective.environment import changed_environment

# The files have been chosen, so Ray need leave out none.
_EVERY_FILE = {"RAY_RUNTIME_ENV_IGNORE_GITIGNORE": "1", "RAY_OVERRIDE_RUNTIME_ENV_DEFAULT_EXCLUDES": ""}


class RayJob:
    def __init__(self, url: str, entrypoint: str, files: Path) -> None:
        if not url.startswith(("http://", "https://")):
            raise InputError(
                f"--ray is {url!r}; give the dashboard's address, such as http://127.0.0.1:8265."
            )
        try:
            # Ray would let either of these override the address.
            with changed_environment({"RAY_ADDRESS": url, "RAY_API_SERVER_ADDRESS": url}):
                self._client = JobSubmissionClient(url)
            with changed_environment(_EVERY_FILE):
                self.id = self._client.submit_job(
                    entrypoint=entrypoint, runtime_env={"working_dir": str(files)}
                )
        except Exception as error:
            refused = any(word in describe(error).lower() for word in ("authenticat", "401", "403"))
            fix = "Set RAY_AUTH_TOKEN to the cluster's token" if refused else "Check the address"
            raise InputError(
                f"The job server at {url} did not take the job ({describe(error).splitlines()[0]}). {fix}."
            ) from None

    def wait(self, show: Callable[[str], object]) -> int:
        """Show the job's output as it comes, and return its exit code."""
        shown = 0
        while True:
            info = self._client.get_job_info(self.id)
            try:
                log = self._client.get_job_logs(self.id)
                show(log[shown:])
                shown = len(log)
            except RuntimeError:  # the log is not text, or ends within a letter for the moment
                if info.status.is_terminal():
                    show(
                        "The job server cannot serve the rest of this job's log. It is in its logs folder.\n"
                    )
            if info.status.is_terminal():
                return 0 if info.status == "SUCCEEDED" else info.driver_exit_code or 1
            time.sleep(1)
