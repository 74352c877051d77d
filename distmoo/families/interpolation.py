"""The objectives between the centres of cells, from their quadratic models."""

import numpy as np

from distmoo.families.quadratic import Model, empty_model, fit, rise_at
from distmoo.families.stencil import Stencil, empty_stencil, fail_penalties, gather
from distmoo.kernels import borrowed, kernel_of
from distmoo.model.arrays import Floats, Ints
from distmoo.model.spec import Spec


def interpolate(spec: Spec, values: Floats, feasible: Floats, rows: Ints, shifts: Floats) -> Floats:
    """The objectives at shifts from the centres of these cells; NaN where a cell is not feasible."""
    n = shifts.shape[1]
    F = np.full((len(rows), spec.k), np.nan)
    _interpolate(values, feasible, rows, shifts, empty_stencil(n, spec.k), empty_model(n, spec.k), F)
    return F


@kernel_of(steps=lambda values, feasible, rows, *_: 10 * rows.size)
def _interpolate(
    values: Floats, feasible: Floats, rows: Ints, shifts: Floats, stencil: Stencil, model: Model, F: Floats
) -> None:
    values, feasible, rows, stencil, model = borrowed((values, feasible, rows, stencil, model))
    for cell in range(len(rows)):
        row = rows[cell, 0]
        if not np.isnan(feasible[row, 0]):
            gather(stencil, values, feasible, rows, cell)
            fail_penalties(stencil, values, row, F.shape[1])
            fit(model, stencil, values, row)
            for i in range(F.shape[1]):
                F[cell, i] = values[row, i] + rise_at(model, i, shifts[cell]) * model.scale[i]
