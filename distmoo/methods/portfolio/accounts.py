"""How the portfolio shares the evaluations out."""

import numpy as np

from distmoo.methods.portfolio.searches import Searcher
from distmoo.model.arrays import Floats, Mask

_MEMORY = 0.5  # the weight that a searcher's earlier turns keep


class Accounts:
    """Every evaluation is credited to the searchers by their gains, and the one with the most credit has the turn."""

    def __init__(self, searchers: list[Searcher], are_delayed: bool) -> None:
        self._searchers = searchers
        self._gains = np.zeros(len(searchers))
        self._costs = np.zeros(len(searchers))
        self._credits = -np.array([float(searcher.delay if are_delayed else 0) for searcher in searchers])
        self._under_way = np.zeros(len(searchers))  # the sizes of their turns
        self.spent = 0

    def begin_turn(self, size: int) -> int:
        """The searcher whose turn it is, if the turns under way cost what they should."""
        credits = self._credits + self._under_way.sum() * self._shares() - self._under_way
        chosen = int(np.where(self._are_ready(), credits, -np.inf).argmax())
        self._under_way[chosen] += size
        return chosen

    def end_turn(self, chosen: int, size: int, gain: float, cost: int, least_charge: int) -> None:
        self._under_way[chosen] -= size
        self.spent += cost
        self._gains[chosen] = _MEMORY * self._gains[chosen] + gain
        self._costs[chosen] = _MEMORY * self._costs[chosen] + cost
        charge = max(cost, least_charge)
        self._credits += charge * self._shares()
        self._credits[chosen] -= charge

    def _shares(self) -> Floats:
        rates = self._gains / np.maximum(self._costs, 1)
        least = [searcher.least_share for searcher in self._searchers]
        shares = np.maximum(rates / max(rates.max(), 1e-300), least) * self._are_ready()
        return shares / shares.sum()

    def _are_ready(self) -> Mask:
        return np.array([searcher.is_ready() for searcher in self._searchers])
