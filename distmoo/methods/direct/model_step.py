"""A search step that proposes what local models of the evaluations so far expect the most from.

A proposal is made in three steps: choose a subproblem, fit a model around its centre, and optimise on that model.
All coordinates are those of the free variables, as shares of their ranges.
"""

from dataclasses import dataclass

import numpy as np

from distmoo.methods.direct.acquisition import Acquisition, maximise
from distmoo.methods.direct.evaluated import Evaluated
from distmoo.methods.direct.improvement import Improvement, Processes
from distmoo.methods.direct.iterates import Iterate
from distmoo.methods.direct.subproblems import Region, choose_subproblem, towards_feasibility
from distmoo.model.arrays import Floats
from distmoo.model.points import Points
from distmoo.model.spec import Spec
from distmoo.pareto.frame import Frame

_LOCAL_TURN = 4  # among the global proposals, since a quadratic is the better model of a smooth valley
_MOST_OBJECTIVES = 3  # for the expected hypervolume, whose boxes multiply with them
_CANDIDATES = 150  # of each kind
_MOST_MEMBERS = 400  # of the front, that one proposal is weighed against


@dataclass(eq=False)
class Proposal:
    x: Floats
    expected: Floats  # its objectives, by the model
    centre: Iterate | None
    reach: float


class ModelStep:
    def __init__(self, spec: Spec, rng: np.random.Generator, gaussian: int) -> None:
        self._spec = spec
        self._rng = rng
        self._evaluated = Evaluated(spec)
        self._gaussian = gaussian if spec.k <= _MOST_OBJECTIVES and not spec.equalities else 0
        self._proposals = 0
        self._processes = Processes(self._evaluated)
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
        self._proposals += 1
        propose = (
            self._by_processes if self.is_global and self._proposals % _LOCAL_TURN else self._by_a_local_model
        )
        with np.errstate(all="ignore"):
            try:
                proposal = propose(members, places, feasible)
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
        distances = abs((F - drawn) / Frame.around(F).scale).max(axis=1)
        ends = [F.argmin(axis=0), F.argmax(axis=0)]
        return [members[i] for i in np.union1d(np.argsort(distances)[:_MOST_MEMBERS], ends)]

    @property
    def is_global(self) -> bool:
        """Whether most proposals still come from Gaussian processes of all the evaluations."""
        return len(self._evaluated.valid) + len(self._evaluated.failed_features) < self._gaussian

    def _by_processes(self, members: list[Iterate], places: Floats, feasible: bool) -> Proposal | None:
        evaluated = self._evaluated
        spec = self._spec
        rng = self._rng
        front = np.array([member.f for member in members]) if feasible else np.empty((0, spec.k))
        waiting = evaluated.to_unit(np.reshape([proposal.x for proposal in self.pending], (-1, spec.n)))
        improvement = Improvement(evaluated, self._processes, front, waiting)
        candidates = evaluated.to_unit(evaluated.from_unit(_all_over(places, rng)))
        region = Region(candidates[improvement(candidates).argmax()], 0.5)
        best = maximise(improvement, evaluated, region, np.vstack([region.place, places]), rng)
        if best is None:
            return None
        return Proposal(
            evaluated.from_unit(best)[0], improvement.expected(evaluated.features(best))[0], None, 0.2
        )

    def _by_a_local_model(self, members: list[Iterate], places: Floats, feasible: bool) -> Proposal | None:
        evaluated = self._evaluated
        if feasible:
            believed = [proposal.expected for proposal in self.pending]
            subproblem = choose_subproblem(evaluated, members, places, believed, self._rng)
        else:
            subproblem = towards_feasibility(members[0], places[0])
        waiting = [evaluated.to_unit(proposal.x) for proposal in self.pending]
        acquisition = Acquisition(evaluated, subproblem, waiting, self._rng)
        best = maximise(acquisition, evaluated, subproblem, places, self._rng)
        if best is None:
            return None
        expected = np.nan_to_num(acquisition.model(evaluated.features(best))[0, : self._spec.k])
        return Proposal(evaluated.from_unit(best)[0], expected, subproblem.centre, subproblem.reach)


def _all_over(members: Floats, rng: np.random.Generator) -> Floats:
    """Places anywhere, between members, and a step in a few variables from them. Many lie on or beyond a bound."""
    shape = _CANDIDATES, members.shape[1]
    one, other = members[rng.integers(len(members), size=(2, _CANDIDATES))]
    steps = rng.normal(size=shape) * (rng.random(shape) < 0.5) * 10 ** -rng.uniform(0, 1.5, (_CANDIDATES, 1))
    between = one + rng.random((_CANDIDATES, 1)) * (other - one)
    return np.vstack([rng.uniform(-0.2, 1.2, shape), between, one + steps])
