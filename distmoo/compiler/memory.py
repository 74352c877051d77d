"""Reading and writing arrays and records.

Each access is tagged with the type that it touches. From that LLVM knows that writing a float changes no index and no
record, and keeps those in registers. So a kernel must not be given two views of one buffer with different types.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from distmoo.compiler.scalars import Scalars
from distmoo.compiler.values import (
    BOOL,
    I64,
    INT,
    Unsupported,
    Value,
    item_types,
    packed,
    span_of,
    stored_type,
)

_I8 = ir.IntType(8)
_I32 = ir.IntType(32)


class Memory:
    def __init__(self, builder: ir.IRBuilder, scalars: Scalars, checks_bounds: bool) -> None:
        self._builder = builder
        self._scalars = scalars
        self._checks_bounds = checks_bounds
        self._tags: dict[str, Any] = {}

    def shape(self, array: Value) -> Value:
        return packed([Value(INT, (length,)) for length in _lengths(array)])

    def view(self, array: Value, indices: list[Value]) -> Value:
        """What is left of an array after these leading indices. A whole set leaves one without dimensions."""
        builder = self._builder
        lengths = _lengths(array)
        strides = array.parts[1 + len(lengths) :]
        used = len(indices)
        if used > len(lengths) or any(index.kind not in (INT, BOOL) for index in indices):
            raise Unsupported(f"these are no indices of {array.kind}")
        places = [self._scalars.cast(index, INT).only for index in indices]
        for place, length in zip(places, lengths, strict=False) if self._checks_bounds else ():
            self._abort_unless(builder.icmp_unsigned("<", place, length))
        kind = array.kind.copy(ndim=len(lengths) - used)
        return Value(kind, (self._address(array, places), *lengths[used:], *strides[used:]))

    def stretch(self, array: Value, start: Value, stop: Value) -> Value:
        """`array[start:stop]`, which may reach beyond the end."""
        least = self._scalars.functions[min]
        length, *others = array.parts[1:]
        stop = least(stop, Value(INT, (length,)))
        start = least(start, stop)
        if self._checks_bounds:
            self._abort_unless(self._builder.icmp_unsigned("<=", start.only, length))
        length = self._builder.sub(stop.only, start.only, flags=["nsw"])
        return Value(array.kind, (self._address(array, [start.only]), length, *others))

    def _address(self, array: Value, places: list[Any]) -> Any:
        builder = self._builder
        data = array.parts[0]
        lengths = _lengths(array)
        if array.kind.layout != "C":
            byte = builder.bitcast(data, _I8.as_pointer())
            for place, stride in zip(places, array.parts[1 + len(lengths) :], strict=False):
                byte = builder.gep(byte, [builder.mul(place, stride)])
            return builder.bitcast(byte, data.type)
        offset = places[0]
        for axis in range(1, len(lengths)):
            offset = builder.mul(offset, lengths[axis], flags=["nsw"])
            if axis < len(places):
                offset = builder.add(offset, places[axis], flags=["nsw"])
        return builder.gep(data, [offset], inbounds=True)

    def load(self, element: Value) -> Value:
        dtype = element.kind.dtype
        part = self._tagged(self._builder.load(element.parts[0]), str(stored_type(dtype)))
        if dtype == BOOL:
            return Value(BOOL, (self._builder.icmp_unsigned("!=", part, _I8(0)),))
        return self._scalars.widened(Value(dtype, (part,)))

    def store(self, element: Value, value: Value) -> None:
        if element.kind.ndim or not element.kind.mutable:
            raise Unsupported("only one element of a writable array can be assigned to")
        dtype = element.kind.dtype
        part = self._scalars.cast(value, dtype).only
        if dtype == BOOL:
            part = self._builder.zext(part, _I8)
        self._tagged(self._builder.store(part, element.parts[0]), str(stored_type(dtype)))

    def record(self, instance_class: type, fields: list[Value]) -> Value:
        """A named tuple stays in the kernel's frame, so that a helper gets one address instead of all its arrays."""
        kind = types.NamedTuple([field.kind for field in fields], instance_class)
        address = cgutils.alloca_once(self._builder, ir.LiteralStructType(item_types(kind)))
        for place, part in enumerate(packed(fields).parts):
            self._tagged(self._builder.store(part, self._slot(address, place)), "record")
        return Value(kind, (address,))

    def field(self, record: Value, name: str) -> Value:
        item = record.kind.fields.index(name)
        slots = [self._slot(record.parts[0], place) for place in span_of(record.kind, item)]
        return Value(record.kind[item], tuple(self._tagged(self._builder.load(at), "record") for at in slots))

    def _slot(self, address: Any, place: int) -> Any:
        return self._builder.gep(address, [_I32(0), _I32(place)], inbounds=True)

    def _tagged(self, access: Any, name: str) -> Any:
        if name not in self._tags:
            node = self._builder.module.add_metadata
            kind = node([name, node(["distmoo"]), I64(0)])
            self._tags[name] = node([kind, kind, I64(0)])
        access.set_metadata("tbaa", self._tags[name])
        return access

    def _abort_unless(self, condition: Any) -> None:
        builder = self._builder
        with builder.if_then(builder.not_(condition), likely=False):
            cgutils.printf(builder, f"An index is out of bounds in {builder.function.name}.\n")
            flush = ir.FunctionType(_I32, [cgutils.voidptr_t])
            builder.call(
                cgutils.get_or_insert_function(builder.module, flush, "fflush"), [flush.args[0](None)]
            )
            builder.call(
                builder.module.declare_intrinsic("llvm.trap", fnty=ir.FunctionType(ir.VoidType(), [])), []
            )


def _lengths(array: Value) -> tuple[Any, ...]:
    if not isinstance(array.kind, types.Array):
        raise Unsupported(f"an array is needed, not {array.kind}")
    return array.parts[1 : 1 + array.kind.ndim]
