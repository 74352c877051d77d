"""When a run rechecks stored and given values, and what follows if today's model does not confirm them."""

import os
from collections.abc import Callable

import numpy as np

from distmoo.api.run.initial import Initial, are_given
from distmoo.api.run.measured import Measured
from distmoo.api.run.request import Request
from distmoo.model.arrays import Mask
from distmoo.model.errors import InputError
from distmoo.model.outcome import Details, Outcome
from distmoo.model.points import Points
from distmoo.model.problem import is_compiled
from distmoo.runtime.evaluation.cache import are_among
from distmoo.runtime.evaluation.claims import Claim, Claims, best_first
from distmoo.runtime.evaluation.disturbance import EARLY, Disturbance
from distmoo.runtime.evaluation.evaluator import Evaluator
from distmoo.runtime.evaluation.ledger import Ledger
from distmoo.runtime.evaluation.outages import Outage, has_outages
from distmoo.runtime.evaluation.recheck import Mismatch, Rechecker
from distmoo.runtime.evaluation.slopes import check_jacobian
from distmoo.runtime.objective.grading import grade
from distmoo.runtime.workers.workers import Workers
from distmoo.usercode.fingerprint import edits, is_unedited

_IF_EDITED = 3  # points that are rechecked, where the model may have been edited; else one
# Given points whose values are wrong get this many times the root of the budget. More fill the front sooner if the
# optima have stayed where they were, and are wasted if they have moved.
_STARTS_BY_ROOT = 1.5
_STARTS_WITHOUT_BUDGET = 100
_NAMED_EDITS = 3


class Checks:
    """`now` are the details of this start, with its fingerprint."""

    def __init__(self, request: Request, now: Details, workers: Workers) -> None:
        self._request = request
        self._now = now
        self._workers = workers
        self.rechecker = Rechecker(request.problem, workers)
        self.policy = self.rechecker.policy

    @property
    def note(self) -> str | None:
        if self.rechecker.has_seen_noise and not self._request.problem.noisy:
            return (
                "A point gave other values when it was evaluated again. If that is noise, state noisy=True."
            )
        return None

    def count_in(self, ledger: Ledger) -> None:
        if calls := self.rechecker.take_calls():
            ledger.repeat(calls)

    def check_jacobian(self, before: Details | None) -> None:
        """Once for a run, and again after an edit."""
        is_known = before and is_unedited(before.fingerprint, self._now.fingerprint, "jacobian")
        if self._request.recheck and self._request.problem.jacobian and not is_known:
            check_jacobian(self.rechecker)

    def is_same_model(self, source: Details | None) -> bool:
        return is_unedited(source.fingerprint if source else None, self._now.fingerprint, "objective")

    def _edits_since(self, source: Details | None) -> list[str]:
        return edits(source.fingerprint if source else None, self._now.fingerprint, "objective")

    def _chosen(self, points: Points, typed: Mask, source: Details | None) -> list[Claim]:
        claims = Claims(self._request.problem.coordinates, points, typed, bool(self._edits_since(source)))
        return claims.along_the_front(1 if self.is_same_model(source) else _IF_EDITED)

    def _mismatch(self, claims: list[Claim], source: Details | None, fails_at_times: bool) -> Mismatch | None:
        mismatch = self.rechecker.first_mismatch(claims, fails_at_times)
        # Noise may be a rare piece of luck, which put the point on the front. A sample was not chosen for its values.
        if mismatch and self._request.problem.noisy and self.is_same_model(source):
            samples = self._samples_of(source)
            unchosen = self._chosen(samples, np.zeros(len(samples), bool), source)
            if unchosen and not self.rechecker.first_mismatch(unchosen, fails_at_times):
                return None
        return mismatch

    def _samples_of(self, source: Details | None) -> Points:
        spec = self._request.spec
        samples = (source and source.samples) or []
        values = np.full((len(samples), spec.width), np.nan)
        values[:, : spec.judged] = np.reshape([judged for _, judged in samples], (-1, spec.judged))
        return self.policy.screened(grade(spec, np.reshape([z for z, _ in samples], (-1, spec.n)), values))

    def check_stored(self, earlier: Outcome, has_nothing_to_do: bool) -> None:
        """Refuse to go on with a run whose values today's model does not give."""
        request = self._request
        is_same = self.is_same_model(earlier.details)
        is_requeued = os.environ.get("SLURM_RESTART_COUNT", "0") != "0"
        if not request.recheck or (is_same and (has_nothing_to_do or is_requeued)):
            return
        points = self._points_of(earlier)
        claims = self._chosen(
            points, are_given(request.problem.coordinates.to_user(points.X), earlier), earlier.details
        )
        mismatch = self._mismatch(claims, earlier.details, fails_at_times=earlier.n_failed > 0)
        if mismatch and mismatch.failure and is_same and has_outages(request.problem):
            mismatch = self._after_outage(claims, mismatch)
        if mismatch:
            edited = ", ".join(self._edits_since(earlier.details)[:_NAMED_EDITS])
            since = f" Edited since: {edited}." if edited else ""
            advice = "Mend that, and run this again." if mismatch.failure else request.way_on()
            raise InputError(
                f"The model has changed since the run in {request.path} stored its values: {mismatch}.{since} "
                f"Nothing there was changed. {advice}"
            )

    def _after_outage(self, claims: list[Claim], mismatch: Mismatch) -> Mismatch | None:
        """A simulator that has not been edited, and fails where it worked, is waited for as in mid-run."""
        outage = Outage(self._request.problem.outage_wait, self._workers.check_signals)
        while not outage.is_too_long:
            outage.pause()
            if self.rechecker.works_at(claims[0].z):
                return self.rechecker.first_mismatch(claims, fails_at_times=True)
        raise outage.stop(mismatch.failure)

    def _points_of(self, earlier: Outcome) -> Points:
        coordinates = self._request.problem.coordinates
        spec = coordinates.searched
        parts = [
            grade(spec, coordinates.to_search(table["X"]), np.array(table["values"], order="C"))
            for table in (earlier.tables.front, earlier.tables.least_violating)
            if table is not None
        ]
        best = self.policy.screened(Points.join([Points.empty(spec), *parts]))
        samples = self._samples_of(earlier.details)
        return Points.join([best, samples[~are_among(samples.X, best.X)]])

    def checked_initial(self, initial: Initial) -> tuple[Initial, str | None]:
        """The points as the run may use them, and a sentence if their values are not to be trusted."""
        spec = self._request.spec
        given = Measured.as_given({"X": initial.X, "values": initial.values}).points(spec)
        points = self.policy.screened(given)
        if (excluded := given.valid & ~points.valid).any():
            barred = int(excluded.sum()) - len(self.policy.admitted(initial.X[excluded]))
            counts = {
                "reused": int(points.valid.sum()),
                "barred": barred,
                "failed": int(excluded.sum()) - barred,
            }
            initial = initial._replace(
                counts=initial.counts | counts, more=initial.more | {"excluded": initial.X[excluded]}
            )
        if not (doubt := self._doubt_on(initial, points)):
            return initial, None
        budget = self._request.first_budget
        most = _STARTS_WITHOUT_BUDGET if budget is None else int(_STARTS_BY_ROOT * budget**0.5)
        least = 2 * spec.n + 4  # as many as a direct search scatters
        best = best_first(points, max(most, least), least)
        wanting = np.flatnonzero(~given.valid)
        self._request.drop_given_boxes()
        if not self._request.has_room_for(len(best) + len(wanting)):
            note = f"{doubt} The budget has no room to evaluate them, so they are left out."
            return initial.as_starts(wanting), note
        note = f"{doubt} So the rows are starts only, and the best are evaluated first."
        return initial.as_starts(np.array([*best, *wanting], np.int64)), note

    def _doubt_on(self, initial: Initial, points: Points) -> str | None:
        source = initial.details
        if source and source.disturbed:
            return "They come from a run whose calls disturbed each other."
        if not self._request.recheck:
            return None
        mismatch = self._mismatch(self._chosen(points, initial.typed, source), source, fails_at_times=False)
        return f"Today's model does not confirm them: {mismatch}." if mismatch else None

    def watch_for_disturbance(self, evaluator: Evaluator, given: Points) -> Callable[[], None]:
        """Have the front rechecked early in the run. Returns what rechecks it at the end."""
        problem = self._request.problem
        # A command has a directory for each call, and compiled code opens no file.
        is_safe = problem.external or is_compiled(problem.objective)
        if is_safe or problem.noisy or not self._request.recheck:
            return lambda: None
        disturbance = Disturbance(self.rechecker, given)
        ledger = evaluator.ledger
        best = evaluator.best_points

        def check() -> None:
            if self._workers.have_run_side_by_side:
                try:
                    disturbance.check(best.front() if len(best.front()) else best.kept())
                finally:
                    self.count_in(ledger)

        def check_early() -> None:
            if ledger.tally.calls >= EARLY and self._workers.deadline.has_progressed:
                evaluator.between_rounds = lambda: None
                check()

        evaluator.between_rounds = check_early
        return check
