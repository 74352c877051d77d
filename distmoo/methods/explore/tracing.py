"""Growing a family from one of its nodes, by predictor and corrector."""

import itertools
import math

import numpy as np

from distmoo.methods.explore.confirming import poll
from distmoo.methods.explore.graph import DROPPED, Graph, Node
from distmoo.methods.explore.identity import are_joined, are_level, distance, touching
from distmoo.methods.explore.joining import Joiner
from distmoo.methods.explore.model import PRECISION, Model
from distmoo.methods.explore.predicting import Branch, predictor
from distmoo.methods.explore.programme import Aim, Step
from distmoo.methods.explore.samples import Sampler
from distmoo.methods.explore.solver import Solver
from distmoo.model.arrays import Floats
from distmoo.model.search import Search

_LEAST_SAG = 0.005  # of a new link's length
_COVERED = 0.55  # of a step: a target with a node this near is not tried
_SAME_PLACE = 0.1  # of that
_TWINS = 4  # near nodes that are compared with a target

_SHORTEST_ON_A_SURFACE = 0.1  # of the spacing; finer steps would multiply along its rim
_SHORTEST_ON_A_CURVE = 3 * PRECISION
_SHRINKING = 2.5  # of a step that has failed
_WANTED_MISS = 0.2  # of a step, by which the predictor should miss; the next step is stretched to that
_STRETCH = (0.6, 2.0)  # the least and the most; on a surface steps shrink only by failing
_TRUSTED_MISS = 0.25  # of a step: with less, and fitting slopes, the link needs no probe
_SHORT = 0.3  # of the spacing: a longer link is not made unless an optimum is found along it
_STRAYING = 4  # times the step: how far a corrector may go
_NUDGE = (10, 0.03)  # times the precision, but at most this share of the step

_LINKED = 1.5  # of the spacing: on a surface, nodes this near are linked
_LINKS = 5  # the most for each dimension
_MOST_SAG = 0.1  # of their length
_MET = 15 * PRECISION  # another family within this or half a step may be the same

# A neighbour stands for a branch: on a curve by a change in its direction, on a surface by its angle and distance.
_LEAST_ADVANCE = 1e-3
_ALIGNED = 0.9
_FAR_ENOUGH = 0.3  # of the spacing


class Tracer:
    def __init__(self, sampler: Sampler, graph: Graph, joiner: Joiner, rng: np.random.Generator) -> None:
        self._sampler = sampler
        self._graph = graph
        self._joiner = joiner
        self._rng = rng
        self._k = sampler.k
        self._is_surface = graph.dimension > 1
        self._shortest = _SHORTEST_ON_A_SURFACE * graph.spacing if self._is_surface else _SHORTEST_ON_A_CURVE
        self._targets: dict[int, Floats] = {}  # of the steps under way

    def grow(self, branch: Branch) -> Search[int | None]:
        """The new node in this direction, unless the family ends or is known there."""
        graph = self._graph
        parent = graph.nodes[branch.node]
        if graph.labels[branch.node] == DROPPED or self._has_neighbour_towards(branch):
            return None
        close = touching(parent.model, parent.model)
        spacing = parent.spacing
        for attempt in itertools.count():
            if spacing < self._shortest:
                break
            predicted = predictor(graph, branch, spacing, trust_model=attempt % 2 == 0)
            if predicted is None:
                return None
            aim, step = predicted
            if step.length < close or (yield from self._is_known(branch.node, aim, step)):
                return None
            model = parent.model.copy()
            model.weights = step.weights
            target = self._targets[id(model)] = model.centre.u + step.move
            solver = Solver(self._sampler, model, min(0.5 * spacing, step.length), self._rng, aim)
            solved = yield from solver.correct(
                step.move + self._nudge(model, step), reach=min(spacing, _STRAYING * step.length)
            )
            length = distance(parent.model, model)
            miss = float(np.linalg.norm(model.centre.u - target))
            is_linked = solved and length >= close and (yield from self._continues(parent.model, model, miss))
            del self._targets[id(model)]
            if solved and length < close:
                return None
            if graph.labels[branch.node] == DROPPED:
                return None
            if is_linked and solver.last:
                if spacing == parent.spacing:
                    least = 1 if self._is_surface else _STRETCH[0]
                    spacing *= np.clip(_WANTED_MISS * length / (miss + 1e-12), least, _STRETCH[1])
                node = Node(model, solver.last.binding, min(spacing, graph.spacing))
                return (yield from self._add(node, branch.node, max(miss / 4, _LEAST_SAG * length)))
            spacing = min(spacing, step.length) / _SHRINKING
        return None

    def _nudge(self, model: Model, step: Step) -> Floats:
        """Without it, a symmetric problem would keep the corrector on a ridge where the family forks."""
        nudge = self._rng.standard_normal(len(step.move)) * model.centre.inner / math.sqrt(len(step.move))
        target = model.centre.u + step.move
        return (
            nudge
            * np.ceil(target * (1 - target))
            * min(_NUDGE[0] * model.precision(), _NUDGE[1] * step.length)
        )

    def _continues(self, parent: Model, child: Model, miss: float) -> Search[bool]:
        """The corrector may have crossed a gap, fallen into another family, or stalled at a cusp."""
        is_as_predicted = miss < _TRUSTED_MISS * distance(parent, child) and parent.holds() == child.holds()
        if is_as_predicted and parent.is_in_step_with(child) and are_level(parent, child):
            return True
        if not are_level(parent, child) or (yield from poll(self._sampler, child, most=1)):
            return False
        is_short = distance(parent, child) < _SHORT * self._graph.spacing
        return (yield from are_joined(self._sampler, parent, child, self._rng, in_doubt=is_short))

    def _add(self, node: Node, parent: int, sag: float) -> Search[int]:
        """Link a new node to its parent, on a surface to the nodes around it, and to any family that it has met."""
        graph = self._graph
        model = node.model
        step = distance(graph.nodes[parent].model, model)
        if not model.pieces:  # so that the next predictor goes on along the secant
            model.learn(graph.nodes[parent].model.centre, model.centre)
        index = graph.add(node)
        graph.link(parent, index, sag)
        if self._is_surface:
            distances = graph.distances(model.centre.u)
            near = np.flatnonzero(
                (graph.labels == graph.labels[index]) & (distances < _LINKED * node.spacing)
            )
            for other in near[np.argsort(distances[near])][1 : 1 + _LINKS * graph.dimension].tolist():
                if other != parent and are_level(model, graph.nodes[other].model):
                    graph.link(
                        index, other, min(sag * (distances[other] / step) ** 2, _MOST_SAG * distances[other])
                    )
        yield from self._joiner.join_near(index, max(step / 2, _MET))
        return index

    def _has_neighbour_towards(self, branch: Branch) -> bool:
        """A quick test, which spares most branches their predictor."""
        graph = self._graph
        node = graph.nodes[branch.node]
        neighbours = list(node.sags)
        if branch.tangent is None:
            return bool(
                ((graph.F[neighbours] - graph.F[branch.node]) @ (1 / branch.shift) > _LEAST_ADVANCE).any()
            )
        offsets = graph.U[neighbours] - graph.U[branch.node]
        lengths = np.linalg.norm(offsets, axis=1)
        return bool(
            ((offsets @ branch.tangent > _ALIGNED * lengths) & (lengths > _FAR_ENOUGH * node.spacing)).any()
        )

    def _is_known(self, index: int, aim: Aim, step: Step) -> Search[bool]:
        """Whether this family has a node near the predicted point."""
        graph = self._graph
        model = graph.nodes[index].model
        scales = aim.scales[: self._k]
        target = model.centre.u + step.move
        reach = _COVERED * step.length
        if self._is_surface and any(
            np.linalg.norm(other - target) < reach for other in self._targets.values()
        ):
            return True
        distances = graph.distances(target)
        near = np.flatnonzero(distances < reach)
        expected = model.predict(step.move)[: self._k]
        allowed = _COVERED * np.linalg.norm((expected - graph.F[index]) / scales)
        for other in near[np.argsort(distances[near])][:_TWINS].tolist():
            if self._is_surface:  # whose rim needs nodes of its own
                is_twin = (
                    distances[other] < _SAME_PLACE * reach
                    or graph.nodes[other].binding.sum() <= step.binding.sum()
                )
            else:  # a curve may pass near itself
                is_twin = np.linalg.norm((graph.F[other] - expected) / scales) < allowed
            if is_twin and (
                graph.labels[other] == graph.labels[index] or (yield from self._joiner.join(index, other))
            ):
                return True
        return False
