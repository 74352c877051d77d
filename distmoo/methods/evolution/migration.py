"""Who sends whom to where."""

from typing import Any

import numpy as np

from distmoo.model import checks
from distmoo.model.errors import InputError

TOPOLOGIES = ("ring", "full", "random", "none")
Routes = tuple[tuple[int, int], ...]


def read_topology(name: str, value: Any, count: int) -> str | Routes:
    if not checks.is_sequence(value):
        return checks.choice(name, value, TOPOLOGIES)
    for pair in value:
        if not (
            checks.is_sequence(pair)
            and len(pair) == 2
            and pair[0] != pair[1]
            and all(end in range(count) for end in pair)
        ):
            raise InputError(
                f"The topology has {pair!r}; give pairs (source, target) of islands from 0 to {count - 1}."
            )
    return tuple((int(source), int(target)) for source, target in value)


def routes(topology: str | Routes, count: int, rng: np.random.Generator) -> Routes:
    """(source, target) of each migration. A random topology is a new ring each time."""
    if not isinstance(topology, str):
        return topology
    if topology == "none" or count == 1:
        return ()
    if topology == "full":
        return tuple(
            (source, target) for source in range(count) for target in range(count) if source != target
        )
    order = rng.permutation(count).tolist() if topology == "random" else list(range(count))
    return tuple(zip(order, order[1:] + order[:1], strict=True))
