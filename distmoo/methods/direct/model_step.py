"""A search step that proposes what local models of the evaluations so far expect the most from.

Each proposal has an errand: to close a gap of the front, to push one of its ends, or to improve a point far
from the known Pareto set. All coordinates are those of the free variables, as shares of their ranges.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from distmoo.methods.direct.iterates import Iterate
from distmoo.methods.direct.surrogate import Surrogate, squared_distances, terms
from distmoo.model.arrays import Floats
from distmoo.model.points import Points
from distmoo.model.spec import Spec
from distmoo.pareto.gains import extent, gains

_ENDS, _AFAR = 0.15, 0.2  # shares of the errands
_GENERATIONS, _CHILDREN, _ELITE = 8, 60, 12
_MOST_POINTS = 180  # in one model, unless its polynomial needs more
_MOST_MEMBERS = 400  # of the front, that one proposal is weighed against
_BEYOND = 0.15  # of the front's range: how far past its nadir a gain still counts


@dataclass(eq=False)
class Proposal:
    x: Floats
    expected: Floats
    centre: Iterate | None
    reach: float


@dataclass
class _Errand:
    x: Floats
    reach: float
    centre: Iterate | None
    worth: Callable[[Floats], Floats]  # of predicted objectives, in shares of the front's range


class ModelStep:
    def __init__(self, spec: Spec, rng: np.random.Generator) -> None:
        self._spec, self._rng, self._free = spec, rng, spec.free
        self._low, self._span = spec.low[self._free], spec.span[self._free]
        self._valid, self._failed = Points.empty(spec), np.empty((0, len(self._free)))
        self._known = self._unit(self._valid.X)
        self._fresh: list[Points] = []
        self.pending: list[Proposal] = []

    def learn(self, points: Points) -> None:
        self._fresh.append(points)

    def propose(self, members: list[Iterate], feasible: bool) -> Proposal | None:
        """None if there is too little to go by, or nothing new to try."""
        if self._fresh:
            fresh, self._fresh = Points.join(self._fresh), []
            self._valid = Points.join([self._valid, fresh[fresh.valid]])
            self._known = self._unit(self._valid.X)
            self._failed = np.vstack([self._failed, self._unit(fresh.X[~fresh.valid])])
        if len(self._valid) <= len(self._free) + 1 or not members or len(self._free) == 0:
            return None
        if len(members) > _MOST_MEMBERS:
            members = self._some(members)
        known, others = self._known, self._unit(np.array([member.x for member in members]))
        errand = self._errand(members, known, others) if feasible else self._towards_feasibility(members[0])
        with np.errstate(all="ignore"):
            try:
                proposal = self._optimise(errand, known, others)
            except np.linalg.LinAlgError:
                return None
        self.pending += [proposal] if proposal else []
        return proposal

    def _some(self, members: list[Iterate]) -> list[Iterate]:
        """Of a large front: its ends, and the members around one that is drawn by its reach."""
        F = np.concatenate([member.f for member in members]).reshape(len(members), -1)
        reach = np.array([member.reach for member in members])
        chosen = F[self._rng.choice(len(F), p=reach / reach.sum())]
        nearest = np.argsort(abs((F - chosen) / (np.ptp(F, axis=0) + 1e-300)).max(axis=1))[:_MOST_MEMBERS]
        return [members[i] for i in np.union1d(nearest, [F.argmin(axis=0), F.argmax(axis=0)])]

    def _towards_feasibility(self, centre: Iterate) -> _Errand:
        return _Errand(self._unit(centre.x), centre.reach, centre, lambda F: np.zeros(len(F)))

    def _errand(self, members: list[Iterate], known: Floats, others: Floats) -> _Errand:
        rng, k, F = self._rng, self._spec.k, np.array([member.f for member in members])
        ideal, scale = F.min(axis=0), extent(F)
        if len(F) <= k or not scale.all():
            scale = np.maximum(scale, np.quantile(self._valid.F, 0.3, axis=0) - ideal)
            scale = np.where(scale > 0, scale, 1.0)
        draw, front = rng.random(), (F - ideal) / scale
        if draw < _AFAR:
            w = rng.dirichlet(np.ones(k)) + 0.01
            afar = squared_distances(known, others[:100]).min(axis=1) > rng.uniform(0.05, 0.3) ** 2
            merit = (((self._valid.F - ideal) / scale) / w).max(axis=1)
            best = np.lexsort((merit, self._valid.violation, ~afar))[0]
            return _Errand(
                known[best], 2 ** -rng.uniform(0, 4), None, lambda F: -((F - ideal) / scale / w).max(axis=1)
            )
        if draw < _AFAR + _ENDS or k == 1:
            w = np.eye(k)[rng.integers(k)] + 10 ** -rng.uniform(1, 3)
            centre = members[int((front @ w).argmin())]
            return _Errand(self._unit(centre.x), centre.reach, centre, lambda F: -(F - ideal) / scale @ w)
        reach = np.array([member.reach for member in members])
        odds = (np.maximum(gains(front, front, 1 + _BEYOND, own=True), 0) + 1e-12) * np.sqrt(reach)
        centre = members[rng.choice(len(odds), p=odds / odds.sum())]
        front = np.vstack([front, *((proposal.expected - ideal) / scale for proposal in self.pending)])

        def worth(F: Floats) -> Floats:
            return gains((F - ideal) / scale, front, 1 + _BEYOND, own=False)

        return _Errand(self._unit(centre.x), centre.reach, centre, worth)

    def _optimise(self, errand: _Errand, known: Floats, others: Floats) -> Proposal | None:
        """A small evolution strategy on the model, within the errand's reach."""
        rng, spec, n, x = self._rng, self._spec, len(self._free), errand.x
        size = int(
            min(
                (terms(n) + 2 * n) * 2 ** rng.uniform(0.3, 1 + 8 * errand.reach),
                max(_MOST_POINTS, 2 * terms(n)),
            )
        )
        rows = np.argsort(((known - x) ** 2).sum(axis=1), kind="stable")[:size]
        model, values = Surrogate(known[rows], self._valid.values[rows]), self._valid.values[rows]
        spreads = np.median(abs(values[:, spec.k :]), axis=0) + 1e-300
        low, high = np.maximum(x - errand.reach, 0), np.minimum(x + errand.reach, 1)
        taken = np.vstack([known[rows], *(self._unit(proposal.x) for proposal in self.pending)]) - x
        failed = self._failed[np.argsort(((self._failed - x) ** 2).sum(axis=1), kind="stable")[:size]] - x
        apart, safety = (errand.reach * 10 ** -rng.uniform(1.3, 2.5)) ** 2, 10 ** -rng.uniform(2, 4)

        def score(U: Floats) -> Floats:
            predicted, nearest = model(U), squared_distances(U - x, taken).min(axis=1)
            excess = predicted[:, spec.k :] / spreads
            excess[:, : len(spec.constraints)] = np.maximum(excess[:, : len(spec.constraints)] + safety, 0)
            barred = (nearest < apart) | (
                squared_distances(U - x, failed).min(axis=1, initial=np.inf) < nearest
            )
            scores = errand.worth(predicted[:, : spec.k]) - 10 * abs(excess).sum(axis=1)
            return np.where(barred | np.isnan(scores), -np.inf, scores)

        # Lines between nearby members often stay on the Pareto set, however narrow its valley is.
        nearby = others[np.argsort(((others - x) ** 2).sum(axis=1), kind="stable")[:10]]
        a, b = nearby[rng.integers(len(nearby), size=(2, _CHILDREN))]
        steps = (
            rng.normal(size=(2 * _CHILDREN, n))
            * errand.reach
            * 10 ** -rng.uniform(0, 1.5, (2 * _CHILDREN, 1))
        )
        steps *= rng.random(steps.shape) < rng.uniform(1 / n, 1.5, (len(steps), 1))
        U, elite, best = (
            np.vstack([x + steps, a + rng.uniform(-1, 1, (_CHILDREN, 1)) * (b - a)]),
            known[:0],
            np.empty(0),
        )
        for _ in range(_GENERATIONS + n // 2):
            U = np.clip(U, low, high)
            U = self._unit(self._point(U)) if spec.integer.any() else U
            elite, best = np.vstack([elite, U]), np.append(best, score(U))
            order = np.argsort(-best, kind="stable")[: _ELITE + n]
            elite, best = elite[order], best[order]
            mixing = rng.normal(size=(_CHILDREN, len(elite))) * 2 ** rng.uniform(-1.5, 1, (_CHILDREN, 1))
            U = elite[rng.integers(3, size=_CHILDREN)] + mixing @ (elite - elite.mean(axis=0)) / np.sqrt(
                len(elite)
            )
        if best[0] == -np.inf:
            return None
        return Proposal(
            self._point(elite[:1])[0],
            np.nan_to_num(model(elite[:1])[0, : spec.k]),
            errand.centre,
            errand.reach,
        )

    def _unit(self, X: Floats) -> Floats:
        return (X[..., self._free] - self._low) / self._span

    def _point(self, U: Floats) -> Floats:
        X = np.tile(self._spec.low, (len(U), 1))
        X[:, self._free] += U * self._span
        return self._spec.repair(X)
