"""What becomes of a stored run that is called again."""

import logging
import math
from typing import NamedTuple

from distmoo.api.run.history import has_shards_of_format_1, needs_rebuilding
from distmoo.api.run.request import Request
from distmoo.model.errors import InputError
from distmoo.model.outcome import Details, Outcome, Status
from distmoo.runtime.evaluation.policy import Policy
from distmoo.store.record import differences
from distmoo.usercode.fingerprint import edits

_log = logging.getLogger("distmoo")


class Resumption(NamedTuple):
    has_nothing_to_do: bool  # it has ended, or has no budget left
    is_as_stored: bool  # and its stored tables are the answer
    must_restart: bool  # the method cannot replay its calls, and goes on from their points
    has_new_barrier: bool  # `feasible` has been edited, so the stored shards are void

    @classmethod
    def plan(cls, request: Request, earlier: Outcome, now: Details, policy: Policy) -> "Resumption":
        before = earlier.details
        if request.path and not before.complete and has_shards_of_format_1(request.path, earlier.spec):
            raise InputError(
                f"{request.path} holds an unfinished grid of format 1, which cannot go on. It still opens as it is. "
                "Start the grid again in a new directory."
            )
        left = (request.budget or math.inf) - earlier.n_evaluations
        has_new_method = before.revision != now.revision or any(differences(before.method, now.method))
        has_new_barrier = bool(edits(before.fingerprint, now.fingerprint, "feasible"))
        offers_barred = _offers_barred_points(earlier, request, policy)
        # Another method with nothing to spend could only lose the stored population.
        can_replay = left > 0 or (left == 0 and not has_new_method)
        is_spent = not can_replay or (left == 0 and earlier.status is Status.BUDGET_SPENT)
        has_ended = (is_spent or before.complete) and not has_new_barrier
        is_damaged = has_ended and can_replay and request.path and needs_rebuilding(request.path)
        has_tables = any(earlier.tables.items()) and not is_damaged
        if before.complete and edits(before.fingerprint, now.fingerprint, "method"):
            _log.warning(
                "The method's code has changed since the run in %s ended, and this is that run's result. For a "
                "new one choose another directory, with the old as `initial`.", request.path,
            )  # fmt: skip
        return cls(
            has_nothing_to_do=has_ended or left <= 0,
            is_as_stored=has_ended and has_tables and not offers_barred,
            must_restart=has_new_method or offers_barred or (has_new_barrier and is_spent),
            has_new_barrier=has_new_barrier,
        )


def _offers_barred_points(earlier: Outcome, request: Request, policy: Policy) -> bool:
    if request.problem.feasible is None:
        return False
    to_search = request.problem.coordinates.to_search
    offered = [
        table["X"] for kind, table in earlier.tables.items() if kind.starts or kind.name == "family_points"
    ]
    return any(len(policy.admitted(to_search(X))) < len(X) for X in offered)
