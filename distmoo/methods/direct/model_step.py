"""A search step that proposes what local models of the evaluations so far expect the most from.

A proposal is made in three steps: choose a subproblem, fit a model around its centre, and optimise on that model.
All coordinates are those of the free variables, as shares of their ranges.
"""

from dataclasses import dataclass

import numpy as np

from distmoo.methods.direct.acquisition import Acquisition, maximise
from distmoo.methods.direct.evaluated import Evaluated
from distmoo.methods.direct.iterates import Iterate
from distmoo.methods.direct.subproblems import Subproblem, choose_subproblem, towards_feasibility
from distmoo.model.arrays import Floats
from distmoo.model.points import Points
from distmoo.model.spec import Spec

_MOST_MEMBERS = 400  # of the front, that one proposal is weighed against


@dataclass(eq=False)
class Proposal:
    x: Floats
    expected: Floats  # its objectives, by the model
    centre: Iterate | None
    reach: float


class ModelStep:
    def __init__(self, spec: Spec, rng: np.random.Generator) -> None:
        self._spec = spec
        self._rng = rng
        self._evaluated = Evaluated(spec)
        self.pending: list[Proposal] = []  # proposed, and not yet evaluated

    def learn(self, points: Points) -> None:
        self._evaluated.add(points)

    def propose(self, members: list[Iterate], feasible: bool) -> Proposal | None:
        """None if there is too little to go by, or nothing new to try."""
        evaluated = self._evaluated
        evaluated.update()
        n = len(self._spec.free)
        if len(evaluated.valid) <= n + 1 or not members or n == 0:
            return None
        if len(members) > _MOST_MEMBERS:
            members = self._some_of(members)
        places = evaluated.to_unit(np.array([member.x for member in members]))
        if feasible:
            expected = [proposal.expected for proposal in self.pending]
            subproblem = choose_subproblem(evaluated, members, places, expected, self._rng)
        else:
            subproblem = towards_feasibility(members[0], places[0])
        with np.errstate(all="ignore"):
            try:
                proposal = self._solve(subproblem, places)
            except np.linalg.LinAlgError:
                return None
        if proposal:
            self.pending.append(proposal)
        return proposal

    def _some_of(self, members: list[Iterate]) -> list[Iterate]:
        """Of a large front: its ends, and the members around one that is drawn by its reach."""
        F = np.concatenate([member.f for member in members]).reshape(len(members), -1)
        reach = np.array([member.reach for member in members])
        drawn = F[self._rng.choice(len(F), p=reach / reach.sum())]
        distances = abs((F - drawn) / (np.ptp(F, axis=0) + 1e-300)).max(axis=1)
        ends = [F.argmin(axis=0), F.argmax(axis=0)]
        return [members[i] for i in np.union1d(np.argsort(distances)[:_MOST_MEMBERS], ends)]

    def _solve(self, subproblem: Subproblem, places: Floats) -> Proposal | None:
        evaluated = self._evaluated
        waiting = [evaluated.to_unit(proposal.x) for proposal in self.pending]
        acquisition = Acquisition(evaluated, subproblem, waiting, self._rng)
        best = maximise(acquisition, places, self._rng)
        if best is None:
            return None
        expected = np.nan_to_num(acquisition.model(evaluated.features(best))[0, : self._spec.k])
        return Proposal(evaluated.from_unit(best)[0], expected, subproblem.centre, subproblem.reach)
