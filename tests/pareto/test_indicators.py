"""The indicators, against moocore, pymoo and cases worked out from their definitions."""

import moocore
import numpy as np
import pytest
from pymoo.indicators.gd import GD
from pymoo.indicators.hv import HV

import distmoo as dm

measure = dm.indicators


@pytest.mark.parametrize("k", [2, 3, 5])
def test_they_agree_with_other_libraries(k):
    A, B = np.random.default_rng(k).integers(-9, 9, (2, 40, k))
    assert measure.hypervolume(A, [9] * k) == pytest.approx(HV(ref_point=np.full(k, 9.0))(A.astype(float)))
    assert measure.gd(A, B) == pytest.approx(GD(B.astype(float))(A.astype(float)))
    assert measure.igd(A, B) == pytest.approx(moocore.igd(A, ref=B))
    assert measure.delta_p(A, B, 2) == pytest.approx(moocore.avg_hausdorff_dist(A, ref=B, p=2))
    flags = [True] + [False] * (k - 1)
    assert measure.igd_plus(A, B, flags) == pytest.approx(moocore.igd_plus(A, ref=B, maximise=flags))


def test_small_cases():
    F, other = [[0, 4], [1, 2], [1, 2], [4, 0]], [[1, 1], [5, 0]]
    assert measure.hausdorff(F, other) == pytest.approx(10**0.5)
    assert measure.error_ratio(F, other) == 0.5 and measure.purity(F, other) == pytest.approx(2 / 3)
    assert measure.error_ratio(F, other, maximise=True) == 0.25
    assert measure.gamma(F) == 3 and measure.gamma(F, [[-5, 4]]) == 5
    assert measure.delta(F) == 0.5 and measure.delta([[0, 2], [1, 1], [2, 0]], [[-2, 2]]) == 0.5
    assert measure.spacing([[0, 8], [3, 4], [3, 4], [9, -4]]) == (10, 7.5, 2.5, pytest.approx(1 / 3))


def test_empty_sets_and_results():
    assert measure.hypervolume([], [1, 1]) == measure.purity([], [[1, 1]]) == measure.error_ratio([], []) == 0
    assert measure.igd([], [[1, 1]]) == measure.igd_plus([], [[1, 1]]) == measure.gamma([]) == np.inf
    problem = dm.Problem(lambda x: (x[0], x[0]), [(0, 1)], {"gain": "max", "cost": "min"})
    assert measure.hypervolume(dm.minimize(problem, dm.CellMapping(500)), [0, 1]) == pytest.approx(
        0.5, abs=0.01
    )


@pytest.mark.parametrize("F", [[[np.nan, 1]], [1, 2], "text", [[1, 2, 3]]])
def test_bad_sets_are_refused(F):
    with pytest.raises(dm.InputError, match="give"):
        measure.gd(F, [[0, 0]])
