"""Taking a method through its stages, from the beginning or by replaying the journal."""

import contextlib
import dataclasses
import logging
import math
from collections.abc import Generator, Iterator
from functools import cached_property, partial
from typing import TypeAlias, TypeVar

import numpy as np

from distmoo.api.run.history import recount
from distmoo.api.run.measured import Measured
from distmoo.api.run.request import Request
from distmoo.methods.base import IteratedMethod, Method, PointMethod, SetMethod, Staged, as_iterated
from distmoo.methods.own import proposals
from distmoo.model.arrays import Arrays
from distmoo.model.outcome import Status, Stop
from distmoo.model.points import Points
from distmoo.model.problem import runs_compiled
from distmoo.pareto.best import BestPoints
from distmoo.pareto.ordering import distinct_order
from distmoo.runtime.evaluation.asynchronous import Overlap
from distmoo.runtime.evaluation.cache import are_among
from distmoo.runtime.evaluation.driver import Driver
from distmoo.runtime.evaluation.evaluator import Evaluator, Rounds
from distmoo.runtime.evaluation.ledger import Ledger, Round, begin_counting
from distmoo.runtime.evaluation.outages import Outages, has_outages
from distmoo.runtime.evaluation.penalised import Penalties
from distmoo.runtime.evaluation.scheduler import Scheduler
from distmoo.runtime.evaluation.tally import Tally
from distmoo.runtime.sharding.stage import ShardedStage
from distmoo.runtime.sharding.steps import Steps
from distmoo.runtime.workers.workers import Workers
from distmoo.space.covering import Covering, covering_of
from distmoo.stage.context import Context, Stage
from distmoo.stage.findings import Findings
from distmoo.store.directory import RunDirectory
from distmoo.store.journal import Journal

_log = logging.getLogger("distmoo")
_T = TypeVar("_T")
Told: TypeAlias = Generator[Round | Overlap, None, _T]  # yields what waits for a user's values


class Execution:
    """Puts the runtime's parts together for one run. `run` makes the calls itself, and `told` hands them out."""

    def __init__(self, request: Request, directory: RunDirectory | None, workers: Workers) -> None:
        self._request = request
        self._directory = directory
        journal = directory.journal if directory else None
        problem = request.problem
        ledger = Ledger(problem.spec, request.budget, journal, listed=not runs_compiled(problem))
        self.evaluator = Evaluator(problem, ledger, BestPoints(problem.spec, request.epsilon))
        self._findings = Findings()
        self._point_findings = Findings()  # apart, since the others may lead to stored tables
        self.starts = Points.empty(problem.spec)
        self._given: Covering | None = None
        self._stage_number = 0
        self._others_follow = False
        self._doubts: list[str] = []  # of stages that others have followed
        self._unevaluated = np.empty((0, problem.spec.n))  # initial points that came without values
        self._outages: Outages | None = None
        self._workers = workers

        self._initial = journal.initial if journal else request.initial.arrays() if request.initial else None
        if self._initial:
            self._take_initial(self._initial)
        if journal:
            self._take_past(journal)
        self._use_cache(request.method)

    def _use_cache(self, method: Method) -> None:
        """The points of a `batch` must differ."""
        wanted = method.wants_cache()
        self.evaluator.use_cache(
            True if wanted is None and self._request.batch and as_iterated(method) else wanted
        )

    def _take_initial(self, initial: Arrays) -> None:
        spec = self._request.spec
        self._unevaluated = initial["X"][np.isnan(initial["values"][:, 0])]
        rows = Measured.as_given(initial)
        rows = rows.rows(rows.are_complete(spec))
        points = self.evaluator.take_known(rows.points(spec), rows.counts, rows.errors)
        chosen = initial["chosen"]
        self._add_starts(points if chosen.all() else points[are_among(points.X, initial["X"][chosen])])
        if "base" in initial:
            table = {"X": initial["box centres"], "depth": initial["box depths"]}
            self._given = Covering.from_table(table, spec.low, spec.high, initial["base"].tolist())

    def _take_past(self, journal: Journal) -> None:
        """The calls from before the method last began anew, which are not replayed."""
        tally = self.evaluator.ledger.tally
        tally.repeated = journal.unanswered
        for counts in journal.past_counts:
            tally.merge(Tally(**counts))
        if len(journal.past.number) or journal.past_counts or journal.past_found:
            called = recount(self._request.spec, journal.past, tally)
            numbered = journal.past.number[~journal.past.probe] >= 0
            called = called[called.valid | numbered]  # a failure in an outage is not its point's
            found = Points.join([called[:0], *journal.past_found])
            # A shard's best points are among the calls too, where the coordinator made those.
            for points in (called, found[~are_among(found.X, called.X)]):
                self._add_starts(self.evaluator.take_known(points))

    def _add_starts(self, points: Points) -> None:
        self.starts = Points.join([self.starts, points[points.valid]])

    @property
    def findings(self) -> Findings:
        """Of all stages so far."""
        self._findings.update(self._point_findings)
        return self._findings

    def run(self) -> str:
        """To the method's own end, which the sentence names, unless `Stop` is raised."""
        if self._initial or len(self.starts):
            self._scheduler.drive(self._evaluate_initial())
        ending = self._run(self._request.method)
        if self._request.problem.replicates > 1:
            self._announce()
            self._scheduler.drive(self.evaluator.confirm())
        return self._unless_in_doubt(ending)

    def told(self) -> Told[str]:
        yield from self._evaluate_initial()
        ending = yield from self._told(self._request.method)
        yield from self.evaluator.confirm()
        return self._unless_in_doubt(ending)

    def _unless_in_doubt(self, ending: str) -> str:
        if self._doubts:
            raise Stop(Status.DOUBTFUL, " ".join([ending, *self._doubts]))
        return ending

    def _evaluate_initial(self) -> Rounds[None]:
        self._announce()
        self._add_starts((yield from self.evaluator.rounds(self._unevaluated)))
        if averages := self.evaluator.averages:
            yield from self.evaluator.confirm()
            self.starts = averages.of(self.starts[distinct_order(self.starts.X)])

    def _run(self, method: Method) -> str:
        if isinstance(method, Staged):
            stages = method.stages_for(self._request.problem)
            for place, (part, _) in enumerate(stages):
                with self._within(stages, place):
                    self._run(part)
            return _all_have_run(stages)
        # Islands that share a cache go in lock-step, as any point method does.
        if isinstance(method, SetMethod) and (
            self.evaluator.cache is None or not isinstance(method, PointMethod)
        ):
            self.evaluator.penalties = None  # it would see only the calls that no shard makes
            best_points = self.evaluator.best_points
            return method.solve(
                ShardedStage(**vars(self._stage(self._findings)), best_points=best_points, _steps=self._steps)
            )
        if iterated := as_iterated(method):
            self._scheduler.advises = False
            self._warn_of_idle_workers(iterated)
            if not self._request.batch and iterated.is_asynchronous_on(self._request.problem, math.inf):
                return self._run_for_any_workers(iterated)
        return self._scheduler.drive(self._rounds(method))

    def _run_for_any_workers(self, method: IteratedMethod) -> str:
        """In step while the workers are few, and asynchronously from then on."""
        self._announce()
        iterations = method.overlapping(Context(self._point_stage(method)))
        in_step = iterations.in_turn(until=partial(self._overlaps_from_here, method))
        if self._scheduler.drive(self.evaluator.follow(in_step, fails_penalties=True)):
            return iterations.ending()
        return Overlap(Driver(iterations, self.evaluator), self.evaluator, self._outages).run(self._scheduler)

    def _overlaps_from_here(self, method: IteratedMethod) -> bool:
        """Workers may join at any time. A replay must change over at the same call, however many there are then."""
        ledger = self.evaluator.ledger
        journal = self._directory.journal if self._directory else None
        name = (
            f"{self._stage_number} overlaps, after {len(journal.past.number)} past calls" if journal else ""
        )
        if journal and name in journal.notes:
            return ledger.granted >= journal.notes[name]
        if ledger.is_replaying or not method.is_asynchronous_on(self._request.problem, self._workers.count):
            return False
        if journal:
            journal.settled(name, ledger.granted)
        return True

    def _warn_of_idle_workers(self, method: IteratedMethod) -> None:
        request = self._request
        size = method.round_size(request.batch)
        if not size and not method.is_asynchronous_on(request.problem, math.inf):
            size = method.points_at_once(request.spec)
        if size and not runs_compiled(request.problem) and size < (workers := self._workers.count):
            _log.warning(
                "Rounds of %d points leave %d of the %d workers idle. Give batch=%d, or use the default method "
                "without a batch.", size, workers - size, workers, workers,
            )  # fmt: skip

    def _rounds(self, method: Method) -> Rounds[str]:
        assert isinstance(method, PointMethod)
        self._announce()
        stage = self._point_stage(method)
        if (iterated := as_iterated(method)) and (size := iterated.round_size(stage.batch)):
            return Driver(iterated.overlapping(Context(stage)), self.evaluator).in_rounds(size)
        return self.evaluator.follow(proposals(method, stage), fails_penalties=method.is_built_in())

    def _told(self, method: Method) -> Told[str]:
        if isinstance(method, Staged):
            stages = method.stages_for(self._request.problem)
            for place, (part, _) in enumerate(stages):
                with self._within(stages, place):
                    yield from self._told(part)
            return _all_have_run(stages)
        if not (iterated := as_iterated(method)):
            return (yield from self._rounds(method))
        driver = Driver(iterated.overlapping(Context(self._point_stage(iterated))), self.evaluator)
        with contextlib.closing(Overlap(driver, self.evaluator)) as overlap:
            overlap.replay(is_told=True)
            while True:
                if not overlap.in_flight:
                    overlap.grant_batch(iterated.round_size(self._request.batch))
                if not overlap.in_flight:
                    return overlap.ending()
                yield overlap

    @contextlib.contextmanager
    def _within(self, stages: tuple[tuple[Method, int | None], ...], place: int) -> Iterator[None]:
        """One of several stages, which ends quietly where only its own evaluations are spent."""
        method, evaluations = stages[place]
        if place > 0:
            self._hand_over(with_boxes=stages[place - 1][0].leaves_boxes())
            self._use_cache(method)
        ledger = self.evaluator.ledger
        outer = ledger.allowance
        own = ledger.tally.calls + (evaluations or math.inf)
        ledger.allowance = min(outer, own)
        followed = self._others_follow
        self._others_follow = followed or place + 1 < len(stages)
        try:
            yield
        except Stop as stop:
            used_up = stop.status is Status.BUDGET_SPENT and own <= min(outer, ledger.budget)
            others_follow = stop.status in (Status.EXHAUSTED, Status.DOUBTFUL) and place + 1 < len(stages)
            if not (used_up or others_follow):
                raise
            if stop.status is Status.DOUBTFUL:
                self._doubts.append(f"Of the stage {method.method_name}: {stop.message}")
            elif used_up and isinstance(method, SetMethod) and method.has_own_end():
                self._doubts.append(
                    f"The stage {method.method_name} needs more than its {evaluations:,} evaluations, so its "
                    "covering is incomplete; give it more."
                )
        finally:
            ledger.allowance = outer
            self._others_follow = followed

    def _hand_over(self, with_boxes: bool) -> None:
        """The next stage starts from what has been found."""
        self._stage_number += 1
        self.starts = self.evaluator.best().kept()
        self.evaluator.remember(self.starts)
        findings = self.findings
        self._point_findings = Findings()
        self._given = None
        if with_boxes:
            self._given = covering_of(self._request.spec, findings.tables_now(), findings.base, findings.grid)

    def _stage(self, findings: Findings) -> Stage:
        request = self._request
        return Stage(
            problem=request.problem,
            seed=request.seed,
            number=self._stage_number,
            epsilon=self.evaluator.best_points.epsilon,
            batch=request.batch,
            starts=self.starts,
            starts_are_stray=self._stage_number == 0 and "stray" in (self._initial or {}),
            given=self._given,
            jacobians=self.evaluator.objective.jacobians if request.problem.jacobian else None,
            findings=findings,
            front=lambda: self._front(),
            may_end=lambda: self._may_end(),  # a bound method would lead a user's method to the runtime
        )

    def _point_stage(self, method: PointMethod) -> Stage:
        """To our own methods a point with a penalty has failed, and so is no start. The result keeps its values."""
        if self.evaluator.penalties is None:
            self.evaluator.penalties = Penalties(self._request.spec)
            self.evaluator.penalties.add(self.starts)
        stage = self._stage(self._point_findings)
        if not method.is_built_in():
            return stage
        starts = self.evaluator.as_shown(self.starts)
        return dataclasses.replace(stage, starts=starts[starts.valid])

    def _front(self) -> Points:
        """Without the points that have a penalty, unless all do."""
        front = self.evaluator.best().front()
        is_ordinary = self.evaluator.as_shown(front).valid
        return front[is_ordinary] if is_ordinary.any() else front

    def _may_end(self) -> bool:
        ledger = self.evaluator.ledger
        is_bounded = ledger.allowance < math.inf or (ledger.budget < math.inf and not self._others_follow)
        return not (is_bounded or ledger.is_replaying)

    def _announce(self) -> None:
        begin_counting(self._workers.progress, self.evaluator.ledger, "Evaluating")

    @cached_property
    def _scheduler(self) -> Scheduler:
        scheduler = Scheduler(self.evaluator, self._workers)
        if has_outages(self._request.problem):
            self._outages = Outages(self.evaluator, scheduler, self._workers.tick)
            scheduler.watched_completion = self._outages.complete
        return scheduler

    @property
    def first_excerpt(self) -> str:
        """What the first call has printed, if it failed."""
        return self._scheduler.first_excerpt if "_scheduler" in vars(self) else ""

    @cached_property
    def _steps(self) -> Steps:
        return Steps(self.evaluator, self._scheduler, self._workers, self._directory)


def _all_have_run(stages: tuple[tuple[Method, int | None], ...]) -> str:
    return f"All {len(stages)} stages have run."
