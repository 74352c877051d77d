"""Checking by values alone that a descent has reached an optimum, before a family is built on it."""

import numpy as np

from distmoo.methods.explore.graph import Graph
from distmoo.methods.explore.identity import are_level
from distmoo.methods.explore.model import PRECISION, Model
from distmoo.methods.explore.samples import Sampler
from distmoo.methods.explore.solver import Solver
from distmoo.model.points import Points
from distmoo.model.search import Search

_POLL = 2e-3
_POLLS = 30


def confirmed(sampler: Sampler, model: Model, rng: np.random.Generator) -> Search[Model | None]:
    """The optimum to full precision, or None if points beside it keep dominating it.

    Models fail at a cusp, on a saddle, and where an objective is at its least along a whole line.
    """
    for _ in range(3):
        finer = model.copy()
        if (
            yield from Solver(sampler, finer, 0.01, rng).converge(
                20 + 2 * sampler.n, tolerance=PRECISION / 100
            )
        ):
            model = finer
        better = yield from poll(sampler, model)
        if better is None:
            return model
        sample = yield from sampler.at(sampler.unit(better.X[0]), better)
        if sample is None:
            return None
        model = Model.around(sample, model.k)
        if not (yield from Solver(sampler, model, _POLL, rng).converge()):
            return None
    return None


def drains_away(graph: Graph, sampler: Sampler, model: Model) -> Search[bool]:
    """Whether no ridge parts this point from the nearest node that dominates it. Then descent has only stalled."""
    here = model.centre
    k = model.k
    F = here.values[:k]
    scales = model.scales()[:k]
    trade_offs = here.slopes[:k] * here.inner / scales[:, None]
    trade_offs -= trade_offs.mean(axis=0)
    weights = model.weights[:k]
    distances = graph.distances(here.u)
    distances[(graph.F > F).any(axis=1)] = np.inf
    for index in graph.nearest_of_families(distances, 2):
        if are_level(model, graph.nodes[index].model):
            continue
        # Moving along a convex front would raise the weighted sum too.
        line = graph.U[index] - here.u
        line -= np.linalg.pinv(trade_offs, rcond=1e-3) @ (trade_offs @ line)
        shares = np.geomspace(min(2e-3 / distances[index], 0.1), 0.8, 6)[:, None]
        for part in (shares[:2], shares[2:]):
            probes = yield from sampler.points(here.u + part * line)
            falls = (F - probes.F) @ weights
            if not probes.feasible.all() or falls.min() < -weights @ model.doubt(PRECISION / 10):
                break
        else:
            if falls.max() > 0.01 * weights @ (F - graph.F[index]):
                return True
    return False


def poll(sampler: Sampler, model: Model, most: int = _POLLS) -> Search[Points | None]:
    """Where a compass search through dominating points ends, or None if it cannot begin."""
    moves = np.vstack([np.eye(sampler.n), -np.eye(sampler.n)])
    point = model.centre.point
    scales = model.scales()[: model.k]
    better = None
    step = _POLL
    for _ in range(most):
        u = sampler.unit(point.X[0])
        trials = np.clip(u + step * moves, 0, 1)
        probes = yield from sampler.points(trials[(trials != u).any(axis=1)])
        gains = point.F - probes.F
        noise = 4 * sampler.noise_of(point.values[0])[: point.k]
        dominating = probes.feasible & (gains >= -1e-12 * scales).all(axis=1) & (gains > noise).any(axis=1)
        if dominating.any():
            best = int(np.where(dominating, gains @ (1 / scales), -np.inf).argmax())
            point = better = probes[best : best + 1].copy()
            step = min(2 * step, 0.1)
        elif better is None or (step := step / 3) < PRECISION:
            break
    return better
