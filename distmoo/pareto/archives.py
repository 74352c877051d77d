"""Archives for use on their own, or to thin a run's result. Every objective is minimised."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Self

import numpy as np

from distmoo.kernels import kernel_of
from distmoo.model import checks
from distmoo.model.arrays import Floats, Ints, Table
from distmoo.model.errors import InputError
from distmoo.model.interrupting import in_thread_if_large
from distmoo.model.spec import Spec
from distmoo.model.tables import Tables
from distmoo.pareto.dominance import Dominators
from distmoo.pareto.dynamic import DynamicFront, dynamic_front
from distmoo.pareto.epsilon import Epsilon
from distmoo.pareto.ordering import distinct_order

_Numbers = float | Sequence[float] | Floats

_PART = 5000


def _each(name: str, value: Any, count: int, what: str) -> Floats:
    return np.array([checks.number(name, entry, 0) for entry in checks.one_or_each(name, value, count, what)])


def _plain(name: str, value: Any) -> Any:
    return (
        [checks.number(name, entry, 0) for entry in value]
        if checks.is_sequence(value)
        else checks.number(name, value, 0)
    )


class Archive(ABC):
    """Points `X` with objectives `F`, of which an archive keeps what its rule says."""

    _table: ClassVar[str] = "front"  # the part of a result that it thins

    def __init__(self, **settings: Any) -> None:
        self._settings = {
            name: None if value is None else _plain(name, value) for name, value in settings.items()
        }
        self._X = np.empty((0, 0))
        self._F = np.empty((0, 0))

    @property
    def X(self) -> Floats:
        """The points kept, one in each row."""
        return self._X

    @property
    def F(self) -> Floats:
        """Their objectives."""
        return self._F

    def __len__(self) -> int:
        return len(self._X)

    def add(self, X: Any, F: Any) -> Self:
        """Offer one point, or a row for each of several. Points with values that are not finite are ignored."""
        X = np.array(X, dtype=float, ndmin=2)
        F = np.array(F, dtype=float, ndmin=2)
        if F.size == 0:
            return self
        if len(self) == 0:
            self._X = np.empty((0, X.shape[1]))
            self._F = np.empty((0, F.shape[1]))
        if len(X) != len(F) or (X.shape[1:], F.shape[1:]) != (self._X.shape[1:], self._F.shape[1:]):
            raise InputError(
                f"X has shape {X.shape} and F {F.shape}; give a row of each for each point, as before."
            )
        finite = np.isfinite(F).all(axis=1)
        self._offer(X[finite], F[finite])
        return self

    def _offer(self, X: Floats, F: Floats) -> None:
        old = len(self)
        X = np.vstack([self._X, X])
        F = np.vstack([self._F, F])
        kept = self.select(X, F, old)
        self._X = X[kept]
        self._F = F[kept]

    def merge(self, other: "Archive") -> Self:
        """Take in what another archive has kept, such as another shard's."""
        return self.add(other.X, other.F)

    @abstractmethod
    def select(self, X: Floats, F: Floats, old: int) -> Ints:
        """The rows to keep. The first `old` are the present members."""

    def check_problem(self, spec: Spec, epsilon: Epsilon | None) -> Epsilon | None:
        """Refuse settings that do not suit the problem, and return the ε that the run needs."""
        point = {"X": spec.low[None], "values": np.zeros((1, spec.width))}
        self.thin(spec, Tables(front=point, nearly_optimal=point))
        return epsilon

    def thin(self, spec: Spec, tables: Tables[Table]) -> None:
        """Replace its table of a result by what an empty archive with these settings would keep of that."""
        table = getattr(tables, self._table)
        F = (table["values"] * spec.signs)[:, : spec.k]
        kept = np.sort(type(self)(**self._settings).select(table["X"], F, 0))
        setattr(tables, self._table, {name: column[kept] for name, column in table.items()})

    def to_json(self) -> dict[str, Any]:
        """What makes this the same archive when a run resumes."""
        return {"name": type(self).__name__, **self._settings}

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {len(self):,} points>"


class FrontArchive(Archive):
    """Keeps the non-dominated points; of those with equal values, the first.

    A sorted list for two objectives, and otherwise the dominance decision tree of Schütze (2004, §6.5).

    Examples:
        >>> archive = dm.FrontArchive()
        >>> _ = archive.add([[0], [1], [2]], [[1, 2], [2, 1], [3, 3]])
        >>> len(archive.F)
        2
    """

    def __init__(self) -> None:
        super().__init__()
        self._front: DynamicFront | None = None
        self._labels = np.empty(0, np.int64)
        self._offered = 0

    def _offer(self, X: Floats, F: Floats) -> None:
        """With many objectives in parts, between which Ctrl-C leaves the archive whole."""
        size = _PART if F.shape[1] > 3 else max(len(F), 1)
        for begin in range(0, len(F), size):
            super()._offer(X[begin : begin + size], F[begin : begin + size])

    def select(self, X: Floats, F: Floats, old: int) -> Ints:
        self._front = self._front if self._front and old else dynamic_front(F.shape[1])
        taken, dropped = self._front.offer(F[old:], self._offered)
        rows = np.append(np.arange(old), old - self._offered + np.array(taken, np.int64))
        labels = np.append(self._labels, np.array(taken, np.int64))
        staying = np.ones(len(labels), bool)
        staying[np.searchsorted(labels, dropped)] = False
        self._labels = labels[staying]
        self._offered = self._offered + len(F) - old
        return rows[staying]


class TightArchive(Archive):
    """ArchiveUpdateTight2 (Hernández 2013, Algorithm 6): a thin front without wide gaps.

    Every point offered is ε-dominated by a member. A non-dominated point is also taken if it is further
    than `spacing` from all members, in the maximum norm of the objectives, or if it dominates one.

    Examples:
        >>> thin = dm.minimize(dm.problems.get("convex"), dm.DMS(), budget=200, archive=dm.TightArchive(0.5))
    """

    def __init__(self, epsilon: _Numbers, spacing: _Numbers | None = None) -> None:
        super().__init__(epsilon=epsilon, spacing=spacing)

    def select(self, X: Floats, F: Floats, old: int) -> Ints:
        k = F.shape[1]
        spacing = self._settings["spacing"]
        apart = np.full(k, np.inf) if spacing is None else _each("spacing", spacing, k, "objective")
        epsilon = _each("epsilon", self._settings["epsilon"], k, "objective")
        members = np.arange(len(F))
        count = in_thread_if_large(len(F), _tighten, np.ascontiguousarray(F), old, epsilon, apart, members)
        return members[:count]


class NearlyOptimalArchive(Archive):
    """Keeps the points that no other beats by ε in every objective (Hernández 2013, Definition 5).

    With a `spacing`, one number or one for each variable, it keeps only the best point in each cell of
    that size in decision space. That bounds its size, and keeps different designs of equal performance.

    Examples:
        >>> archive = dm.NearlyOptimalArchive(epsilon=0.5)
        >>> _ = archive.add([[0], [1], [2]], [[1, 1], [1.2, 1.2], [3, 3]])
        >>> len(archive.F)
        2
    """

    _table = "nearly_optimal"

    def __init__(self, epsilon: _Numbers, spacing: _Numbers | None = None) -> None:
        super().__init__(epsilon=epsilon, spacing=spacing)

    def select(self, X: Floats, F: Floats, old: int) -> Ints:
        epsilon = _each("epsilon", self._settings["epsilon"], F.shape[1], "objective")
        rows = in_thread_if_large(len(F), lambda: Dominators(F + epsilon).survivors(F))
        if self._settings["spacing"] is None:
            return rows[distinct_order(np.hstack([X, F])[rows])]
        spacing = _each("spacing", self._settings["spacing"], X.shape[1], "variable")
        rows = rows[np.argsort((F[rows] / np.where(epsilon > 0, epsilon, 1.0)).sum(axis=1), kind="stable")]
        return rows[
            distinct_order(np.where(spacing > 0, X[rows] // np.where(spacing > 0, spacing, 1.0), X[rows]))
        ]

    def check_problem(self, spec: Spec, epsilon: Epsilon | None) -> Epsilon | None:
        super().check_problem(spec, epsilon)
        own = _each("epsilon", self._settings["epsilon"], spec.k, "objective")
        if epsilon is not None and epsilon.to_json() != own.tolist():
            raise InputError(
                f"epsilon is {epsilon.to_json()} and the archive's is {own.tolist()}; give only the archive's."
            )
        return Epsilon(own, 0 * own)


def make_archive(name: Any, settings: Mapping[str, Any]) -> Archive:
    """An archive as the command line and a study name it."""
    kinds: dict[str, Any] = {
        "front": FrontArchive,
        "tight": TightArchive,
        "nearly-optimal": NearlyOptimalArchive,
    }
    kind = kinds[checks.spelt_loosely("The archive", name, kinds)]
    known = inspect.signature(kind).parameters
    checks.keywords(f"The archive {name}", settings, known)
    if "epsilon" in known and "epsilon" not in settings:
        raise InputError(
            f"The archive {name} needs its epsilon; give it, for instance as {name}:epsilon=0.1."
        )
    return kind(**settings)


@kernel_of(steps=lambda F, old, *_: (len(F) - old) * F.size)
def _tighten(F: Floats, old: int, epsilon: Floats, spacing: Floats, members: Ints) -> int:
    count = old
    for p in range(old, len(F)):
        covered = crowded = dominated = False
        staying = 0
        for a in members[:count]:
            within = near = no_worse = no_better = True
            for i in range(F.shape[1]):
                gap = F[a, i] - F[p, i]
                within &= gap <= epsilon[i]
                near &= abs(gap) <= spacing[i]
                no_worse &= gap <= 0
                no_better &= gap >= 0
            covered = covered | within
            crowded = crowded | near
            dominated = dominated | no_worse
            members[staying] = a
            staying += no_worse or not no_better
        taken = staying < count or not covered or not (dominated or crowded)
        members[staying] = p
        count = staying + taken
    return count
