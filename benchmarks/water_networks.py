"""Choosing the pipes of two water networks, so that each node has 30 m of pressure. The variables count the sizes.

`loops` is that of Alperovits and Shamir, "Design of Optimal Water Distribution Systems", whose least cost is 419,000.
`hanoi` is that of Fujiwara and Khang, "A Two-Phase Decomposition Method for Optimal Design of Looped Water
Distribution Networks". Its least known cost is about 6.08 million.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.linalg import null_space

import distmoo as dm

EXPONENT = 1.852  # of Hazen and Williams's formula
PRESSURE = 30  # m


class Network(NamedTuple):
    pipes: list[tuple[int, int]]  # node 1 is the reservoir
    lengths: list[float]  # m
    demands: list[float]  # m³/h
    heights: list[float]  # of the nodes, in m below the reservoir's level
    inches: list[float]
    prices: list[float]  # of a metre

    def problem(self, with_resilience: bool) -> dm.Problem:
        """Resilience is Todini's: the share of the spare head that is left at the nodes."""
        nodes = np.arange(2, len(self.demands) + 2)[:, None]
        inflow = (np.array(self.pipes)[:, 1] == nodes) * 1.0 - (np.array(self.pipes)[:, 0] == nodes)
        demands = np.array(self.demands) / 3600
        losses_to = np.linalg.pinv(inflow.T)
        loops = null_space(inflow)
        spare = np.subtract(self.heights, PRESSURE)

        def objective(x: np.ndarray) -> np.ndarray:
            sizes = x.astype(int)
            resistance = (
                10.667
                * np.array(self.lengths)
                / 130**EXPONENT
                / (0.0254 * np.take(self.inches, sizes)) ** 4.871
            )
            flows = losses_to.T @ demands
            for _ in range(60):
                slopes = resistance * (abs(flows) + 1e-9) ** (EXPONENT - 1)
                step = loops @ np.linalg.solve(
                    EXPONENT * (loops.T * slopes) @ loops, loops.T @ (slopes * flows)
                )
                flows = flows - step
                if abs(step).max() < 1e-9:
                    break
            surplus = spare - losses_to @ (slopes * flows)
            cost = np.take(self.prices, sizes) @ self.lengths
            return np.r_[cost, [-(demands @ surplus) / (demands @ spare)] * with_resilience, -surplus]

        variables = [dm.Integer(0, len(self.inches) - 1)] * len(self.pipes)
        return dm.Problem(objective, variables, 1 + with_resilience, constraints=len(demands))


def _along(*paths: list[int]) -> list[tuple[int, int]]:
    return [pipe for path in paths for pipe in pairwise(path)]


LOOPS = Network(
    [(1, 2), (2, 3), (2, 4), (4, 5), (4, 6), (6, 7), (3, 5), (5, 7)],
    [1000] * 8,
    [100, 100, 120, 270, 330, 200],
    [60, 50, 55, 60, 45, 50],
    [1, 2, 3, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24],
    [2, 5, 8, 11, 16, 23, 32, 50, 60, 90, 130, 170, 300, 550],
)
HANOI = Network(
    _along([*range(1, 14)], [10, *range(14, 20), 3, 20, 21, 22], [20, *range(23, 28), 16], [23, *range(28, 33), 25]),
    [100, 1350, 900, 1150, 1450, 450, 850, 850, 800, 950, 1200, 3500, 800, 500, 550, 2730, 1750, 800, 400, 2200, 1500,
     500, 2650, 1230, 1300, 850, 300, 750, 1500, 2000, 1600, 150, 860, 950],
    [890, 850, 130, 725, 1005, 1350, 550, 525, 525, 500, 560, 940, 615, 280, 310, 865, 1345, 60, 1275, 930, 485, 1045,
     820, 170, 900, 370, 290, 360, 360, 105, 805],
    [100] * 31,
    [12, 16, 20, 24, 30, 40],
    [1.1 * inches**1.5 for inches in (12, 16, 20, 24, 30, 40)],
)  # fmt: skip
