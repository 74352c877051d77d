"""What an exploration has found so far. Reading it changes nothing, so a run may be looked at while it goes on."""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph
from scipy.spatial import KDTree

from distmoo.families.found import FAR, FoundFamilies, nearest_family, order_along
from distmoo.families.measures import Estimates, first_rows
from distmoo.families.sifting import connected
from distmoo.families.standing import Standing
from distmoo.methods.explore.census import Tally
from distmoo.methods.explore.exploration import Exploration
from distmoo.methods.explore.graph import Graph
from distmoo.methods.explore.samples import Sampler
from distmoo.methods.explore.tolerance import TOLERANCE, tolerance_loss
from distmoo.model.arrays import Floats, Ints, Mask, Table
from distmoo.model.outcome import Coverage
from distmoo.model.points import Points
from distmoo.niching.starts import basin_shares, unseen_share
from distmoo.operators.survival import survive

_POPULATION = 100
_COMPARED = 1000  # points of the front without a family; time and memory grow with the square
_WINDING = 3  # times its own diagonal: a curve that is longer in the order of its values may be out of order
_CLEAR_EXTENT = 10  # times the doubt of its values: a family with less is a single point


class _Members(NamedTuple):
    """A row for each point of a listed family."""

    points: Points
    family: Ints
    doubt: Floats
    node: Ints  # at it or next to it; −1 for a point that tracing has not led to

    def at(self, rows: Ints) -> "_Members":
        return _Members(self.points[rows], self.family[rows], self.doubt[rows], self.node[rows])


def coverage(exploration: Exploration) -> Coverage:
    tally = exploration.census.tally(exploration.standing.latest())
    family = exploration.descents.ends(_numbers(tally))[0]
    return Coverage(len(family), unseen_share(family))


def population(exploration: Exploration) -> Table:
    """The best of the global search's members and of the front."""
    sampler = exploration.sampler
    members = exploration.search.population.members
    both = Points.join([members[members.valid], exploration.standing.latest().front])
    distinct = both[np.unique(both.X, axis=0, return_index=True)[1]]
    return sampler.gauge.restored(survive(distinct[:0], distinct, _POPULATION)[0]).table(sampler.spec)


def found_families(exploration: Exploration) -> FoundFamilies | None:
    graph = exploration.graph
    sampler = exploration.sampler
    standing = exploration.standing.latest()
    if len(standing.front) == 0:
        return None
    tally = exploration.census.tally(standing)
    members = _with_strays(_members(exploration, tally), standing, sampler)
    rows = order_along(members.points.F, members.family)
    parts = np.split(rows, first_rows(members.family[rows])[1:])
    if graph.dimension == 1:
        parts = [
            part[_along_curve(graph, sampler.unit(members.points.X[part]), members.node[part])]
            for part in parts
        ]
    scales = sampler.gauge.scales[: sampler.k]
    losses = [_tolerance_loss(graph, members.at(part), standing.front, scales) for part in parts]

    points, family, doubt, _ = members.at(np.concatenate(parts))
    is_good = np.isin(family, family[standing.are_nearly_optimal(points.F - doubt)])
    points = sampler.gauge.restored(points)
    confirmed = exploration.inquiry.confirmed(tally)[tally.is_listed]
    return FoundFamilies(
        points.X,
        points.values,
        Estimates(points.F, doubt * scales, family),
        widths=TOLERANCE * sampler.spec.span,
        basin_share=basin_shares(*exploration.descents.ends(_numbers(tally)), len(parts)),
        tolerance_loss=np.array(losses),
        assign=partial(_nearest_good_family, FAR * sampler.spec.span, is_good),
        confirmed=np.pad(confirmed, (0, len(parts) - len(confirmed))),
        sampled=True,
    )


def _numbers(tally: Tally) -> Ints:
    """For each optimum, the number of its family among the listed ones, or −1."""
    return np.where(tally.is_listed, np.cumsum(tally.is_listed) - 1, -1)[tally.family]


def _members(exploration: Exploration, tally: Tally) -> _Members:
    """A traced family has only its nodes and the points between them, which are more precise than any others."""
    graph = exploration.graph
    optima = graph.optima
    kept = np.flatnonzero(tally.is_kept)
    filled, beside = exploration.filling.found()
    spread, nearest = exploration.spreading.found(tally)
    points = Points.join([optima.points(kept), filled, spread[nearest >= 0]])
    owner = np.concatenate([kept, graph.rows[beside], nearest[nearest >= 0]])
    node_of_row = np.full(len(optima), -1)
    node_of_row[graph.rows] = np.arange(len(graph))
    node = node_of_row[owner]
    node[len(kept) + len(filled) :] = -1
    family = _numbers(tally)[owner]
    is_shown = tally.is_kept[owner] & (family >= 0) & ((node >= 0) | ~tally.is_traced[tally.family[owner]])
    return _Members(points[is_shown], family[is_shown], optima["doubt"][owner[is_shown]], node[is_shown])


def _with_strays(members: _Members, standing: Standing, sampler: Sampler) -> _Members:
    """Parts of the front that are far from every family stand for families that no descent has reached yet."""
    front = standing.front[standing.are_promising(standing.front.F)]
    U = sampler.unit(front.X)
    is_stray = KDTree(sampler.unit(members.points.X)).query(U, p=np.inf)[0] > FAR
    if not is_stray.any():
        return members
    U = U[is_stray]
    part = _clusters(U)
    return _Members(
        Points.join([members.points, front[is_stray]]),
        np.append(members.family, members.family.max(initial=-1) + 1 + part),
        np.pad(members.doubt, [(0, len(U)), (0, 0)]),
        np.append(members.node, np.full(len(U), -1)),
    )


def _clusters(U: Floats) -> Ints:
    """Points within `FAR` of each other share a number. Of many, the rest follow the nearest of a few."""
    few = KDTree(U[:: len(U) // _COMPARED + 1])
    parts = connected(few.n, few.query_pairs(FAR, p=np.inf, output_type="ndarray"))
    return parts[few.query(U, p=np.inf)[1]]


def _along_curve(graph: Graph, U: Floats, nodes: Ints) -> Ints:
    """The order of a curve's points. They come sorted by their values, which jump about if it passes them twice."""

    def length(order: Ints) -> float:
        return np.linalg.norm(np.diff(U[order], axis=0), axis=1).sum()

    given = np.arange(len(U))
    if (nodes < 0).any() or length(given) < _WINDING * np.linalg.norm(np.ptp(U, axis=0)):
        return given
    links = graph.lengths()
    end = np.nan_to_num(csgraph.dijkstra(links, False, nodes[-1]), posinf=-1).argmax()
    ways, earlier = csgraph.dijkstra(links, False, end, return_predecessors=True)
    before = np.where(earlier[nodes] < 0, nodes, earlier[nodes])
    by_way = np.argsort(ways[before] + np.linalg.norm(U - graph.U[before], axis=1), kind="stable")
    return by_way if 2 * length(by_way) < length(given) else given


def _tolerance_loss(graph: Graph, members: _Members, front: Points, scales: Floats) -> float:
    """As a share of the family's extent; for a single point of the front's, or else in the objectives' units."""
    nodes = np.unique(members.node[members.node >= 0])
    if len(nodes) == 0:
        return np.nan
    extent = 1 / scales
    for wider in (np.ptp(front.F, axis=0), np.ptp(members.points.F, axis=0)):
        extent = np.where(wider > _CLEAR_EXTENT * members.doubt[0], wider, extent)
    return tolerance_loss(graph, nodes, extent)


def _nearest_good_family(reach: Floats, is_good: Mask, X: Floats, found: FoundFamilies) -> Ints:
    """Only nearly optimal points are asked about, and those descend to a nearly optimal family, if any is near."""
    family = np.full(len(X), -1)
    if is_good.any():
        family = nearest_family(X, found.X[is_good], found.estimates.family[is_good], found.widths, reach)
    family[family < 0] = found.nearest(X[family < 0])
    return family
