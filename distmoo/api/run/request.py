"""What a user asks of a run, checked before anything is spent or written."""

from dataclasses import asdict, replace
from typing import Any

from distmoo.api.run.initial import read_initial
from distmoo.methods.base import Method, advice_on
from distmoo.methods.default import Default
from distmoo.methods.own import own_searches
from distmoo.model import checks
from distmoo.model.errors import InputError
from distmoo.model.machine import Limits
from distmoo.model.outcome import Details, Outcome, Setup
from distmoo.model.problem import Problem
from distmoo.pareto.archives import Archive
from distmoo.pareto.epsilon import read_epsilon
from distmoo.runtime.workers.deadline import Deadline
from distmoo.runtime.workers.placement import Placement
from distmoo.store.directory import as_path
from distmoo.store.record import differences, has_run, read_record
from distmoo.usercode.fingerprint import Fingerprint, fingerprint


class Request:
    def __init__(
        self,
        problem: Problem,
        method: Method | None,
        *,
        seed: Any,
        run_dir: Any,
        progress: Any,
        workers: Any = None,
        cluster: Any = None,
        budget: Any = None,
        batch: Any = None,
        epsilon: Any = None,
        initial: Any = None,
        archive: Any = None,
        time_limit: Any = None,
        callback: Any = None,
        recheck: Any = True,
        elsewhere: Any = False,  # the run is for a cluster, whose programs and memory cannot be seen from here
    ) -> None:
        if not isinstance(problem, Problem):
            raise InputError(
                f"problem is {problem!r}; give a Problem(objective, bounds), or problems.get(name)."
            )
        method = Default() if method is None else method
        if not isinstance(method, Method):
            raise InputError(f"method is {method!r}; {advice_on(method)}.")
        self.path = None if run_dir is None else as_path("run_dir", run_dir)
        stored = read_record(self.path)[0] if self.path and has_run(self.path) else None
        self.problem = problem
        self.spec = problem.spec
        self.deadline = Deadline(None if time_limit is None else checks.seconds("time_limit", time_limit))
        self.callback = None if callback is None else checks.function("callback", callback)
        self.budget = None if budget is None else checks.whole("budget", budget)
        self.batch = None if batch is None else checks.whole("batch", batch)
        self.seed = checks.whole("seed", seed, 0)
        self.epsilon = read_epsilon(epsilon, self.spec.k)
        if archive is not None and not isinstance(archive, Archive):
            raise InputError(
                f"archive is {archive!r}; give a TightArchive, NearlyOptimalArchive or FrontArchive."
            )
        self.archive = archive
        if archive is not None:
            self.epsilon = archive.check_problem(self.spec, self.epsilon)
        self.progress = None if progress is None else checks.flag("progress", progress)
        self.recheck = checks.flag("recheck", recheck)
        self.initial = None if initial is None else read_initial(initial, problem)
        self.placement = Placement(problem, workers, cluster, self.path, elsewhere)
        # What a method derives from the budget, it derives from the first, so that a larger one replays.
        same = stored and stored.setup.method["name"] == method.method_name
        self.first_budget = stored.details.first_budget if stored and same else self.budget
        self._asked = method
        self.method = method.resolved(problem, self.first_budget)
        unpaid = self.initial.counts["to evaluate"] if self.initial else 0
        resumed = stored.details if stored and stored.setup.initial else None
        self._has_boxes = bool(self.initial.boxes if self.initial else resumed and resumed.initial_boxes)
        self._limits = Limits(
            self.budget,
            2**62 if elsewhere else self.placement.memory(),
            bool(self.initial or resumed),
            self._has_boxes,
            self.epsilon is not None,
            None if elsewhere else self.placement.disk(),
        )
        self._check_method(unpaid)
        if self.budget is None and not (self.method.has_own_end() or time_limit or callback):
            raise InputError(f"{type(method).__name__} has no end of its own; give a budget.")
        if self.budget is not None and self.budget < problem.replicates and not self.initial:
            raise InputError(
                f"budget is {self.budget}, and one point needs {problem.replicates} replicates; give more."
            )

    def _check_method(self, unpaid: int) -> None:
        """With the budget that is left after so many initial points."""
        room = None if self.budget is None else max(self.budget - unpaid, 0)
        self.method.check_problem(self.problem, self._limits._replace(budget=room))

    def drop_given_boxes(self) -> None:
        """Refuses a method that needs them."""
        self._limits = self._limits._replace(has_boxes=False)
        self._check_method(0)

    def has_room_for(self, unpaid: int) -> bool:
        try:
            self._check_method(unpaid)
        except InputError:
            return False
        return True

    def fingerprint(self) -> Fingerprint:
        return fingerprint(self.problem, own_searches(self.method, self.problem))

    def blank_outcome(self) -> Outcome:
        external = self.problem.external
        setup = Setup(
            problem=self.problem.builtin_name,
            command=external.to_json() if external else None,
            noisy=self.problem.noisy,
            method=self._asked.to_json(),
            seed=self.seed,
            archive=None if self.archive is None else self.archive.to_json(),
            epsilon=None if self.epsilon is None else self.epsilon.to_json(),
            initial=self.initial.digest() if self.initial else None,
            replicates=self.problem.replicates,
        )
        details = Details(
            method=self.method.to_json(),
            revision=self.method.revision,
            optimises=self.method.optimises,
            first_budget=self.first_budget,
            title=self.problem.title,
            initial_boxes=self._has_boxes,
            fingerprint=self.fingerprint(),
        )
        return Outcome(self.problem.coordinates.stated, setup, details)

    def check_same_run(self, earlier: Outcome, now: Outcome) -> None:
        """`initial` may be left out on resuming, since the journal has its points."""
        if any(limit.is_declared_constraint for limit in earlier.spec.limits):
            raise InputError(
                f"The run in {self.path} has the limits of a Command, whose columns hold the excess, and cannot go "
                f"on. {self.way_on()}"
            )
        asked = replace(now.setup, initial=now.setup.initial or earlier.setup.initial)
        changes = [
            *differences(earlier.spec.to_json(whole=True), now.spec.to_json(whole=True)),
            *differences(asdict(earlier.setup), asdict(asked)),
        ]
        if changes:
            raise InputError(f"{self.path} holds another run: {'; '.join(changes[:5])}. {self.way_on()}")

    def way_on(self) -> str:
        return (
            f"Choose another directory. To start from the points there, add initial={str(self.path)!r} (--initial on "
            "the command line)."
        )
