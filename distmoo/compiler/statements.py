"""Translating a function's statements, and the helpers that it calls."""

import ast
from collections.abc import Callable
from typing import Any, NamedTuple

from llvmlite import ir
from numba.core import cgutils

from distmoo.compiler.expressions import Expressions
from distmoo.compiler.scalars import Scalars
from distmoo.compiler.source import Source, declared_kind
from distmoo.compiler.values import (
    BOOL,
    I64,
    INT,
    Unsupported,
    Value,
    common_kind,
    constant,
    is_record,
    packed,
    part_types,
    unpacked,
)


class Functions:
    """Those of one kernel. Each is translated when it is first called with its types."""

    def __init__(self, context: Any) -> None:
        self.context = context
        self._made: dict[tuple[Any, ...], ir.Function] = {}

    def call(self, builder: ir.IRBuilder, source: Source, arguments: list[Value]) -> Value:
        scalars = Scalars(self.context, builder)
        parameters = list(source.signature.parameters.values())
        arguments = arguments + [constant(parameter.default) for parameter in parameters[len(arguments) :]]
        given = packed(
            [
                _losslessly(scalars, argument, declared_kind(parameter.annotation) or argument.kind)
                for argument, parameter in zip(arguments, parameters, strict=True)
            ]
        )
        if (source, given.kind) not in self._made:
            self._made[source, given.kind] = self._define(builder.module, source, given.kind)
        result = builder.call(self._made[source, given.kind], given.parts)
        parts = [builder.extract_value(result, place) for place in range(len(result.type))]
        return Value(source.result_kind, tuple(parts))

    def _define(self, module: ir.Module, source: Source, kinds: Any) -> ir.Function:
        if source.result_kind is None:
            raise Unsupported(f"{source.tree.name} must declare that it returns numbers, or None")
        signature = ir.FunctionType(ir.LiteralStructType(part_types(source.result_kind)), part_types(kinds))
        function = ir.Function(module, signature, module.get_unique_name(source.tree.name))
        function.linkage = "internal"
        function.attributes.add("alwaysinline" if source.inline else "noinline")
        arguments = unpacked(Value(kinds, function.args))
        for record in (argument.parts[0] for argument in arguments if is_record(argument.kind)):
            # So its fields may be read ahead of a loop that might not run.
            record.attributes.dereferenceable = self.context.get_abi_sizeof(record.type.pointee)
            record.attributes.align = 8
        _Body(self, source, ir.IRBuilder(function.append_basic_block())).translate(arguments)
        return function


class _Loop(NamedTuple):
    again: ir.Block
    after: ir.Block


class _Body:
    def __init__(self, functions: Functions, source: Source, builder: ir.IRBuilder) -> None:
        self._source = source
        self._builder = builder
        self._expressions = Expressions(functions.context, builder, source, functions.call)
        self._value = self._expressions.value
        self._scalars = self._expressions.scalars
        self._loops: list[_Loop] = []

    def translate(self, arguments: list[Value]) -> None:
        for name, argument in zip(self._source.signature.parameters, arguments, strict=True):
            if name in self._source.assigned:
                self._set(name, argument)
            else:
                self._expressions.arguments[name] = argument
        self._block(self._source.tree.body)
        if self._builder.block.is_terminated:
            return
        if part_types(self._source.result_kind):
            self._builder.unreachable()  # mypy sees to it that every path returns
        else:
            self._return(packed([]))

    def _block(self, statements: list[ast.stmt], then: ir.Block | None = None) -> None:
        for statement in statements:
            try:
                self._statement(statement)
            except Unsupported as error:
                if not (hasattr(statement, "body") and hasattr(error, "__notes__")):  # once for each function
                    error.add_note(
                        f"In {self._source.function.__code__.co_filename}, line {statement.lineno}"
                    )
                raise
        if then and not self._builder.block.is_terminated:
            self._builder.branch(then)

    def _statement(self, node: ast.stmt) -> None:
        match node:
            case ast.Expr(ast.Constant()):
                pass
            case ast.Expr(value):
                self._value(value)
            case ast.Assign(targets, value):
                result = self._value(value)
                for target in targets:
                    self._assign(target, result)
            case ast.AugAssign(ast.Subscript(array, index), operation, value):
                element = self._expressions.view(self._value(array), index)
                result = self._scalars.binary(operation, self._expressions.read(element), self._value(value))
                self._expressions.memory.store(element, result)
            case ast.AugAssign(ast.Name(name) as target, operation, value):
                self._set(name, self._scalars.binary(operation, self._value(target), self._value(value)))
            case ast.If(test, body, otherwise):
                self._if(test, body, otherwise)
            case ast.While(test, body, []):
                self._loop(lambda: self._value(test), lambda: None, body)
            case ast.For(target, items, body, []):
                self._for(target, items, body)
            case ast.Continue():
                self._builder.branch(self._loops[-1].again)
            case ast.Break():
                self._builder.branch(self._loops[-1].after)
            case ast.Return(value):
                self._return(self._value(value) if value else packed([]))
            case _:
                raise Unsupported(f"{type(node).__name__} cannot be translated")

    def _assign(self, target: ast.expr, value: Value) -> None:
        match target:
            case ast.Name(name):
                self._set(name, value)
            case ast.Subscript(array, index):
                self._expressions.memory.store(self._expressions.view(self._value(array), index), value)
            case ast.Tuple(targets):
                for pair in zip(targets, unpacked(value), strict=True):
                    self._assign(*pair)
            case _:
                raise Unsupported(f"{ast.unparse(target)} cannot be assigned to")

    def _set(self, name: str, value: Value) -> None:
        """A variable keeps the type of its first value."""
        variables = self._expressions.variables
        if name not in variables:
            variables[name] = Value(value.kind, tuple(map(self._slot, part_types(value.kind))))
        kind, slots = variables[name]
        for part, slot in zip(_losslessly(self._scalars, value, kind).parts, slots, strict=True):
            self._builder.store(part, slot)

    def _slot(self, part_type: ir.Type) -> Any:
        return cgutils.alloca_once(self._builder, part_type)

    def _return(self, value: Value) -> None:
        result = self._builder.function.return_value.type(ir.Undefined)
        for place, part in enumerate(_losslessly(self._scalars, value, self._source.result_kind).parts):
            result = self._builder.insert_value(result, part, place)
        self._builder.ret(result)

    def _if(self, test: ast.expr, body: list[ast.stmt], otherwise: list[ast.stmt]) -> None:
        builder = self._builder
        chosen, other, after = (builder.append_basic_block() for _ in range(3))
        builder.cbranch(self._scalars.cast(self._value(test), BOOL).only, chosen, other)
        for start, statements in ((chosen, body), (other, otherwise)):
            builder.position_at_end(start)
            self._block(statements, after)
        builder.position_at_end(after)

    def _for(self, target: ast.expr, items: ast.expr, body: list[ast.stmt]) -> None:
        builder = self._builder
        array = None
        if isinstance(items, ast.Call) and self._expressions.resolve(items.func) is range:
            limits = [_losslessly(self._scalars, self._value(each), INT).only for each in items.args]
        else:
            array = self._value(items)
            limits = [self._expressions.length(array).only]
        start, stop, step = [I64(0), *limits, I64(1)] if len(limits) == 1 else [*limits, I64(1)][:3]
        counter = self._slot(I64)
        builder.store(start, counter)

        def goes_on() -> Value:
            below, above = (builder.icmp_signed(relation, builder.load(counter), stop) for relation in "<>")
            return Value(BOOL, (builder.select(builder.icmp_signed(">", step, I64(0)), below, above),))

        def take_next() -> None:
            item = Value(INT, (builder.load(counter),))
            builder.store(builder.add(item.only, step, flags=["nsw"]), counter)
            if array:
                item = self._expressions.read(self._expressions.memory.view(array, [item]))
            self._assign(target, item)

        self._loop(goes_on, take_next, body)

    def _loop(self, test: Callable[[], Value], begin: Callable[[], None], body: list[ast.stmt]) -> None:
        builder = self._builder
        again, inside, after = (builder.append_basic_block() for _ in range(3))
        builder.branch(again)
        builder.position_at_end(again)
        builder.cbranch(self._scalars.cast(test(), BOOL).only, inside, after)
        builder.position_at_end(inside)
        begin()
        self._loops.append(_Loop(again, after))
        self._block(body, again)
        self._loops.pop()
        builder.position_at_end(after)


def _losslessly(scalars: Scalars, value: Value, kind: Any) -> Value:
    if common_kind(value.kind, kind) != kind:
        raise Unsupported(f"{value.kind} does not fit where {kind} is declared, or was first assigned")
    return scalars.cast(value, kind)
