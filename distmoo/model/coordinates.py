"""The one mapping between the user's units and the search coordinates that methods work in.

There a log scale is a decimal logarithm, a step is a whole number from 0, and a choice is its index.
"""

import dataclasses
import math
from decimal import Decimal

import numpy as np

from distmoo.model.arrays import Floats, Mask, Table
from distmoo.model.spec import Spec
from distmoo.model.tables import Tables
from distmoo.model.variables import Variable

_NAMED = 8  # variables of a point in a message


class Coordinates:
    """`stated` is a problem as the user gave it, and `searched` the same in search coordinates."""

    def __init__(self, stated: Spec) -> None:
        self.stated = stated
        self._mapped = {j: v for j, v in enumerate(stated.variables) if v.log or v.step}
        self.is_identity = not self._mapped
        self.searched = stated
        if self._mapped:
            whole_powers = tuple(j for j, v in self._mapped.items() if v.log and v.integer)
            variables = tuple(map(_searched, stated.variables))
            self.searched = dataclasses.replace(stated, variables=variables, whole_powers=whole_powers)

    def in_words(self, z: Floats) -> str:
        """A point for a message: its first few variables, by name and in the user's units."""
        named = (
            f"{variable.name} = {variable.shown(x) if variable.labels else format(x, '.6g')}"
            for variable, x in zip(self.stated.variables[:_NAMED], self.to_user(z), strict=False)
        )
        return ", ".join(named) + ", …" * (len(z) > _NAMED)

    def to_user(self, Z: Floats) -> Floats:
        if self.is_identity:
            return Z
        X = np.array(Z, dtype=float)
        for j, variable in self._mapped.items():
            X[..., j] = _value(variable, Z[..., j])
        return X

    def to_search(self, X: Floats) -> Floats:
        """For points that `admits` accepts. Those that came from `to_user` map back to themselves exactly."""
        if self.is_identity:
            return X
        Z = self.positions(X)
        for j, variable in self._mapped.items():
            if variable.log and not variable.integer:
                Z[:, j] = _best_exponent(variable, X[:, j], Z[:, j])
        return self.searched.repair(Z)

    def positions(self, X: Floats) -> Floats:
        """Where any numbers lie in search coordinates, with nothing rounded."""
        Z = np.array(X, dtype=float)
        for j, variable in self._mapped.items():
            if variable.step:
                Z[..., j] = (X[..., j] - variable.low) / variable.step
            else:
                Z[..., j] = np.log10(np.where(X[..., j] > 0, X[..., j], np.nan))
        return Z

    def values_at(self, Z: Floats) -> Floats:
        """The inverse of `positions`, for the corners of boxes and cells."""
        X = np.array(Z, dtype=float)
        for j, variable in self._mapped.items():
            X[..., j] = variable.low + Z[..., j] * variable.step if variable.step else 10 ** Z[..., j]
        return X

    def admits(self, X: Floats) -> Mask:
        """Whether each number is one that its variable can take."""
        stated = self.stated
        admitted = (stated.low <= X) & (stated.high >= X) & ((np.rint(X) == X) | ~stated.integer)
        Z = self.positions(X)
        for j, variable in self._mapped.items():
            if variable.step:
                slack = 1e-6 + 1e-15 * abs(X[:, j]) / variable.step
                admitted[:, j] = abs(Z[:, j] - np.clip(np.rint(Z[:, j]), 0, variable.count - 1)) <= slack
        return admitted

    def derivatives(self, X: Floats) -> tuple[Floats, Floats]:
        """The first and the second of each variable by its search coordinate, at points in the user's units."""
        first = np.ones_like(X)
        second = np.zeros_like(X)
        for j, variable in self._mapped.items():
            first[:, j] = variable.step or math.log(10) * X[:, j]
            second[:, j] = variable.log * math.log(10) * first[:, j]
        return first, second

    def table_to_user(self, table: Table) -> Table:
        """A box remains its centre ± its radius, so on a log scale that centre is not the one that was evaluated."""
        if self.is_identity or "X" not in table:
            return table
        if "radius" not in table:
            return {**table, "X": self.to_user(table["X"])}
        low, high = (self.values_at(table["X"] + side * table["radius"]) for side in (-1, 1))
        return {**table, "X": (low + high) / 2, "radius": (high - low) / 2}

    def table_to_search(self, table: Table) -> Table:
        if self.is_identity or "X" not in table:
            return table
        if "radius" not in table:
            return {**table, "X": self.to_search(table["X"])}
        low, high = (self.positions(table["X"] + side * table["radius"]) for side in (-1, 1))
        # Across many decades the lower end of a box is lost in the rounding of its centre.
        low = np.fmax(low, self.searched.low)
        return {**table, "X": (low + high) / 2, "radius": (high - low) / 2}

    def tables_to_user(self, tables: Tables[Table]) -> Tables[Table]:
        return Tables(**{kind.name: self.table_to_user(table) for kind, table in tables.items()})

    def tables_to_search(self, tables: Tables[Table]) -> Tables[Table]:
        return Tables(**{kind.name: self.table_to_search(table) for kind, table in tables.items()})


def _searched(variable: Variable) -> Variable:
    if variable.step:
        return Variable(variable.name, 0.0, variable.count - 1.0, integer=True)
    if variable.log:
        return Variable(variable.name, *np.log10([variable.low, variable.high]).tolist())
    return variable


def _value(variable: Variable, z: Floats) -> Floats:
    if variable.step:  # three steps of 0.1 are 0.3
        decimals = max(-int(Decimal(repr(x)).as_tuple().exponent) for x in (variable.low, variable.step))
        x = variable.low + z * variable.step
        is_exact = decimals < 23 and max(-variable.low, variable.high) < 10.0 ** (15 - decimals)
        return np.minimum(np.round(x, decimals) if is_exact else x, variable.high) + 0.0
    # Unlike `power`, it gives the same digits whatever the processor's instructions.
    x = np.float_power(10.0, z)
    if variable.integer:
        return np.rint(x)
    low, high = np.log10([variable.low, variable.high])
    return np.where(
        z <= low, variable.low, np.where(z >= high, variable.high, x.clip(variable.low, variable.high))
    )


def _best_exponent(variable: Variable, x: Floats, z: Floats) -> Floats:
    """Of z and the floats beside it, the one whose value is nearest to x."""
    trials = z + np.array([0, -1, 1, -2, 2])[:, None] * np.spacing(z)
    return trials[abs(_value(variable, trials) - x).argmin(axis=0), np.arange(len(z))]
