"""One problem of two variables, stated in other ways."""

from dataclasses import dataclass

import numpy as np
import pytest


@dataclass(frozen=True)
class Statement:
    """The user has x = (origin + z) · units, in this order, and values = (f + constant) · sizes."""

    units: tuple = (1.0, 1.0)
    sizes: tuple = (1.0, 1.0, 1.0)
    constant: float = 0.0
    origin: tuple = (0.0, 0.0)
    widening: float = 1.0
    order: tuple = (0, 1)

    def stated(self, Z):
        return ((np.asarray(Z) + self.origin) * self.units)[..., self.order]

    def plain(self, X):
        return np.asarray(X)[..., np.argsort(self.order)] / self.units - self.origin

    def bounds(self, plain_bounds):
        return self.stated(self.widening * np.transpose(plain_bounds)).T

    def lengths(self, widths):
        return np.asarray(widths)[..., np.argsort(self.order)] / self.units


PLAIN = Statement()
BINARY = Statement(units=(2.0**-30, 2.0**30), sizes=(2.0**30, 2.0**-30, 2.0**-20))
RESTATED = {
    "units": Statement(units=(1e9, 1e-9)),
    "small values": Statement(sizes=(1e-9, 1e-9, 1e9)),
    "unlike values": Statement(sizes=(1e9, 1e-9, 1e-9)),
    "constant": Statement(constant=1e9),
    "far": Statement(origin=(1e9, -3e5)),
    "wide": Statement(widening=100),
    "order": Statement(order=(1, 0)),
}


def restatements(*left_out):
    chosen = {name: statement for name, statement in RESTATED.items() if name not in left_out}
    return pytest.mark.parametrize("statement", chosen.values(), ids=chosen)
