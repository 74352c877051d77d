"""How far a design falls behind its family's front at the worst corner of its tolerances."""

import numpy as np

from distmoo.families.found import order_along
from distmoo.methods.explore.graph import Graph, Node
from distmoo.methods.explore.model import Model
from distmoo.methods.explore.programme import Aim, best_step
from distmoo.methods.explore.samples import Sampler
from distmoo.methods.explore.solver import TRACING_MIXING
from distmoo.model.arrays import Floats, Ints
from distmoo.model.search import Search

TOLERANCE = 0.01  # of each variable's range
_DESIGNS = np.array([0.2, 0.5, 0.8])  # shares of the way along a family
_PROBES = 2  # corners of each design; the first shows where a worse one lies
_SOFTEST = 1e-6  # of the largest curvature: less counts as that


def probing_cost(sampler: Sampler) -> int:
    """The most evaluations for one family, where none fails."""
    return len(_DESIGNS) * _PROBES * (2 * sampler.n + 1)


def probe_tolerances(sampler: Sampler, graph: Graph, index: int) -> Search[None]:
    """Evaluate a few designs of this node's family at their worst corners. Each sample points to a worse corner."""
    for node in _typical_nodes(graph, np.flatnonzero(graph.labels == graph.labels[index])):
        model = node.model.copy()
        for _ in range(_PROBES):
            sample = yield from sampler.at(model.centre.u + _corners(model)[0], near=model.centre)
            if sample is None:
                break
            node.corners.append(sample.values)
            model.learn(model.centre, sample)


def tolerance_loss(graph: Graph, members: Ints, extent: Floats) -> float:
    """The median along a family: from evaluated corners if it has any, and otherwise from its models."""
    probed = [graph.nodes[index] for index in members.tolist() if graph.nodes[index].corners]
    losses = [_worst(node.model, node.corners, extent) for node in probed]
    if np.isnan(losses).all():
        models = [node.model for node in _typical_nodes(graph, members) if not node.model.pieces]
        losses = [
            _worst(model, [model.predict(move) for move in _corners(model)[:2]], extent) for model in models
        ]
    return np.nan if np.isnan(losses).all() else float(np.nanmedian(losses))


def _typical_nodes(graph: Graph, members: Ints) -> list[Node]:
    """Nodes crowd where a family bends, so these are chosen by the length of the way."""
    members = members[order_along(graph.F[members], np.zeros(len(members), np.int64))]
    U = graph.U[members]
    way = np.cumsum(np.linalg.norm(np.diff(U, axis=0, prepend=U[:1]), axis=1))
    nearest = abs(way[:, None] - _DESIGNS * way[-1]).argmin(axis=0)
    return [graph.nodes[index] for index in members[np.unique(nearest)].tolist()]


def _corners(model: Model) -> list[Floats]:
    """Moves to a few corners where the weighted objectives are locally highest, the highest first."""
    k = model.k
    u = model.centre.u
    hessian = _across_family(model)
    gradient = model.weights[:k] @ model.centre.slopes[:k]

    def towards(pull: Floats) -> Floats:
        return np.clip(u + np.where(pull < 0, -TOLERANCE, TOLERANCE), 0, 1) - u

    stiffest = np.linalg.eigh(hessian)[1].T[-2:]
    moves = [towards(pull) for pull in (*stiffest, *-stiffest, gradient)]
    for _ in range(2):
        moves = [towards(gradient + hessian @ move + 1e-9 * abs(hessian).max() * move) for move in moves]
    return sorted(np.unique(moves, axis=0), key=lambda move: -(gradient + hessian @ move / 2) @ move)


def _across_family(model: Model) -> Floats:
    """The Lagrangian's Hessian, less the curvature of moves along the family, which lose nothing."""
    hessian = model.hessians.T @ model.weights
    curvatures, axes = np.linalg.eigh(hessian)
    if model.k == 1 or curvatures[-1] <= 0:
        return hessian
    inverse = axes / np.maximum(curvatures, _SOFTEST * curvatures[-1]) @ axes.T
    slopes = (model.centre.slopes / model.scales()[:, None])[: model.k]
    trade_offs = slopes[1:] - slopes[0]
    return hessian - trade_offs.T @ np.linalg.pinv(trade_offs @ inverse @ trade_offs.T) @ trade_offs


def _worst(model: Model, corners: list[Floats], extent: Floats) -> float:
    """NaN if all corners are infeasible."""
    k = model.k
    scales = model.scales()
    scales[:k] = extent * (scales[:k] / extent).max()
    losses = []
    for values in corners:
        step = (
            None if (values[k:] > 0).any() else best_step(model, Aim(values[:k], scales, TRACING_MIXING), 1.0)
        )
        if step is not None:
            front = model.predict(step.move)
            loss = step.weights[:k] @ (values - front)[:k] - step.weights[k:] @ front[k:]
            losses.append(max(loss / (step.weights[:k] @ extent), 0.0))
    return max(losses, default=np.nan)
