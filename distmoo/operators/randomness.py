"""Random numbers inside kernels: SplitMix64, whose whole state is one word that a population carries."""

import numpy as np

from distmoo.kernels import inner
from distmoo.model.arrays import Ints


def new_stream(rng: np.random.Generator) -> Ints:
    return rng.integers(2**64, size=1, dtype=np.uint64)


def generator(stream: Ints) -> np.random.Generator:
    """A numpy generator for one use, which advances the stream."""
    stream += np.uint64(0x9E3779B97F4A7C15)
    return np.random.default_rng(int(stream[0]))


@inner
def bits(stream: Ints) -> np.uint64:
    stream[0] += np.uint64(0x9E3779B97F4A7C15)
    z = stream[0]
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@inner
def uniform(stream: Ints) -> float:
    return np.int64(bits(stream) >> np.uint64(11)) * 2.0**-53


@inner
def below(stream: Ints, count: int) -> int:
    return int(uniform(stream) * count)
