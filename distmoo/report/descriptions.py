"""What sets each family apart from the others, in the user's names and units."""

import math

import numpy as np

from distmoo.model.arrays import Floats, Ints, Mask
from distmoo.model.coordinates import Coordinates
from distmoo.model.spec import Spec

# Shares of a variable's range.
_CLEAR = 0.02  # a narrower gap between two families serves only where no other is much wider
_TOUCHING = 1e-3  # a narrower one may be a solver's error
_ROUGHLY = 0.005  # how far the ends of a lone family are rounded

_MARGIN = 0.2  # of a gap, at each end, which a threshold avoids: a family reaches a little beyond its points
_NAMED = 3  # variables, where no threshold tells
_LANDMARKS = np.linspace(0.1, 0.9, 9)  # shares of a family's length
_COMPARED = 50  # families that overlap with one


class Descriptions:
    """Thresholds on single variables, chosen greedily. They hold for all points of a family, and for none of another.

    Where families overlap in every variable, a point that one passes tells it from the others.
    """

    def __init__(self, spec: Spec, X: Floats, counts: Ints) -> None:
        """X has the points of one family after another, and `counts` their numbers."""
        self._spec = spec
        self._coordinates = Coordinates(spec)
        self._X = X
        self._first = np.append(0, np.cumsum(counts))
        self._low, self._high = (end.reduceat(X, self._first[:-1]) for end in (np.minimum, np.maximum))
        # A row for each side: each variable's upper one, and then its lower one, negated.
        low, high = self._shares(self._low).T, self._shares(self._high).T
        self._outer = np.vstack([high, -low])
        self._inner = np.vstack([low, -high])

    def conditions(self, family: int) -> list[str]:
        if len(self._low) == 1:
            return self._whereabouts()
        choices, rivals = self._choices(family)
        ranges, rivals = self._ranges(family, rivals)
        return choices + ranges + (self._landmark(family, rivals) if len(rivals) else [])

    def _shares(self, X: Floats) -> Floats:
        searched = self._coordinates.searched
        return (self._coordinates.positions(X) - searched.low) / searched.scale

    def _choices(self, family: int) -> tuple[list[str], Ints]:
        """And the families that they do not exclude."""
        own = self._low[family]
        columns = np.flatnonzero(self._spec.choice & (own == self._high[family]))
        excludes = ((self._low[:, columns] > own[columns]) | (self._high[:, columns] < own[columns])).T
        chosen = _cover(excludes, np.zeros(excludes.shape))
        is_left = ~excludes[chosen].any(axis=0)
        is_left[family] = False
        return [self._equal(j, own[j]) for j in columns[chosen]], np.flatnonzero(is_left)

    def _ranges(self, family: int, rivals: Ints) -> tuple[list[str], Ints]:
        """And those of the rivals that they do not exclude."""
        spec = self._spec
        gaps = self._inner.take(rivals, axis=1) - self._outer[:, [family]]
        is_exact = self._coordinates.searched.discrete
        gaps *= gaps > np.tile(np.where(spec.choice, np.inf, _TOUCHING * ~is_exact), 2)[:, None]
        widest = gaps.max(axis=0)
        sides = _cover(gaps > np.minimum(_CLEAR, widest / 2), gaps)
        # Each rival is left to the side that excludes it most clearly, so that the thresholds have room.
        clearest = gaps[sides].max(axis=0, initial=0)
        beyond = {side: rivals[(gaps[side] == clearest) & (clearest > 0)] for side in sides}
        beyond = {side: rows for side, rows in beyond.items() if len(rows)}
        texts = [
            self._range(family, j, beyond.get(spec.n + j), beyond.get(j))
            for j in sorted({side % spec.n for side in beyond})
        ]
        return texts, rivals[clearest == 0]

    def _range(self, family: int, j: int, below: Ints | None, above: Ints | None) -> str:
        """Keeps out the families `below` and `above`."""
        variable = self._spec.variables[j]
        low, high = self._low[family, j], self._high[family, j]
        if variable.integer or variable.step:
            if low == high:
                return self._equal(j, low)
            forms = "at least {0}", "at most {1}", "from {0} to {1}"
        else:
            forms = "above {0}", "below {1}", "between {0} and {1}"
            if below is not None:
                low = _round_between(self._high[below, j].max(), low, variable.log)
            if above is not None:
                high = _round_between(high, self._low[above, j].min(), variable.log)
        form = forms[0 if above is None else 1 if below is None else 2]
        return f"{variable.name} {form.format(_text(low), _text(high))}"

    def _landmark(self, family: int, rivals: Ints) -> list[str]:
        """Its point that is furthest from the rivals, by the variables in which it differs most from them."""
        from scipy.spatial import KDTree

        X = self._points(family)
        X = X[np.rint(_LANDMARKS * (len(X) - 1)).astype(int)]
        others = self._shares(np.vstack([self._points(rival) for rival in rivals[:_COMPARED]]))
        distances, nearest = KDTree(others).query(self._shares(X))
        row = distances.round(6).argmax()
        differences = abs(self._shares(X[row]) - others[nearest[row]]).round(6)
        free = self._spec.free
        named = np.sort(free[np.argsort(-differences[free], kind="stable")[:_NAMED]])
        reach = max(differences.max(), _TOUCHING**2) * _MARGIN
        place = ", ".join(self._equal(j, self._rounded(j, X[row], reach)) for j in named)
        return [f"passing near ({place})"]

    def _points(self, family: int) -> Floats:
        return self._X[self._first[family] : self._first[family + 1]]

    def _whereabouts(self) -> list[str]:
        """Of a lone family: the variables that it confines most, choices first."""
        spec = self._spec
        low, high = self._low[0], self._high[0]
        extents = np.maximum(self._shares(high) - self._shares(low), 2 * _ROUGHLY).round(6)
        columns = spec.free[~spec.choice[spec.free] | (low == high)[spec.free]]
        texts = []
        for j in columns[np.lexsort([extents[columns], ~spec.choice[columns]])][:_NAMED]:
            variable = spec.variables[j]
            is_exact = variable.integer or variable.step
            if is_exact and low[j] == high[j]:
                texts.append(self._equal(j, low[j]))
            elif not is_exact and extents[j] <= 2 * _ROUGHLY:
                texts.append(f"{variable.name} near {_text(self._rounded(j, (low + high) / 2, _ROUGHLY))}")
            else:
                ends = (_text(self._rounded(j, end, _ROUGHLY)) for end in (low, high))
                texts.append(f"{variable.name} from {' to '.join(ends)}")
        return texts or ["the only family"]

    def _rounded(self, j: int, x: Floats, reach: float) -> float:
        """A round value of variable j, within this share of its range from the point x."""
        variable = self._spec.variables[j]
        if variable.integer or variable.step:
            return x[j]
        coordinates = self._coordinates
        around = coordinates.positions(x) + np.outer([-reach, reach], coordinates.searched.span)
        low, high = coordinates.values_at(around)[:, j]
        return min(max(_round_between(low, high, variable.log), variable.low), variable.high)

    def _equal(self, j: int, x: float) -> str:
        variable = self._spec.variables[j]
        return f"{variable.name} = {variable.shown(x) if variable.labels else _text(x)}"


def _cover(excludes: Mask, gaps: Floats) -> list[int]:
    """Few rows that exclude all the columns that any does. Of equally good ones, that with the widest gaps."""
    chosen = []
    is_left = excludes.any(axis=0)
    while is_left.any():
        newly = excludes & is_left
        narrowest = np.where(newly, gaps, np.inf).min(axis=1).round(6)
        chosen.append(int(np.lexsort([-narrowest, -newly.sum(axis=1)])[0]))
        is_left &= ~excludes[chosen[-1]]
    for row in chosen[::-1]:  # later ones may have made it needless
        others = [other for other in chosen if other != row]
        if (excludes[others].any(axis=0) >= excludes[row]).all():
            chosen = others
    return sorted(chosen)


def _round_between(low: float, high: float, log: bool) -> float:
    """The number with the fewest digits that is well within these; of several, the nearest to the middle."""
    shares = np.array([_MARGIN, 0.5, 1 - _MARGIN])
    low, middle, high = (low * (high / low) ** shares if log else low + (high - low) * shares).tolist()
    if low <= 0 <= high:
        return 0.0
    top = round(math.log10(abs(middle)))
    if log and low <= 10.0**top <= high:
        return 10.0**top
    candidates = (round(parts * middle, digits - top) / parts for digits in range(-1, 15) for parts in (1, 2))
    return next((x for x in candidates if low <= x <= high), middle)


def _text(x: float) -> str:
    return f"{x + 0.0:.15g}"
