"""One run from start to end: check the input, join the method to a runtime and a store, and report."""

import contextlib
import logging
import time
from typing import Any

import numpy as np

from distmoo.methods.base import Method
from distmoo.model import checks
from distmoo.model.arrays import Floats
from distmoo.model.errors import InputError
from distmoo.model.outcome import Outcome, Status, Stop
from distmoo.model.problem import Problem
from distmoo.runtime.machine import Limits
from distmoo.runtime.placement import Placement
from distmoo.runtime.progress import open_progress
from distmoo.runtime.session import Session
from distmoo.store.directory import RunDirectory, as_path, load_outcome
from distmoo.store.record import differences

_log = logging.getLogger("distmoo")


def run(
    problem: Problem,
    method: Method,
    *,
    seed: Any,
    workers: Any,
    cluster: Any,
    run_dir: Any,
    progress: Any,
    budget: Any = None,
    epsilon: Any = None,
) -> Outcome:
    budget = None if budget is None else checks.whole("budget", budget)
    seed, epsilon = checks.whole("seed", seed, 0), _read_epsilon(epsilon, problem._spec.k)
    progress = None if progress is None else checks.flag("progress", progress)
    path = None if run_dir is None else as_path("run_dir", run_dir)
    placement = Placement(problem, workers, cluster)
    method._check(problem, Limits(budget, placement.memory()))
    setup = {
        "problem": problem._name,
        "method": method._to_json(),
        "seed": seed,
        "epsilon": None if epsilon is None else epsilon.tolist(),
    }
    outcome = Outcome(problem._spec, setup, details={"revision": method._revision})
    with contextlib.ExitStack() as stack:
        directory = stack.enter_context(contextlib.closing(RunDirectory(path))) if path else None
        if directory:
            if earlier := directory.earlier():
                _check_same_run(earlier, outcome, directory)
                if earlier.status in (Status.FINISHED, Status.INFEASIBLE):
                    with contextlib.suppress(InputError):  # a damaged table is rebuilt
                        return load_outcome(directory.path)
            directory.save(outcome)
        began = time.monotonic()
        with contextlib.closing(
            Session(problem, seed, epsilon, placement, directory, open_progress(progress))
        ) as session:
            try:
                outcome.status, outcome.message = Status.FINISHED, method._run(session)
            except Stop as stop:
                outcome.status, outcome.message = stop.status, stop.message
        _collect(outcome, session, method._optimises)
        outcome.seconds = time.monotonic() - began
        if directory:
            directory.save(outcome)
    if outcome.status is Status.FAILED:
        _log.warning(outcome.message)
    return outcome


def _read_epsilon(epsilon: Any, k: int) -> Floats | None:
    if epsilon is None:
        return None
    return np.array(
        [checks.number("epsilon", each, 0) for each in checks.one_or_each("epsilon", epsilon, k, "objective")]
    )


def _check_same_run(earlier: Outcome, now: Outcome, directory: RunDirectory) -> None:
    changes = [
        *differences(earlier.spec.to_json(), now.spec.to_json()),
        *differences(earlier.setup, now.setup),
    ]
    if changes:
        raise InputError(
            f"{directory.path} holds another run: {'; '.join(changes[:5])}. Choose another directory."
        )


def _collect(outcome: Outcome, session: Session, optimises: bool) -> None:
    tally = session.tally
    outcome.n_evaluations, outcome.n_failed, outcome.n_repeated = tally.calls, tally.failed, tally.repeated
    outcome.details |= session.details
    outcome.tables = {**(session.harvest.tables() if optimises else {}), **session.tables}
    outcome.tables["failures"] = tally.table(session.spec)
    if outcome.status is not Status.FINISHED:
        return
    if tally.calls and tally.failed == tally.calls:
        x, reason = tally.failures[0]
        outcome.status = Status.FAILED
        outcome.message = f"All {tally.calls:,} evaluations failed. The first, at x = {x.tolist()}: {reason}"
    elif optimises and len(outcome.tables["front"]["X"]) == 0:
        outcome.status = Status.INFEASIBLE
        outcome.message = (
            "No feasible point was found. See least_violating for the closest ones; relax the constraints, "
            "or search with more evaluations."
        )
