"""QZ-40 (Dellnitz, Schütze and Zheng 2002): count the zeros of rectangles, and bisect until Newton finds each."""

import contextlib
import logging
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from distmoo.analysis.holomorphic.contour import DIFFERENCE, Blocked, Complex, Sampler, nodes
from distmoo.analysis.holomorphic.rectangles import Rectangle, rectangle
from distmoo.methods.base import SetMethod
from distmoo.model.arrays import Arrays
from distmoo.model.errors import InputError
from distmoo.model.machine import Limits
from distmoo.model.outcome import Status, Stop
from distmoo.model.problem import Problem
from distmoo.model.search import Search, together
from distmoo.stage.sets import SetStage

_CUTS = (0.5093, 0.4377, 0.6181, 0.2764, 0.7639)  # off the middle, where symmetric functions have zeros
_MOMENT = 2e-3  # of a rectangle's size: a larger misfit betrays zeros that poles have cancelled
_SMALLEST = 1e-10  # of the whole rectangle: closer zeros count as one
_NOISE = 0.1  # of the whole rectangle: the largest that rounding may fill around a multiple zero
_SMOOTH, _ROUGHEST = 1e-8, 3e-3  # relative rounding of g: that needs no care, and that no path can cross
_WIDEST = 0.05  # difference, as a share of the spacing between nodes
_MOST_SUSPECTS = 200


@dataclass(frozen=True)
class QZ40(SetMethod):
    """The problem maps (Re z, Im z) to the real and imaginary parts of g, and then of g' if it has that."""

    method_name = "complex-roots"
    optimises = False

    def check_problem(self, problem: Problem, limits: Limits) -> None:
        if (problem.spec.low == problem.spec.high).any():
            raise InputError("real or imag has equal ends; give a rectangle with some width and height.")

    def wants_cache(self) -> bool:
        return False

    def solve(self, stage: SetStage) -> str:
        finder = _Finder(stage)
        stage.announce()
        stage.follow(finder.search(), probe=True)
        total = sum(count for _, count in finder.roots)
        counted = stage.findings.winding
        if finder.suspects or total != counted:
            z, reason = finder.suspects[0] if finder.suspects else (finder.centre, "an inconsistent count")
            message = f"The {len(finder.roots):,} roots may not be all: near {z:.6g} there is {reason}."
            logging.getLogger("distmoo").warning(message)
            raise Stop(Status.DOUBTFUL, f"{message} Choose a rectangle without it.")
        return f"The multiplicities of the {len(finder.roots):,} roots add up to the winding number, {counted:,}."


class _Finder:
    def __init__(self, stage: SetStage) -> None:
        self._stage = stage
        self._low = complex(*stage.spec.low)
        self._high = complex(*stage.spec.high)
        self.centre = (self._low + self._high) / 2
        self._size = abs(self._high - self._low)
        self._smallest = max(_SMALLEST * self._size, 1e-10 * abs(self.centre))
        self.roots: list[tuple[complex, int]] = []
        self.suspects: list[tuple[complex, str]] = []
        stage.findings.tables.roots = lambda: _table(self.roots, "multiplicity", np.int64)
        stage.findings.tables.suspects = lambda: _table(self.suspects, "reason", object)

    def search(self) -> Search[None]:
        todo = yield from self._outermost()
        while todo and len(self.suspects) < _MOST_SUSPECTS:
            todo = [part for parts in (yield from together(list(map(self._examine, todo)))) for part in parts]

    def _sample(self, z: Complex, spacing: Any, difference: float = DIFFERENCE) -> Search[Complex]:
        if self._stage.spec.width == 4:
            g, slope = (yield from _values_at(z)).T
            return nodes(z, g, slope)
        inward = np.where(z.real < self.centre.real, 1, -1)
        beside = z + inward * np.maximum(difference * spacing, 1e-14 * abs(z))
        g, other = (yield from _values_at(np.concatenate([z, beside]))).reshape(2, -1)
        with np.errstate(all="ignore"):
            return nodes(z, g, g * (np.log(other / g) / (beside - z)))

    def _sampler(self, noise: float) -> Sampler:
        """Differences that are wide enough for this relative rounding of g."""
        difference = (
            float(np.clip(3 * np.sqrt(noise), DIFFERENCE, _WIDEST)) if noise > _SMOOTH else DIFFERENCE
        )
        return partial(self._sample, difference=difference)

    def _outermost(self) -> Search[list[Rectangle]]:
        """If something lies on the edge, what is just within can still be searched."""
        noise = 0.0
        insets = [0, 1e-7, 1e-3]
        while insets:
            margin = insets[0] * (self._high - self._low)
            try:
                whole = yield from rectangle(
                    self._sampler(noise), self._low + margin, self._high - margin, 1e-11, 10**6
                )
            except Blocked as block:
                if not noise and _SMOOTH < (yield from self._noise(block.z, self._size / 1000)) < _ROUGHEST:
                    noise = _ROUGHEST
                    continue
                insets.pop(0)
                self.suspects[:] = self.suspects or [
                    (block.z, "a zero, pole, branch cut or overflow on the edge")
                ]
            else:
                self._stage.findings.winding = whole.moments[0]
                whole.noise = noise
                return [whole]
        return []

    def _examine(self, box: Rectangle) -> Search[list[Rectangle]]:
        """Settle a rectangle, or return smaller ones that hold all that it does."""
        count, moment = box.moments
        centroid = box.low + moment / count if count else (box.low + box.high) / 2
        may_settle = count == 1 or (count == 0 and abs(moment) <= _MOMENT * box.size)
        is_plain = may_settle and (box.noise > _SMOOTH or box.misfit(centroid, count) <= _MOMENT)
        if count == 0 and (is_plain or box.size < self._smallest):
            return []
        if count == 1 and is_plain and (root := (yield from self._newton(box, centroid))) is not None:
            self.roots.append((root, 1))
            return []
        if box.size >= self._smallest and (parts := (yield from self._divide(box, centroid))):
            for part in parts:
                part.noise = box.noise
            return parts
        lone = count == 1 and box.size < (
            _NOISE * self._size if box.noise > _SMOOTH else 1e4 * self._smallest
        )
        if lone or (count > 1 and box.size < _NOISE * self._size):
            self.roots.append((centroid, count))
        else:
            self.suspects.append(
                (
                    centroid,
                    "a pole" if count < 0 else "a branch cut, rounding noise or a point without a value",
                )
            )
        return []

    def _divide(self, box: Rectangle, centroid: complex) -> Search[list[Rectangle]]:
        """Smaller rectangles, or none if rounding or a jump blocks every cut."""
        count = box.moments[0]
        if count not in (0, 1) or box.noise > _SMOOTH:
            for reach in (box.size / 50, box.size / 8):
                box.noise = yield from self._noise(centroid, reach)
                if box.noise < _ROUGHEST:
                    if count and (small := (yield from self._around(box, centroid, reach * (1 + 1j)))):
                        return [small]
                    break
            if box.noise >= _ROUGHEST and box.size < _NOISE * self._size:
                return []
        for share in _CUTS:
            try:
                return (yield from box.halves(self._sampler(box.noise), share))
            except Blocked as block:
                box.noise = max(box.noise, (yield from self._noise(block.z, box.size / 50)))
        return []

    def _newton(self, box: Rectangle, start: complex) -> Search[complex | None]:
        z = start
        last = box.size
        noisy = box.noise > _SMOOTH
        for _ in range(30):
            if not box.holds(z) or abs(z - start) > 5 * _MOMENT * box.size:
                return None
            _, log, slope = yield from self._linearised(z, box)
            if log.real == -np.inf:
                return z
            if not (np.isfinite(slope) and slope):
                return None
            step = abs(1 / slope)
            if (
                step <= 1e-15 * max(abs(z), box.size)
                or (1e-3 if noisy else 1e-6) * box.size > step > last / 2
            ):
                return z if abs(z - start) <= _MOMENT * box.size else None
            z = z - 1 / slope
            last = step
        return None

    def _linearised(self, z: complex, box: Rectangle) -> Search[Complex]:
        """The node at z, with a difference of g itself: beside a zero, its logarithm is far from linear."""
        if self._stage.spec.width == 4:
            return (yield from self._sample(np.array([z]), 0.0))[0]
        step = max((1e-2 if box.noise > _SMOOTH else 1e-6) * box.size, 1e-14 * abs(z))
        beside = z + step if z.real < self.centre.real else z - step
        g, other = yield from _values_at(np.array([z, beside]))
        return nodes(np.array([z]), g, (other - g) / (beside - z))[0]

    def _noise(self, centre: complex, reach: float) -> Search[float]:
        """The relative rounding of g at this distance from a point."""
        z = (centre + reach * np.array([1, 1j, -1])[:, None] * (1 + 1e-6 * np.arange(3))).ravel()
        z = np.clip(z.real, self._low.real, self._high.real) + 1j * np.clip(
            z.imag, self._low.imag, self._high.imag
        )
        g = (yield from _values_at(z))[:, 0].reshape(3, 3)
        with np.errstate(all="ignore"):
            bends = abs((g[:, 0] / g[:, 1]) * (g[:, 2] / g[:, 1]) - 1)
        return float(np.median(np.nan_to_num(bends, nan=1.0, posinf=1.0)))

    def _around(self, box: Rectangle, centroid: complex, reach: complex) -> Search[Rectangle | None]:
        """A much smaller rectangle with the same moments, as there is around a multiple zero."""
        if box.holds(centroid - reach) and box.holds(centroid + reach):
            with contextlib.suppress(Blocked):
                sample = self._sampler(box.noise)
                small = yield from rectangle(sample, centroid - reach, centroid + reach, 1e-3, 200)
                count, moment = small.moments
                if (
                    count == box.moments[0]
                    and abs(small.low + moment / count - centroid) < _MOMENT * box.size
                    and (box.noise > _SMOOTH or box.misfit(centroid, count) <= abs(count) * 10 * _MOMENT)
                ):
                    return small
        return None


def _values_at(z: Complex) -> Search[Complex]:
    """A row for each z: g, and then g' if the problem has that."""
    return (yield z.view(float).reshape(-1, 2).copy()).values.copy().view(complex)


def _table(rows: list[tuple[complex, Any]], name: str, kind: Any) -> Arrays:
    rows = sorted(rows, key=lambda row: (row[0].real, row[0].imag))
    X = np.array([(z.real, z.imag) for z, _ in rows]).reshape(-1, 2)
    return {"X": X, name: np.array([entry for _, entry in rows], kind)}
