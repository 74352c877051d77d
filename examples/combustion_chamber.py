"""Follow the characteristic roots of a combustion chamber's flow as the delay varies."""

import cmath
import sys
from functools import partial

import numpy as np
from matplotlib.figure import Figure

import distmoo as dm


def characteristic(z: complex, delay: float) -> complex:
    return z * z - 0.19435 * z + 1000.41 * cmath.exp(-delay * z) + 522463


delays = np.linspace(0.002, 0.012, 41)
roots = [
    dm.find_complex_roots(partial(characteristic, delay=d), (-2000, 500), (0, 4000)).roots for d in delays
]
figure = Figure((10, 4.5), layout="constrained")
plane, growth = figure.subplots(1, 2)
every = np.concatenate(roots)
figure.colorbar(
    plane.scatter(every.real, every.imag, 8, np.repeat(delays, list(map(len, roots)))), label="delay"
)
plane.set(xlabel="Re z", ylabel="Im z", title="Roots")
growth.plot(delays, [z.real.max() for z in roots], delays, 0 * delays, "k:")
growth.set(xlabel="delay", ylabel="largest real part", title="Stable below the line")
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "combustion_chamber.png")
