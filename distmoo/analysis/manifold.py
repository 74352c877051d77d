"""Covering an implicit manifold H(x) = 0 by continuation (Schütze 2004, §6.9.3)."""

from dataclasses import dataclass

import numpy as np

from distmoo.methods.base import SetMethod
from distmoo.methods.box_collection import check_depth
from distmoo.methods.continuation.atlas import Atlas
from distmoo.methods.continuation.systems import RoughZeros, Zeros
from distmoo.methods.derivatives import check_continuous
from distmoo.model import checks
from distmoo.model.machine import Limits
from distmoo.model.outcome import Status, Stop
from distmoo.model.problem import Problem
from distmoo.space.boxes import Partition
from distmoo.space.designs import scattered
from distmoo.stage.sets import SetStage


@dataclass(frozen=True)
class ManifoldCovering(SetMethod):
    depth: int
    smooth: bool
    starts: int

    method_name = "manifold"
    optimises = False

    def __post_init__(self) -> None:
        self._set("depth", checks.whole, 0)
        self._set("smooth", checks.flag)
        self._set("starts", checks.whole)

    def check_problem(self, problem: Problem, limits: Limits) -> None:
        check_continuous("manifold", problem)
        check_depth(problem.spec, self.depth)

    def solve(self, stage: SetStage) -> str:
        spec = stage.spec
        partition = Partition(spec.low, spec.high, self.depth)
        system = Zeros(spec) if self.smooth else RoughZeros(spec, 1 / partition.counts.max())
        atlas = Atlas(stage, system, partition, None, lambda values: np.ones(len(values), bool))
        try:
            atlas.run(system.unit(scattered(spec, stage.random(), self.starts)))
        finally:
            covering, solved = atlas.found()
            stage.findings.cover(covering)
            stage.findings.tables.points = {
                "X": solved["X"],
                "residual": np.linalg.norm(solved["values"], axis=1),
            }
        if len(solved["X"]) == 0:
            raise Stop(
                Status.EMPTY,
                "No start led to a zero. There may be none in the bounds; else give more starts.",
            )
        message = f"The continuation has solved for {len(solved['X']):,} points."
        atlas.ends.report(message, stage.problem.coordinates, "give smooth=False")
        return message
