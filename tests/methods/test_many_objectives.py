"""Methods and choices for more objectives than dominance can rank, against the unit sphere of DTLZ2."""

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import distmoo as dm
from distmoo.methods.direct.model_step import ModelStep
from distmoo.pareto.choosing import knee, spread
from distmoo.space.spacing import even_weights


def test_nsga3_puts_a_member_on_each_direction_in_any_units():
    sphere = dm.problems.get("dtlz2")
    units = np.array([1e-6, 1, 1e6])
    problem = dm.Problem(lambda x: sphere.objective(x) * units, sphere.bounds, objectives=3)
    F = dm.minimize(problem, dm.NSGA3(28), 8000).population.F / units
    directions = even_weights(28, 3)
    on_sphere = directions / np.linalg.norm(directions, axis=1, keepdims=True)
    assert dm.indicators.igd(F, on_sphere) < 0.03


@pytest.mark.parametrize("method", [None, dm.Islands(dm.NSGA3(60), 2)])
def test_six_objectives_converge(method):
    F = dm.minimize(dm.problems.get("dtlz2", k=6), method, 12_000).population.F
    assert np.median(np.linalg.norm(F, axis=1)) < 1.05 and (F.max(axis=0) > 0.9).all()


def test_a_subset_and_the_knee_pass_over_points_that_a_hair_keeps_on_the_front():
    rng = np.random.default_rng(0)
    sphere = abs(rng.normal(size=(2000, 3)))
    converged = 1.001 - sphere / np.linalg.norm(sphere, axis=1, keepdims=True)
    strays = rng.uniform(2, 50, (300, 3))
    strays[np.arange(300), rng.integers(3, size=300)] = rng.uniform(0, 0.001, 300)
    F = np.vstack([converged, strays])
    rows = spread(F, 30)
    assert len(set(rows)) == 30 and rows.max() < len(converged)
    np.testing.assert_allclose(F[knee(F)], 1 - 3**-0.5, atol=0.05)


def test_the_published_nsga2_takes_its_crowding_once_and_converges():
    problem = dm.problems.get("zdt1")
    ours, published = (
        dm.minimize(problem, method, 20_000).population.F for method in (dm.NSGA2(), dm.NSGA2.paper())
    )
    assert dm.indicators.igd(published, dm.problems.reference_front(problem)) < 0.01
    assert (
        dm.indicators.spacing(published).relative_deviation > dm.indicators.spacing(ours).relative_deviation
    )


def test_the_model_step_has_one_blas_thread_and_the_objective_keeps_its_own(monkeypatch):
    def threads():
        return max(library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas")

    in_model, in_objective = set(), set()
    propose = ModelStep.propose
    monkeypatch.setattr(ModelStep, "propose", lambda *args: in_model.add(threads()) or propose(*args))
    with threadpool_limits(2, "blas"):
        before = threads()
        dm.minimize(dm.Problem(lambda x: in_objective.add(threads()) or x, [(0, 1)] * 2, 2), budget=20)
    assert in_model == {1} and in_objective == {before}
