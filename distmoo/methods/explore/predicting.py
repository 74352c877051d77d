"""The directions in which a family goes on from a node, and the predictor of a step in one of them."""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import helmert

from distmoo.methods.explore.graph import Graph
from distmoo.methods.explore.identity import distance
from distmoo.methods.explore.model import Model
from distmoo.methods.explore.programme import Aim, Step, best_step
from distmoo.methods.explore.solver import TRACING_MIXING
from distmoo.model.arrays import Floats

# The length of a step follows from the change that it aims at, so that is rescaled until the step fits the spacing.
_FIRST_SHIFT = 0.1  # on a curve, of the gradients' lengths, and again of the spacing
_RESCALINGS = 6
_RESCALING = (0.1, 12)  # the least and the most factor
_FITTING = (0.7, 1.2)  # of the spacing
_LONGEST = 4  # of the spacing
_STUCK = 0.1  # of the spacing: with a shorter step away from any rim, the model has failed
_BEYOND_THE_RIM = 0.3  # of the change that the model foresees
_LONGEST_SECANT = 2.0  # times the last step
_SOFT_REACH = 0.05  # along its softest axis, where an objective's scale is taken
_TANGENT_SHIFT = 0.01  # of the spacing
_DEGENERATE = 1e-3  # of the longest tangent: a shorter one is none


class Branch(NamedTuple):
    """A way on from a node: the change of the objectives for each unit of length, and on a surface its tangent."""

    node: int
    shift: Floats
    tangent: Floats | None = None


def branches(graph: Graph, index: int) -> list[Branch]:
    """Directions that spread evenly over the family around a node."""
    node = graph.nodes[index]
    model = node.model
    k = model.k
    if k == 1 or (k == 2 and not node.binding.all()):  # a curve has ended there
        return []
    scales = _tracing_scales(model)
    if k == 2:
        return [Branch(index, np.array([sign, -sign]) * scales[:k]) for sign in (_FIRST_SHIFT, -_FIRST_SHIFT)]
    tangents = _tangents(model, scales, graph)
    return [
        Branch(index, model.centre.slopes[:k] @ move, move) for move in _directions(len(tangents)) @ tangents
    ]


def predictor(graph: Graph, branch: Branch, spacing: float, trust_model: bool) -> tuple[Aim, Step] | None:
    """A step of about `spacing` along the family or up to its rim, and the aim that corrects it."""
    node = graph.nodes[branch.node]
    model = node.model
    k = model.k
    scales = _tracing_scales(model)
    amount = spacing * (_FIRST_SHIFT if branch.tangent is None else 1.0)
    step = None
    for _ in range(_RESCALINGS):
        if step:
            amount *= np.clip(spacing / step.length, *_RESCALING)
        step = best_step(model, _aim(model, scales, amount * branch.shift), _LONGEST * spacing, straight=True)
        if step is None:
            return None
        is_at_rim = step.binding.sum() <= graph.dimension
        is_long_enough = is_at_rim or step.length > _FITTING[0] * spacing
        if step.length == 0 or (is_long_enough and step.length < _FITTING[1] * spacing):
            break
    assert step
    is_stuck = step.length < _STUCK * spacing and not is_at_rim
    if k == 2 and node.sags and (is_stuck or not trust_model):
        return _along_secant(graph.nodes[next(iter(node.sags))].model, model, spacing, step)
    if step.length > spacing:
        step = step._replace(move=step.move * spacing / step.length, length=spacing)

    scales = model.scales(step.move)
    change = model.centre.slopes[:k] @ step.move
    if graph.dimension > 1:  # on a surface the curvature also leads sideways
        change += model.hessians[:k] @ step.move @ step.move / 2
    # The model may see a rim where there is none, so the aim lies only a little beyond it.
    beyond = (amount * branch.shift - change) / scales[:k] * is_at_rim
    beyond -= beyond.mean()
    beyond *= min(
        1.0, _BEYOND_THE_RIM * np.linalg.norm(change / scales[:k]) / (np.linalg.norm(beyond) + 1e-300)
    )
    return _aim(model, scales, change + beyond * scales[:k]), step


def _along_secant(earlier: Model, model: Model, spacing: float, step: Step) -> tuple[Aim, Step]:
    """For a curve on which the model has failed."""
    factor = min(spacing / (distance(model, earlier) + 1e-300), _LONGEST_SECANT)
    u = model.centre.u
    move = np.clip(u + factor * (u - earlier.centre.u), 0, 1) - u
    aim = _aim(model, model.scales(move), factor * (model.centre.values - earlier.centre.values)[: model.k])
    return aim, step._replace(move=move, length=float(np.linalg.norm(move)), weights=model.weights)


def _aim(model: Model, scales: Floats, shift: Floats) -> Aim:
    return Aim(model.centre.values[: model.k] + shift, scales, TRACING_MIXING)


def _tracing_scales(model: Model) -> Floats:
    """Where an objective is at its least, it rises mostly along its softest axis."""
    softest = abs(np.linalg.eigvalsh(model.hessians[: model.k])).min(axis=1)
    scales = model.scales()
    scales[: model.k] += _SOFT_REACH * softest
    return scales


def _tangents(model: Model, scales: Floats, graph: Graph) -> Floats:
    """Orthonormal directions within a surface, from the steps that trade each objective for the others."""
    k = model.k
    n = len(model.centre.u)
    if graph.dimension == n:
        return np.eye(n)
    shifts = (np.eye(k) - 1 / k) * _TANGENT_SHIFT * graph.spacing * scales[:k]
    steps = [best_step(model, _aim(model, scales, shift), graph.spacing, straight=True) for shift in shifts]
    moves = np.array([step.move for step in steps if step is not None]).reshape(-1, n)
    _, sizes, tangents = np.linalg.svd(moves, full_matrices=False)
    return tangents[sizes > _DEGENERATE * sizes.max(initial=0) + 1e-9][: graph.dimension]


def _directions(dimension: int) -> Floats:
    """Unit vectors 60° apart: the edges of a regular simplex, both ways."""
    if dimension == 0:
        return np.empty((0, 0))
    corners = helmert(dimension + 1).T
    return np.array([a - b for a in corners for b in corners if (a != b).any()]) / math.sqrt(2)
