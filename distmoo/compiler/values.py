"""What an expression is while it is translated."""

import functools
from typing import Any, NamedTuple

from llvmlite import ir
from numba import types

BOOL, INT, WORD, FLOAT = types.boolean, types.int64, types.uint64, types.float64  # from narrow to wide
I64 = ir.IntType(64)


class Unsupported(Exception):
    """A kernel uses more of Python than is translated."""


class Value(NamedTuple):
    """One of numba's types, and the LLVM values that make it up.

    A number has one part, and a tuple those of its items. An array has its address, its shape, and its strides in bytes
    unless it is contiguous. A record has only its address.
    """

    kind: Any
    parts: tuple[Any, ...]

    @property
    def only(self) -> Any:
        if not is_number(self.kind):
            raise Unsupported(f"a number is needed, not {self.kind}")
        return self.parts[0]


def is_number(kind: Any) -> bool:
    return isinstance(kind, types.Number | types.Boolean)


def is_record(kind: Any) -> bool:
    return isinstance(kind, types.BaseNamedTuple)


def stored_type(kind: Any) -> Any:
    """Of an array's element."""
    if kind == FLOAT:
        return ir.DoubleType()
    if isinstance(kind, types.Integer | types.Boolean):
        return ir.IntType(getattr(kind, "bitwidth", 8))
    raise Unsupported(f"{kind} is no type that kernels work on")


@functools.cache
def part_types(kind: Any) -> tuple[Any, ...]:
    if is_number(kind):
        return (ir.IntType(1) if kind == BOOL else stored_type(kind),)
    if isinstance(kind, types.Array):
        sizes = kind.ndim * (1 if kind.layout == "C" else 2)
        return stored_type(kind.dtype).as_pointer(), *[I64] * sizes
    if is_record(kind):
        return (ir.LiteralStructType(item_types(kind)).as_pointer(),)
    return item_types(kind)


def item_types(kind: Any) -> tuple[Any, ...]:
    """The parts of all items of a tuple or a record."""
    return tuple(part for item in kind for part in part_types(item))


def span_of(kind: Any, item: int) -> range:
    """Which of those belong to one item."""
    first = len(item_types(kind.types[:item]))
    return range(first, first + len(part_types(kind[item])))


def constant(number: Any) -> Value:
    if isinstance(number, bool):
        kind = BOOL
    elif isinstance(number, int):
        kind = INT if number < 2**63 else WORD
    elif isinstance(number, float):
        kind = FLOAT
        number = float(number)  # not numpy's
    else:
        raise Unsupported(f"{number!r} is no number")
    return Value(kind, (ir.Constant(part_types(kind)[0], number),))


def packed(items: list[Value]) -> Value:
    return Value(types.Tuple([item.kind for item in items]), tuple(p for item in items for p in item.parts))


def unpacked(value: Value) -> list[Value]:
    if not isinstance(value.kind, types.BaseAnonymousTuple):
        raise Unsupported(f"a tuple is needed, not {value.kind}")
    parts = iter(value.parts)
    return [Value(kind, tuple(next(parts) for _ in part_types(kind))) for kind in value.kind]


def common_kind(first: Any, second: Any) -> Any:
    """The narrowest type that holds both."""
    if first == second:
        return first
    if is_number(first) and is_number(second):
        return max(first, second, key=(BOOL, INT, WORD, FLOAT).index)
    if isinstance(first, types.BaseAnonymousTuple) and isinstance(second, types.BaseAnonymousTuple):
        return types.Tuple([common_kind(*pair) for pair in zip(first, second, strict=True)])
    are_arrays = isinstance(first, types.Array) and isinstance(second, types.Array)
    if are_arrays and first.copy(readonly=True) == second.copy(readonly=True):
        return first.copy(readonly=True)
    raise Unsupported(f"no type holds both {first} and {second}")
