import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import undominated

from distmoo.pareto.dominance import Dominators, nondominated
from distmoo.pareto.ordering import lexical_order


@given(st.integers(0, 10**6), st.integers(1, 5), st.integers(0, 300), st.sampled_from([3, 20, 10**6]))
def test_filters_equal_the_definition(seed, k, size, levels):
    rng = np.random.default_rng(seed)
    F = rng.integers(levels, size=(size, k)) / levels
    epsilon = rng.choice([0, 0.05, 1 / 3], size=k)
    assert nondominated(F, k).tolist() == np.flatnonzero(undominated(F)).tolist()
    assert Dominators(F + epsilon).survivors(F).tolist() == np.flatnonzero(undominated(F, epsilon)).tolist()


@given(st.integers(0, 10**6), st.integers(1, 60), st.sampled_from([1, 30, 308]))
def test_a_front_of_any_spread_sifts_by_the_definition(seed, size, decades):
    rng = np.random.default_rng(seed)
    levels = rng.choice([-1, 1], 40) * 10.0 ** rng.uniform(-decades, decades, 40)
    front, F = rng.choice(levels, (size, 2)), rng.choice(levels, (200, 2))
    beaten = ((front <= F[:, None]).all(axis=2) & (front < F[:, None]).any(axis=2)).any(axis=1)
    assert Dominators(front).survivors(F).tolist() == np.flatnonzero(~beaten).tolist()


@given(st.integers(0, 10**6), st.integers(2, 300), st.sampled_from([2, 7, 10**6]))
def test_triples_near_one_front_are_filtered_by_the_definition(seed, size, levels):
    rng = np.random.default_rng(seed)
    F = np.round(rng.dirichlet(np.ones(3), size) * levels) * rng.choice([-1, 1])
    assert nondominated(F, 3).tolist() == np.flatnonzero(undominated(F)).tolist()


@given(st.integers(0, 10**6), st.integers(0, 300), st.sampled_from([2, 7, 10**6]))
def test_the_lexical_order_is_stable(seed, size, levels):
    rng = np.random.default_rng(seed)
    keys = rng.integers(levels, size=(size, 3)) / levels
    keys[rng.random(keys.shape) < 0.05] = np.nan
    assert lexical_order(keys).tolist() == np.lexsort(keys.T[::-1]).tolist()


@pytest.mark.parametrize("k", [1, 2, 3, 4])
def test_the_sieve_of_large_sets_loses_nothing(k):
    rng = np.random.default_rng(k)
    F = (rng.dirichlet(np.ones(k), 4500) + rng.random((4500, 1)) / 10).round(2)
    F[::7] = np.nan
    assert nondominated(F, k).tolist() == np.flatnonzero(undominated(F) & ~np.isnan(F[:, 0])).tolist()
