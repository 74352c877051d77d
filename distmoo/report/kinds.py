"""The kinds of design that pictures tell apart. Each has a shape of its own, so colour is never needed."""

from typing import NamedTuple


class Kind(NamedTuple):
    label: str
    shape: str
    colour: str  # unless its family gives it one
    size: float  # across, in points
    strength: float = 1.0  # below 1, its colour is paler


ROOT = Kind("root", "circle", "#10307a", 5)
PERIODIC = Kind("periodic group", "circle", "#10307a", 3)
FRONT = Kind("Pareto optimal", "circle", "#10307a", 4.5)
MINIMISER = Kind("minimiser", "square", "#d55e00", 6)
LEAST_VIOLATING = Kind("least violating", "wedge", "#b03a00", 7)
NEARLY_OPTIMAL = Kind("nearly optimal", "diamond", "#10307a", 4.5, strength=0.5)
LOCALLY_OPTIMAL = Kind("locally optimal", "plus", "#555c68", 5)
ON_PATH = Kind("on a path", "square", "#009e73", 4)
LEFT_OUT = Kind("left off the front", "ring", "#555c68", 4.5)  # by an archive, or for want of replicates
FAILED = Kind("failed", "cross", "#b3123a", 5)
INFEASIBLE = Kind("infeasible", "triangle", "#bd8f7e", 4.5)
DOMINATED = Kind("dominated", "dot", "#555c68", 2.2, strength=0.55)

# The answer, as against what was tried on the way.
SOUGHT = (
    ROOT,
    PERIODIC,
    FRONT,
    MINIMISER,
    LEAST_VIOLATING,
    NEARLY_OPTIMAL,
    LOCALLY_OPTIMAL,
    ON_PATH,
    LEFT_OUT,
)
# An earlier kind lies on top, and is thinned later.
KINDS = (*SOUGHT, FAILED, INFEASIBLE, DOMINATED)
