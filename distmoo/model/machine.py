"""What a method is told of a run's means, so that it can size its work before it begins."""

from typing import NamedTuple


class Limits(NamedTuple):
    budget: int | None
    memory: int
    has_starts: bool = False
    has_boxes: bool = False
    has_epsilon: bool = False
    disk: int | None = None  # bytes, where the values of shards can wait in a run directory


def in_bytes(count: int) -> str:
    power = min(max(len(str(count)) - 1, 0) // 3, 6)
    return f"{count / 1000**power:.3g} {' kMGTPE'[power].strip()}B" if count < 10**300 else "over 1e300 B"
