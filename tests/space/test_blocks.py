import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from distmoo.space.blocks import Tiling, border_share


@given(st.lists(st.integers(1, 9), min_size=1, max_size=4), st.integers(1, 40))
def test_blocks_and_stretches_each_cover_the_grid_once(lengths, count):
    tiling = Tiling(np.array(lengths), count)
    numbers = np.arange(math.prod(lengths)).reshape(lengths)
    edges = tiling.stretch_edges()
    assert len(tiling) <= count and sum(len(tiling.block(i)) for i in range(len(tiling))) == numbers.size
    assert edges[0] == 0 and edges[-1] == numbers.size and (np.diff(edges) > 0).all()
    for i in range(len(tiling)):
        block = tiling.block(i)
        cells = numbers[block.slices].ravel()
        np.testing.assert_array_equal(block.cells(np.arange(len(block))), cells)
        np.testing.assert_array_equal(block.own(cells), np.arange(len(block)))
        assert (tiling.hosts(cells) == i).all()
        assert (
            tiling.meeting(block.grown(2))
            == np.unique(tiling.hosts(numbers[block.grown(2).slices].ravel())).tolist()
        )
        stretches = np.searchsorted(edges, cells.reshape(-1, block.run_length), "right") - 1
        assert (stretches == stretches[:, :1]).all()
        assert (stretches // tiling.layer_size == i // tiling.layer_size).all()


@pytest.mark.parametrize("lengths", [(400, 400, 400), (36,) * 5, (10_000, 3000), (50, 2000, 300)])
def test_no_other_64_blocks_have_less_border(lengths):
    cuts = [c for c in itertools.product(2 ** np.arange(7), repeat=len(lengths)) if math.prod(c) == 64]
    least = min((np.subtract(parts, 1) / lengths).sum() for parts in cuts)
    assert border_share(np.array(lengths), 64) == pytest.approx(least)
