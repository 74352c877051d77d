"""What an exploration has found so far. Reading it changes nothing, so a run may be looked at while it goes on."""

from functools import partial

import numpy as np
from scipy.sparse import csgraph

from distmoo.families.found import FAR, FoundFamilies, nearest_family, order_along
from distmoo.families.measures import Estimates, first_rows
from distmoo.methods.explore.exploration import Exploration
from distmoo.methods.explore.graph import DROPPED, Graph
from distmoo.methods.explore.model import PRECISION
from distmoo.methods.explore.starts import basin_shares, unseen_share
from distmoo.methods.explore.tolerance import tolerance_loss
from distmoo.model.arrays import Floats, Ints, Mask, Table
from distmoo.model.outcome import Coverage
from distmoo.model.points import Points
from distmoo.operators.survival import survive

_GROWN = 12  # nodes, before which a family that is still being traced is not shown beside others
_POPULATION = 100


def coverage(exploration: Exploration) -> Coverage:
    family = exploration.descents.ends(_numbers(exploration))[0]
    # As if one more start had found a new family, since a few starts that agree prove little.
    return Coverage(len(family), (unseen_share(family) * len(family) + 1) / (len(family) + 1))


def population(exploration: Exploration) -> Table:
    """The best of the global search's members and of the front."""
    members = exploration.search.population.members
    both = Points.join([members[members.valid], exploration.standing.latest().front])
    distinct = both[np.unique(both.X, axis=0, return_index=True)[1]]
    return survive(distinct[:0], distinct, _POPULATION)[0].table(exploration.sampler.spec)


def found_families(exploration: Exploration) -> FoundFamilies | None:
    graph = exploration.graph
    sampler = exploration.sampler
    standing = exploration.standing.latest()
    numbers = _numbers(exploration)
    if not (numbers >= 0).any():
        return None
    filled, owners = exploration.filling.found()
    points = Points.join([*(node.model.centre.point for node in graph.nodes), filled])
    owners = np.append(np.arange(len(graph)), owners)
    rows = np.flatnonzero(numbers[owners] >= 0)
    rows = rows[order_along(points.F[rows], numbers[owners[rows]])]
    parts = np.split(rows, first_rows(numbers[owners[rows]])[1:])
    if graph.dimension == 1:
        parts = [part[_along_curve(graph, sampler.unit(points.X[part]), owners[part])] for part in parts]

    doubts = np.array([node.model.doubt(3 * PRECISION) for node in graph.nodes])
    losses = [_tolerance_loss(graph, points[part].F, owners[part], doubts, standing.front) for part in parts]
    rows = np.concatenate(parts)
    points = points[rows]
    family = numbers[owners[rows]]
    is_good = np.isin(family, family[standing.are_nearly_optimal(points.F - doubts[owners[rows]])])
    return FoundFamilies(
        points.X,
        points.values,
        Estimates(points.F, doubts[owners[rows]], family),
        widths=0.01 * sampler.spec.span,
        basin_share=basin_shares(*exploration.descents.ends(numbers), len(parts)),
        tolerance_loss=np.array(losses),
        assign=partial(_nearest_good_family, exploration, is_good),
        sampled=True,
    )


def _numbers(exploration: Exploration) -> Ints:
    """The family of each node, or −1.

    Of the families that have never been traced to their ends only the best counts, since any other may be part of it.
    """
    graph = exploration.graph
    labels = graph.labels
    is_open = exploration.growth.unfinished() & (labels != DROPPED)
    shown = np.setdiff1d(labels[~is_open], DROPPED)
    sizes = np.bincount(labels[is_open], minlength=len(graph))
    merits = np.bincount(labels[is_open], exploration.standing.are_promising(graph.F[is_open]), len(graph))
    candidates = np.flatnonzero(sizes >= (_GROWN if len(shown) else 1))
    if len(candidates):
        shown = np.union1d(shown, candidates[merits[candidates].argmax()])
    return np.where(np.isin(labels, shown), np.searchsorted(shown, labels), -1)


def _along_curve(graph: Graph, U: Floats, owners: Ints) -> Ints:
    """The order of a curve's points. They come sorted by their values, which jump about if it passes them twice."""

    def length(order: Ints) -> float:
        return np.linalg.norm(np.diff(U[order], axis=0), axis=1).sum()

    given = np.arange(len(U))
    if length(given) < 3 * np.linalg.norm(np.ptp(U, axis=0)):
        return given
    links = graph.lengths()
    end = np.nan_to_num(csgraph.dijkstra(links, False, owners[-1]), posinf=-1).argmax()
    ways, earlier = csgraph.dijkstra(links, False, end, return_predecessors=True)
    before = np.where(earlier[owners] < 0, owners, earlier[owners])
    by_way = np.argsort(ways[before] + np.linalg.norm(U - graph.U[before], axis=1), kind="stable")
    return by_way if length(by_way) < 0.5 * length(given) else given


def _tolerance_loss(graph: Graph, F: Floats, owners: Ints, doubts: Floats, front: Points) -> float:
    """As a share of the family's extent; for a single point of the front's, or else in the objectives' units."""
    doubt = 10 * doubts[owners[0]]
    extent = np.ones(len(doubt))
    for wider in (np.ptp(front.F, axis=0), np.ptp(F, axis=0)):
        extent = np.where(wider > doubt, wider, extent)
    return tolerance_loss(graph, np.unique(owners), extent)


def _nearest_good_family(exploration: Exploration, is_good: Mask, X: Floats, found: FoundFamilies) -> Ints:
    """Only nearly optimal points are asked about, and descent takes those to nearly optimal families.

    A point has none if it is far from all of them, or nearer to an optimum that has not been traced.
    """
    unit = exploration.sampler.unit
    graph = exploration.graph
    hidden = graph.U[(_numbers(exploration) < 0) & (graph.labels != DROPPED)]
    others = np.vstack([hidden, *exploration.growth.untraced_optima()])
    family = np.concatenate([found.estimates.family[is_good], np.full(len(others), -1)])
    members = np.vstack([unit(found.X[is_good]), others])
    if len(members) == 0:
        return np.full(len(X), -1)
    return nearest_family(unit(X), members, family, np.ones(members.shape[1]), FAR)
