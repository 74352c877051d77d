"""Covering an implicit manifold H(x) = 0 by continuation (Schütze 2004, §6.9.3)."""

from dataclasses import dataclass

import numpy as np

from distmoo.methods.base import Method
from distmoo.methods.boxes.collection import check_depth
from distmoo.methods.continuation.atlas import Atlas
from distmoo.methods.continuation.systems import RoughZeros, Zeros
from distmoo.methods.derivatives import check_continuous
from distmoo.model import checks
from distmoo.model.outcome import Status, Stop
from distmoo.model.problem import Problem
from distmoo.runtime.machine import Limits
from distmoo.runtime.session import Session
from distmoo.space.boxes import Partition
from distmoo.space.designs import scattered


@dataclass(frozen=True)
class ManifoldCovering(Method):
    depth: int
    smooth: bool
    starts: int

    _name = "manifold"
    _optimises = False

    def __post_init__(self) -> None:
        self._set("depth", checks.whole, 0)
        self._set("smooth", checks.flag)
        self._set("starts", checks.whole)

    def _check(self, problem: Problem, limits: Limits) -> None:
        check_continuous("manifold", problem)
        check_depth(problem._spec, self.depth)

    def _run(self, session: Session) -> str:
        spec = session.spec
        partition = Partition(spec.low, spec.high, self.depth)
        system = Zeros(spec) if self.smooth else RoughZeros(spec, 1 / partition.counts.max())
        atlas = Atlas(session, system, partition, None, lambda values: np.ones(len(values), bool))
        try:
            atlas.run(system.unit(scattered(spec, session.random(), self.starts)))
        finally:
            session.tables["boxes"], solved = atlas.found()
            session.tables["points"] = {
                "X": solved["X"],
                "residual": np.linalg.norm(solved["values"], axis=1),
            }
        if len(solved["X"]) == 0:
            raise Stop(
                Status.EMPTY,
                "No start led to a zero. There may be none in the bounds; else give more starts.",
            )
        return f"The continuation has solved for {len(solved['X']):,} points."
