"""Translating the expressions of one function."""

import ast
import builtins
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types

from distmoo.compiler.memory import Memory
from distmoo.compiler.scalars import Scalars
from distmoo.compiler.source import Source
from distmoo.compiler.values import (
    BOOL,
    Unsupported,
    Value,
    common_kind,
    constant,
    is_record,
    packed,
    part_types,
    unpacked,
)

Call = Callable[[ir.IRBuilder, Source, list[Value]], Value]


class Expressions:
    """`call` emits the call of a helper."""

    def __init__(self, context: Any, builder: ir.IRBuilder, source: Source, call: Call) -> None:
        self.scalars = Scalars(context, builder)
        self.memory = Memory(builder, self.scalars, context.enable_boundscheck)
        self.arguments: dict[str, Value] = {}  # those that are never assigned to
        self.variables: dict[str, Value] = {}  # each part is the address of one
        self._builder = builder
        self._source = source
        self._call = call

    def value(self, node: ast.expr) -> Value:
        match node:
            case ast.Constant(number):
                return constant(number)
            case ast.Name(name) if name in self.arguments:
                return self.arguments[name]
            case ast.Name(name) if name in self.variables:
                kind, slots = self.variables[name]
                return Value(kind, tuple(map(self._builder.load, slots)))
            case ast.Name() | ast.Attribute() if self._is_global(node):
                return constant(self.resolve(node))
            case ast.Attribute(owner, name):
                return self._attribute(self.value(owner), name)
            case ast.Subscript(owner, index):
                return self._item(self.value(owner), index)
            case ast.Tuple(items):
                return packed([self.value(item) for item in items])
            case ast.UnaryOp(operation, operand):
                return self.scalars.unary(operation, self.value(operand))
            case ast.BinOp(left, operation, right):
                return self.scalars.binary(operation, self.value(left), self.value(right))
            case ast.Compare(left, operations, others):
                return self._chain(self.value(left), list(zip(operations, others, strict=True)))
            case ast.BoolOp(operation, [first, *others]):
                return self._short_circuit(operation, self.value(first), others)
            case ast.IfExp(test, chosen, other):
                return self._either(self.value(test), lambda: self.value(chosen), lambda: self.value(other))
            case ast.Call(function, arguments, []):
                return self._called(self.resolve(function), [self.value(each) for each in arguments])
        raise Unsupported(f"{ast.unparse(node)} cannot be translated")

    def resolve(self, node: ast.expr) -> Any:
        """A global, or something in a module."""
        match node:
            case ast.Attribute(owner, name):
                return getattr(self.resolve(owner), name)
            case ast.Name(name) if name in self._source.function.__globals__:
                return self._source.function.__globals__[name]
            case ast.Name(name) if hasattr(builtins, name):
                return getattr(builtins, name)
        raise Unsupported(f"{ast.unparse(node)} is not defined")

    def _is_global(self, node: ast.expr) -> bool:
        while isinstance(node, ast.Attribute):
            node = node.value
        return isinstance(node, ast.Name) and not (
            node.id in self.arguments or node.id in self._source.assigned
        )

    def _attribute(self, owner: Value, name: str) -> Value:
        if is_record(owner.kind) and name in owner.kind.fields:
            return self.memory.field(owner, name)
        if name == "shape":
            return self.memory.shape(owner)
        raise Unsupported(f"{owner.kind} has no {name}")

    def _item(self, owner: Value, index: ast.expr) -> Value:
        if isinstance(owner.kind, types.BaseAnonymousTuple):
            return unpacked(owner)[ast.literal_eval(index)]
        if isinstance(index, ast.Slice) and index.step is None:
            start = self._index(index.lower) if index.lower else constant(0)
            stop = self._index(index.upper) if index.upper else self.length(owner)
            return self.memory.stretch(owner, start, stop)
        return self.read(self.view(owner, index))

    def view(self, array: Value, index: ast.expr) -> Value:
        indices = index.elts if isinstance(index, ast.Tuple) else [index]
        return self.memory.view(array, [self._index(each) for each in indices])

    def _index(self, node: ast.expr) -> Value:
        if isinstance(node, ast.UnaryOp):
            raise Unsupported("an index does not count from the end")
        return self.value(node)

    def read(self, view: Value) -> Value:
        return view if view.kind.ndim else self.memory.load(view)

    def length(self, array: Value) -> Value:
        return unpacked(self.memory.shape(array))[0]

    def _called(self, function: Any, arguments: list[Value]) -> Value:
        if function is len:
            return self.length(*arguments)
        if function in self.scalars.functions:
            return self.scalars.functions[function](*arguments)
        if hasattr(function, "kernel_source"):
            return self._call(self._builder, function.kernel_source, arguments)
        if len(getattr(function, "_fields", ())) == len(arguments) > 0:
            return self.memory.record(function, arguments)
        raise Unsupported(f"{function} is neither a helper nor a known function")

    def _chain(self, left: Value, links: list[tuple[ast.cmpop, ast.expr]]) -> Value:
        (operation, node), *rest = links
        right = self.value(node)
        holds = self.scalars.compared(operation, left, right)
        return self._either(holds, lambda: self._chain(right, rest), lambda: holds) if rest else holds

    def _short_circuit(self, operation: ast.boolop, first: Value, others: list[ast.expr]) -> Value:
        if not others:
            return first

        def rest() -> Value:
            return self._short_circuit(operation, self.value(others[0]), others[1:])

        if isinstance(operation, ast.And):
            return self._either(first, rest, lambda: first)
        return self._either(first, lambda: first, rest)

    def _either(self, test: Value, chosen: Callable[[], Value], other: Callable[[], Value]) -> Value:
        """Only one of the two is evaluated."""
        builder = self._builder
        starts = builder.append_basic_block(), builder.append_basic_block()
        after = builder.append_basic_block()
        fork = builder.cbranch(self.scalars.cast(test, BOOL).only, *starts)
        fork.set_metadata("unpredictable", builder.module.add_metadata([]))  # so that a select stays one
        branches = []
        for start, evaluate in zip(starts, (chosen, other), strict=True):
            builder.position_at_end(start)
            branches.append((evaluate(), builder.block))
        kind = common_kind(*(value.kind for value, _ in branches))
        builder.position_at_end(after)
        merged = Value(kind, tuple(map(builder.phi, part_types(kind))))
        for value, end in branches:
            builder.position_at_end(end)
            for phi, part in zip(merged.parts, self.scalars.cast(value, kind).parts, strict=True):
                phi.add_incoming(part, builder.block)
            builder.branch(after)
        builder.position_at_end(after)
        return merged
