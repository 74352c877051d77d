"""Sets of boxes of one size, as sorted keys (Schütze 2004, §2.3).

A key spells the way to its box: the box's place in the base grid, then one bit for each bisection. So
the halves of sorted boxes are sorted, and runs of keys lie close together. A key is one 64-bit word, or
as many as the depth needs, seen as a string of bytes; numpy sorts and searches both.
"""

import itertools
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from distmoo.kernels import kernel, kernel_of
from distmoo.model.arrays import Floats, Ints, Mask

Keys = Any
FINEST = 48  # bisections of one variable, beyond which doubles cannot tell boxes apart well
_MOST_FACES = 8


class Partition:
    """The boxes of a base grid after `depth` bisections, which cycle through the variables that are not fixed."""

    def __init__(self, low: Floats, high: Floats, depth: int = 0, base: Sequence[int] | None = None) -> None:
        self.low = low
        self.high = high
        self.free = np.flatnonzero(high > low)
        self.base = tuple(base or (1,) * len(low))
        self.depth = depth if len(self.free) else 0
        cut = np.resize(self.free, self.depth)
        cuts = np.bincount(cut, minlength=len(low))
        self.counts = np.array(self.base, np.int64) << cuts
        self.widths = (high - low) / self.counts
        base_bits = [
            (j, bit) for j, count in enumerate(self.base) for bit in range((count - 1).bit_length())[::-1]
        ]
        self._variable = np.append([j for j, _ in base_bits], cut).astype(np.int64)
        earlier_cuts = np.arange(self.depth) // max(len(self.free), 1)
        self._shift = np.append([bit + cuts[j] for j, bit in base_bits], cuts[cut] - 1 - earlier_cuts).astype(
            np.int64
        )
        self.bits = len(self._variable)
        self.words = max(-(-self.bits // 64), 1)

    def at(self, depth: int) -> "Partition":
        return Partition(self.low, self.high, depth, self.base)

    def encode(self, indices: Ints) -> Keys:
        words = np.zeros((len(indices), self.words), np.uint64)
        _encode(np.ascontiguousarray(indices, np.int64), self._variable, self._shift, words)
        return self.to_keys(words)

    def decode(self, keys: Keys) -> Ints:
        indices = np.zeros((len(keys), len(self.low)), np.int64)
        _decode(self.to_words(keys), self._variable, self._shift, indices)
        return indices

    def to_keys(self, words: Ints) -> Keys:
        return (
            words.reshape(-1)
            if self.words == 1
            else words.astype(">u8").view(f"V{8 * self.words}").reshape(-1)
        )

    def to_words(self, keys: Keys) -> Ints:
        keys = np.ascontiguousarray(keys)
        return (keys if self.words == 1 else keys.view(">u8").astype(np.uint64)).reshape(
            len(keys), self.words
        )

    def position(self, X: Floats) -> Floats:
        """Points in units of box widths."""
        return (X - self.low) / np.where(self.widths > 0, self.widths, 1.0)

    def keys_of(self, X: Floats, nudge: float = 0.0) -> Keys:
        """The box of each point; for a point outside the bounds, the nearest. `nudge` is in box widths."""
        return self.encode(np.clip(self.position(X) + nudge, 0, self.counts - 1).astype(np.int64))

    def centres(self, keys: Keys) -> Floats:
        return self.low + (self.decode(keys) + 0.5) * self.widths


class BoxSet:
    """Boxes of one partition. The operators |, & and - need sets of the same partition."""

    def __init__(self, partition: Partition, keys: Keys, tidy: bool = False) -> None:
        """`tidy` vouches that the keys are sorted and different."""
        self.partition = partition
        self.keys = keys if tidy else distinct(keys)

    @classmethod
    def whole(cls, low: Floats, high: Floats) -> "BoxSet":
        return cls.around(Partition(low, high), low[None])

    @classmethod
    def around(cls, partition: Partition, X: Floats) -> "BoxSet":
        """The boxes that hold these points."""
        return cls(partition, partition.keys_of(X))

    def __len__(self) -> int:
        return len(self.keys)

    @property
    def depth(self) -> int:
        return self.partition.depth

    @cached_property
    def centres(self) -> Floats:
        return self.partition.centres(self.keys)

    def __getitem__(self, rows: Any) -> "BoxSet":
        """The boxes of a slice or a mask."""
        return BoxSet(self.partition, self.keys[rows], tidy=True)

    def __or__(self, other: "BoxSet") -> "BoxSet":
        fresh = (other - self).keys
        return BoxSet(
            self.partition, np.insert(self.keys, np.searchsorted(self.keys, fresh), fresh), tidy=True
        )

    def __and__(self, other: "BoxSet") -> "BoxSet":
        return self[other.find(self.keys) >= 0]

    def __sub__(self, other: "BoxSet") -> "BoxSet":
        return self[other.find(self.keys) < 0]

    def at(self, depth: int) -> "BoxSet":
        """The same region in finer boxes, or the coarser boxes that hold it."""
        old = self.partition
        new = self.partition.at(depth)
        if new.depth <= old.depth:
            return self if new.depth == old.depth else BoxSet.around(new, self.centres)
        words = np.zeros((len(self) << (new.bits - old.bits), new.words), np.uint64)
        _bisect(old.to_words(self.keys), old.bits, new.bits, words)
        return BoxSet(new, new.to_keys(words), tidy=True)

    def find(self, keys: Keys) -> Ints:
        """The row of each key, or -1."""
        if len(self) == 0:
            return np.full(len(keys), -1)
        rows = np.minimum(np.searchsorted(self.keys, keys), len(self) - 1)
        return np.where(self.keys[rows] == keys, rows, -1)

    def contains(self, X: Floats) -> Mask:
        """Which points lie in a box, its faces included."""
        partition = self.partition
        inside: Mask = ((partition.low <= X) & (partition.high >= X)).all(axis=1)
        X = np.where(inside[:, None], X, partition.low)
        found: Mask = inside & (self.find(partition.keys_of(X, 1e-9)) >= 0)
        others = np.flatnonzero(inside & ~found)
        position = partition.position(X[others])
        on_face = (
            (abs(position - np.rint(position)) <= 1e-9)
            & (position > 0.5)
            & (position < partition.counts - 0.5)
        )
        for at in np.flatnonzero(on_face.any(axis=1)):
            row = others[at]
            faces = np.flatnonzero(on_face[at])
            sides = (
                list(itertools.product((-1, 1), repeat=len(faces))) if len(faces) <= _MOST_FACES else [[-1]]
            )
            near = np.tile(X[row], (len(sides), 1))
            near[:, faces] += np.array(sides) * partition.widths[faces] / 2
            found[row] = (self.find(partition.keys_of(near)) >= 0).any()
        return found

    def neighbours(self, axes: Ints | None = None) -> "BoxSet":
        """The boxes outside the set that share a face with one in it, along these axes or all."""
        partition = self.partition
        found = [self.keys[:0]]
        indices = partition.decode(self.keys)
        for j, step in itertools.product(partition.free if axes is None else axes, (-1, 1)):
            moved = indices.copy()
            moved[:, j] = np.clip(moved[:, j] + step, 0, partition.counts[j] - 1)
            keys = partition.encode(moved)
            found.append(keys[self.find(keys) < 0])
        return BoxSet(partition, np.concatenate(found))


def distinct(keys: Keys) -> Keys:
    keys = np.sort(keys)
    return keys[np.append(True, keys[1:] != keys[:-1])[: len(keys)]]


@kernel_of(steps=lambda indices, variable, *_: len(indices) * len(variable))
def _encode(indices: Ints, variable: Ints, shift: Ints, words: Ints) -> None:
    for i in range(len(indices)):
        for w in range(words.shape[1]):
            word = np.int64(0)
            for bit in range(64 * w, min(64 * w + 64, len(variable))):
                word |= (indices[i, variable[bit]] >> shift[bit] & 1) << (63 - (bit & 63))
            words[i, w] = np.uint64(word)


@kernel_of(steps=lambda words, variable, *_: len(words) * len(variable))
def _decode(words: Ints, variable: Ints, shift: Ints, indices: Ints) -> None:
    for i in range(len(words)):
        for bit in range(len(variable)):
            indices[i, variable[bit]] |= (np.int64(words[i, bit >> 6]) >> (63 - (bit & 63)) & 1) << shift[bit]


@kernel
def _bisect(parents: Ints, old_bits: int, new_bits: int, words: Ints) -> None:
    for i in range(len(words)):
        for w in range(parents.shape[1]):
            words[i, w] = parents[i >> (new_bits - old_bits), w]
        for bit in range(old_bits, new_bits):
            words[i, bit >> 6] |= np.uint64(i >> (new_bits - 1 - bit) & 1) << np.uint64(63 - (bit & 63))
