"""How an exploration shares its evaluations among its kinds of work."""

from typing import NamedTuple

import numpy as np

# For each kind of work, its share when it is least needed and when it is needed most. Scattered starts have 0.5.
_SHARES = {
    "tracing": (0.5, 2.5),
    "tracing_others": (0.05, 0.7),
    "seeded": (0.1, 0.5),
    "crossed": (0.03, 0.6),
    "inquiring": (0.05, 0.9),
    "refining": (0.04, 0.65),
    "filling": (0.04, 0.65),
    "spreading": (0.04, 3.3),
    "evolving": (0.03, 6.0),
    "hopping": (0.025, 4.0),
}
# While a promising curve grows, these get no more, and tracing gets the rest. It finds new ground most cheaply.
_BESIDE_TRACING = {"refining": 0.1, "filling": 0.35, "spreading": 0.05}
_ON_TRACED_FAMILIES = ("tracing", "tracing_others", "refining", "filling")
_FULL_BACKLOG = 30  # ends and branches that wait, with which tracing gets all that it may
# The unseen shares of the box at which the needs to fill, to trace worse families and to spread fall to a third.
_UNSEEN = (0.23, 0.085, 0.042)
_ANYWAY = 0.25  # of its need, what tracing and inquiry have without a backlog
_SPREADING_ANYWAY = 0.08
_THIN = 3  # dimensions that a family lacks of the box, beyond which random points seldom come near it
_TRACEABLE = 6.5  # the same, from which on a surface is traced with as many calls as a curve


class Situation(NamedTuple):
    roughness: float  # 0 where descents pay, and 1 where they do not
    hopping_pays: float  # 1 while it gains, and ever less from then on
    evolving_pays: float
    crossing_yield: float  # the share of crossed starts that have found a promising family
    unseen: float  # the share of the box that leads to families which have not been seen
    backlog: int  # of tracing the promising families
    is_growing: bool  # one of them has branches left
    is_untraced: bool  # one of them is not known from end to end
    has_open_gaps: bool  # two of them may be one
    dimension: int  # of a family
    variables: int


def shares(now: Situation) -> dict[str, float]:
    rough = now.roughness * now.evolving_pays
    smooth = 1 - rough
    to_fill, to_trace, to_spread = np.exp(-now.unseen / np.array(_UNSEEN))
    lacking = now.variables - now.dimension
    nearness = (_THIN / max(lacking, _THIN)) ** 2
    needs = {
        "tracing": smooth * min(_ANYWAY + now.backlog / _FULL_BACKLOG, 1),
        "tracing_others": (smooth + 2 * to_trace) / 3,
        "seeded": rough,
        "crossed": smooth * now.crossing_yield,
        "inquiring": smooth * (1.0 if now.has_open_gaps else _ANYWAY),
        "refining": to_fill,
        "filling": to_fill,
        "spreading": now.is_untraced * min(_SPREADING_ANYWAY * smooth + to_spread * nearness, 1),
        "evolving": rough**2,
        "hopping": (now.roughness * now.hopping_pays) ** 2,
    }
    found = {kind: least + (most - least) * needs[kind] for kind, (least, most) in _SHARES.items()}
    if now.dimension > 1:
        for kind in _ON_TRACED_FAMILIES:
            found[kind] *= min((lacking + 1 / 3) / _TRACEABLE, 1)
    elif now.is_growing:
        for kind, most in _BESIDE_TRACING.items():
            found["tracing"] += max(found[kind] - most, 0)
            found[kind] = min(found[kind], most)
    return found
