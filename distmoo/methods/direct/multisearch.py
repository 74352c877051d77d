"""The iterations of Direct MultiSearch (Custódio, Madeira, Vaz and Vicente 2011, Algorithm 2.1)."""

import numpy as np

from distmoo.methods.direct.confirming import Confirmation
from distmoo.methods.direct.iterates import Iterate, Iterates
from distmoo.methods.direct.model_step import ModelStep, Proposal
from distmoo.methods.direct.settings import MultisearchSettings
from distmoo.model.errors import InputError
from distmoo.model.outcome import Status, Stop
from distmoo.model.points import Points
from distmoo.model.search import Search, together
from distmoo.model.spec import Spec
from distmoo.model.threads import one_blas_thread
from distmoo.space.designs import scattered
from distmoo.space.polling import Directions, Mesh

_CREEPING = 1e-4  # a step size
_POLL_SHARE = 0.03  # evaluations for each of the model step's, while all of those succeed


class Multisearch:
    """The state of one run. Its iterations are generators, so they can run in lock-step or overlap."""

    def __init__(
        self,
        settings: MultisearchSettings,
        spec: Spec,
        rng: np.random.Generator,
        confirmation: Confirmation | None = None,
    ) -> None:
        self._settings = settings
        self._spec = spec
        self._rng = rng
        self._mesh = Mesh(spec, settings.scaled)
        self._directions = Directions(settings.poll, len(self._mesh.free), rng)
        tolerance = settings.tolerance or 0.0
        if spec.size < np.inf and not spec.whole_powers:  # whole numbers alone have no use for steps below 1
            tolerance = max(tolerance, min(0.5 / self._mesh.unit.max(), settings.step))
        self.iterates = Iterates(
            spec.k, settings.step, tolerance, settings.order == "spread", settings.select == "single"
        )
        self._expand = settings.expand or (
            2.0 if settings.poll == "random" or settings.step_per_direction else 1.0
        )
        self._polling: list[Iterate] = []
        self._may_explore = settings.explore
        self._confirmation = confirmation
        self._may_confirm = True
        self._model = ModelStep(spec, rng, settings.gaussian) if settings.model else None
        self._poll_size = 2 * len(spec.ordered) + spec.span[spec.choice].sum()
        self._poll_debt = 0.0  # evaluations owed to the poll
        self._model_success = 1.0  # the share of recent proposals that entered the list

    def begin_in_step(self) -> Search[None] | None:
        """One iteration around each of several centres, in lock-step. None once there is nothing to do."""
        if first := self._begin(self._settings.batch):
            more = [self._begin_poll() for _ in range((self._settings.centres or 1) - 1)]
            return _all_of([first, *filter(None, more)])
        return None

    def learn(self, points: Points) -> None:
        """Of points from elsewhere."""
        self._may_confirm |= bool(self._offer(points, self._settings.step))

    def ending(self) -> str:
        message = f"Every step size fell below the tolerance of {self._settings.tolerance:g}."
        if self._confirmation and self._confirmation.doubt:
            raise Stop(Status.DOUBTFUL, f"{message} {self._confirmation.doubt}")
        return message

    def start(self, starts: Points) -> Search[None]:
        """Fill the list from the given points, or else from the chosen design (§6.1)."""
        settings = self._settings
        spec = self._spec
        if len(starts):
            self._offer(starts, settings.step)
            return
        count = settings.starts or spec.n
        if settings.start == "lhs":
            X = scattered(spec, self._rng, count)
        elif settings.start == "random":
            X = spec.from_unit(self._rng.random((count, spec.n)))
        else:
            shares = (
                np.arange(count) / (count - 1) if settings.start == "line" and count > 1 else np.array([0.5])
            )
            X = spec.low + shares[:, None] * spec.span
        self._offer((yield self._mesh.snap(X)), settings.step)

    def _begin(self, proposals_at_once: int) -> Search[None] | None:
        """The next iteration, or None if the search has converged or must wait for polls under way."""
        if self._confirmation and self._may_confirm and self._is_creeping():
            return self._confirm(self._confirmation)
        if self._model and self._poll_debt < self._poll_size:
            members = self.iterates.members()
            with one_blas_thread():
                proposals = [
                    self._model.propose(members, self.iterates.feasible) for _ in range(proposals_at_once)
                ]
            if any(proposals):
                return self._model_step(self._model, list(filter(None, proposals)))
        self._poll_debt = 0
        if poll := self._begin_poll():
            return poll
        if len(self.iterates) == 0 or (self._may_explore and not self._polling):
            self._may_explore = False
            return self._explore()
        if self._confirmation and self._may_confirm and not self._polling:
            return self._confirm(self._confirmation)
        return None

    def _is_creeping(self) -> bool:
        """Whether one point is left with tiny steps beside a constraint, where polls can gain a hair for ever."""
        spec = self._spec
        if spec.judged == spec.k or len(self.iterates) != 1 or self._polling:
            return False
        return self.iterates.members()[0].step < _CREEPING

    def begin_eagerly(self) -> Search[None] | None:
        """An iteration beside others. Rather than wait, it polls a busy centre in a new direction."""
        if (iteration := self._begin(1)) or not self._polling:
            return iteration
        return self._extra_poll(
            next((centre for centre in self._polling if centre.listed), self._polling[-1])
        )

    def _begin_poll(self) -> Search[None] | None:
        centre = self.iterates.take() if len(self._mesh.free) else None
        if centre is None:
            return None
        self._polling.append(centre)
        return self._iteration(centre)

    def _explore(self) -> Search[None]:
        """Try scattered points: where no start has worked, and before ending on what may be a local front."""
        X = scattered(
            self._spec, self._rng, 10 * self._spec.n + 20 if len(self.iterates) else 2 * self._spec.n + 4
        )
        entered = self._offer((yield self._mesh.snap(X)), self._settings.step)
        self._may_explore |= self._settings.explore and bool(entered)
        self._may_confirm |= bool(entered)

    def _confirm(self, confirmation: Confirmation) -> Search[None]:
        self._may_confirm = False
        members = self.iterates.members()
        ends = np.argmin([member.f for member in members], axis=0)
        confirmation.doubt = ""
        for better in (
            yield from together([confirmation.better_than(members[j].x, i) for i, j in enumerate(ends)])
        ):
            if better is not None and self._offer(better, self._settings.step):
                self._may_confirm = True

    def _iteration(self, centre: Iterate) -> Search[None]:
        if not (self._settings.search and self.iterates.feasible and (yield from self._search_step(centre))):
            yield from self._poll_step(centre)
        self._polling.remove(centre)
        self.iterates.release(centre)

    def _model_step(self, model: ModelStep, proposals: list[Proposal]) -> Search[None]:
        """The poll always gets its share, and more while the models fail, so its guarantee stands."""
        points = yield np.array([proposal.x for proposal in proposals])
        for row, proposal in enumerate(proposals):
            model.pending.remove(proposal)
            centre = proposal.centre
            step = centre.step if centre else self._settings.step
            entered = self._offer(points[row : row + 1], step, self._margin(step))
            for member in entered.values():
                member.reach = min(1.3 * proposal.reach, 0.5)
            if centre and not entered:
                centre.reach = 0.6 * centre.reach if centre.reach > 1e-6 else 0.25
            if not model.is_global:
                self._model_success += 0.02 * (bool(entered) - self._model_success)
                self._poll_debt += _POLL_SHARE / max(self._model_success, _POLL_SHARE)

    def _offer(self, points: Points, step: float, margin: float = 0.0) -> dict[int, Iterate]:
        if self._model:
            self._model.learn(points)
        return self.iterates.offer(points, step, margin)

    def _search_step(self, centre: Iterate) -> Search[bool]:
        members = self.iterates.members()
        spec = self._spec
        X = np.array([m.x for m in members])
        F = np.array([m.f for m in members]) * spec.signs[: spec.k]
        assert self._settings.search
        proposed = self._settings.search(X, F, centre.x.copy(), centre.step * self._mesh.unit, self._rng)
        trials = np.array([] if proposed is None else proposed, dtype=float)
        if trials.size == 0:
            return False
        if trials.shape[-1:] != (spec.n,) or not np.isfinite(trials).all():
            raise InputError(
                f"The search step returned {proposed!r:.80}; return rows of {spec.n} finite numbers."
            )
        points = yield spec.repair(trials.reshape(-1, spec.n))
        entered = self._offer(points, self._grown(centre), self._margin(centre.step))
        if entered:
            centre.step = self._grown(centre)
        return bool(entered)

    def _poll_step(self, centre: Iterate) -> Search[None]:
        settings = self._settings
        directions = self._directions.draw()
        X, ways = self._mesh.around(centre.x, directions * np.reshape(centre.step * centre.shares, (-1, 1)))
        if self._spec.choices:  # these count as further directions
            others = self._mesh.alternatives(centre.x)
            X = np.vstack([X, self._rng.permutation(others)])
            ways = np.append(ways, len(directions) + np.arange(len(others)))
        entered: dict[int, Iterate] = {}
        size = 1 if settings.opportunistic else max(len(X), 1)
        tried = 0
        while tried < len(X) and not entered:
            found = self._offer(
                (yield X[tried : tried + size]), self._grown(centre), self._margin(centre.step)
            )
            entered = {int(ways[tried + row]): new for row, new in found.items()}
            tried = tried + size
        if not entered:
            centre.step *= settings.contract
            return
        entered = {way: new for way, new in entered.items() if way < len(directions)}
        if not entered:
            return
        self._directions.won(directions[next(iter(entered))])
        centre.step = self._grown(centre)
        if settings.step_per_direction:  # a direction that failed shrinks, although the poll succeeded
            factors = np.ones(len(directions)) / self._expand
            factors[ways[:tried][ways[:tried] < len(directions)]] *= settings.contract
            factors[list(entered)] = 1.0
            shares = centre.shares * factors
            for member in (centre, *entered.values()):
                member.step = member.step * shares.max()
                member.shares = np.maximum(shares / shares.max(), 2.0**-10)

    def _extra_poll(self, centre: Iterate) -> Search[None]:
        X, _ = self._mesh.around(centre.x, self._directions.draw("random")[:1] * centre.step)
        self._offer((yield X), centre.step, self._margin(centre.step))

    def _grown(self, centre: Iterate) -> float:
        return min(centre.step * self._expand, 1.0 if self._settings.scaled else np.inf)

    def _margin(self, step: float) -> float:
        return self._settings.sufficient_decrease * step**2


def _all_of(searches: list[Search[None]]) -> Search[None]:
    yield from together(searches)
