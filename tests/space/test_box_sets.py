import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import rows

from distmoo.space.boxes import BoxSet, Partition
from distmoo.space.patterns import KINDS, Pattern


def indices(boxes):
    return set(rows(boxes.partition.decode(boxes.keys)))


@given(st.integers(0, 10**6), st.integers(1, 5), st.sampled_from([0, 3, 9, 40]))
def test_box_sets_behave_as_sets_of_index_tuples(seed, n, sweeps):
    rng = np.random.default_rng(seed)
    partition = Partition(
        np.zeros(n), np.ones(n), n * sweeps + rng.integers(n), rng.integers(1, 6, n).tolist()
    )
    corner = rng.integers(partition.counts)
    a, b = (np.clip(corner + rng.integers(-2, 3, (12, n)), 0, partition.counts - 1) for _ in range(2))
    A, B = BoxSet(partition, partition.encode(a)), BoxSet(partition, partition.encode(b))
    a, b = set(rows(a)), set(rows(b))
    assert (indices(A | B), indices(A & B), indices(A - B)) == (a | b, a & b, a - b)
    assert (A | B).contains(B.centres).all() and not (A - B).contains(B.centres).any()

    beside = {
        tuple(np.add(box, side * axis)) for box in a for axis in np.eye(n, dtype=int) for side in (-1, 1)
    }
    assert indices(A.neighbours()) == {
        box for box in beside - a if min(box) >= 0 and (box < partition.counts).all()
    }
    halves = A.at(A.depth + n)
    assert indices(halves) == {
        tuple(2 * np.array(box) + half) for box in a for half in itertools.product((0, 1), repeat=n)
    }
    assert (halves.find(halves.keys) == np.arange(len(halves))).all() and indices(halves.at(A.depth)) == a


def test_a_box_contains_its_faces_and_nothing_beyond():
    box = BoxSet.around(Partition(np.zeros(2), np.ones(2), 4), np.array([[0.3, 0.9]]))
    X = np.array([[0.25, 0.75], [0.5, 1], [0.5, 0.75], [0.501, 0.8], [0.3, 1.001], [np.nan, 0.8]])
    assert box.contains(X).tolist() == [True, True, True, False, False, False]


@pytest.mark.parametrize("kind", KINDS)
def test_test_points_lie_in_their_own_box(kind):
    boxes, pattern = BoxSet.whole(np.array([0.0, 2, -1]), np.array([1.0, 2, 1])).at(5), Pattern(kind, 9)
    X = pattern.points(boxes, np.random.default_rng(0))
    assert boxes.find(boxes.partition.keys_of(X)).tolist() == np.repeat(range(32), pattern.size(2)).tolist()
    assert len(set(rows(X))) > 0.95 * len(X) and (X[:, 1] == 2).all()
