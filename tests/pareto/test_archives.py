import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import rows, undominated

import distmoo as dm


def cloud(seed, k, size=400):
    rng = np.random.default_rng(seed)
    return rng.random((size, 2)), rng.dirichlet(np.ones(k), size) + rng.random((size, 1)) / 4


def merged(make, X, F):
    first, *others = (
        make().add(X[i::3][:50], F[i::3][:50]).add(X[i::3][50:], F[i::3][50:]) for i in range(3)
    )
    for other in others:
        first.merge(other)
    return first


@given(st.integers(0, 10**6), st.integers(1, 5))
def test_merged_archives_equal_brute_force(seed, k):
    X, F = cloud(seed, k)
    assert rows(merged(dm.FrontArchive, X, F).X) == rows(X[undominated(F)])
    assert rows(merged(lambda: dm.NearlyOptimalArchive(0.05), X, F).X) == rows(X[undominated(F, 0.05)])


@given(st.integers(0, 10**6), st.integers(2, 4))
def test_a_tight_archive_covers_everything_offered(seed, k):
    X, F = cloud(seed, k)
    kept = dm.TightArchive(0.1, spacing=0.15).add(X, F).F
    assert undominated(kept).all() and len(kept) < undominated(F).sum()
    assert all((kept - 0.1 <= f).all(axis=1).any() for f in F)


def test_a_spacing_bounds_the_nearly_optimal_archive():
    archive = merged(lambda: dm.NearlyOptimalArchive(0.3, spacing=0.25), *cloud(0, 2, 4000))
    assert len(archive) == len(set(rows(archive.X // 0.25))) == 16


def test_an_archive_thins_the_result_of_any_method():
    problem = dm.problems.get("rudolph")
    full = dm.minimize(problem, dm.DMS(), 2000)
    thin = dm.minimize(problem, dm.DMS(), 2000, archive=dm.TightArchive(0.05))
    assert set(rows(thin.X)) < set(rows(full.X)) and all(
        (f >= thin.F - 0.05).all(axis=1).any() for f in full.F
    )
    near = dm.minimize(
        problem, dm.CellMapping(200), archive=dm.NearlyOptimalArchive(0.15, spacing=0.5)
    ).nearly_optimal
    assert len(near) < 100 and len(set(rows(np.rint(near.X / [6, 5])))) == 9
    with pytest.raises(dm.InputError, match="3 entries"):
        dm.minimize(problem, dm.DMS(), archive=dm.TightArchive([1, 2, 3]))
