"""Arithmetic, and the functions of numbers that kernels may call. As in numpy, nothing raises."""

import ast
import functools
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types

from distmoo.compiler.values import (
    BOOL,
    FLOAT,
    INT,
    WORD,
    Unsupported,
    Value,
    common_kind,
    constant,
    is_number,
    packed,
    unpacked,
)

_ARITHMETIC = {ast.Add: "add", ast.Sub: "sub", ast.Mult: "mul"}
_BITWISE = {ast.BitAnd: "and_", ast.BitOr: "or_", ast.BitXor: "xor"}
_ROUNDED_DOWN = {ast.FloorDiv: operator.floordiv, ast.Mod: operator.mod}
_RELATIONS = {ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!="}
_INTRINSICS = {np.sqrt: "sqrt", np.log: "log", np.floor: "floor", np.rint: "rint"}
_CASTS = {bool: BOOL, int: INT, np.int64: INT, np.uint64: WORD, float: FLOAT}


def trailing_zeros(bits: int) -> int:
    """The place of the lowest bit that is set."""
    return int(bits & -bits).bit_length() - 1


class Scalars:
    def __init__(self, context: Any, builder: ir.IRBuilder) -> None:
        self._context = context
        self._builder = builder
        self.functions: dict[Any, Callable[..., Value]] = {
            abs: self._absolute,
            min: functools.partial(self._extreme, "<"),
            max: functools.partial(self._extreme, ">"),
            np.isnan: lambda x: self.related("!=", x, x),
            np.int32: lambda x: self.widened(self.cast(x, types.int32)),  # which has a vector instruction
            trailing_zeros: lambda x: Value(INT, (builder.cttz(x.only, constant(False).only),)),
            **{function: functools.partial(self._intrinsic, name) for function, name in _INTRINSICS.items()},
            **{function: functools.partial(self.cast, kind=kind) for function, kind in _CASTS.items()},
        }

    def cast(self, value: Value, kind: Any) -> Value:
        if value.kind == kind:
            return value
        if isinstance(kind, types.BaseAnonymousTuple):
            return packed([self.cast(*pair) for pair in zip(unpacked(value), kind, strict=True)])
        if not is_number(kind):
            return Value(common_kind(value.kind, kind), value.parts)
        if kind == BOOL:
            return self.related("!=", value, constant(0))
        return Value(kind, (self._context.cast(self._builder, value.only, value.kind, kind),))

    def widened(self, value: Value) -> Value:
        """All arithmetic is in 64 bits."""
        is_narrow = isinstance(value.kind, types.Integer) and value.kind.bitwidth < 64
        return self.cast(value, INT) if is_narrow else value

    def _alike(self, left: Value, right: Value, least: Any) -> tuple[Any, Any, Any]:
        kind = common_kind(common_kind(left.kind, right.kind), least)
        return kind, self.cast(left, kind).only, self.cast(right, kind).only

    def binary(self, operation: ast.operator, left: Value, right: Value) -> Value:
        builder = self._builder
        sign = type(operation)
        if sign is ast.Pow:
            is_square = getattr(right.only, "constant", None) == 2
            return self.binary(ast.Mult(), left, left) if is_square else self._intrinsic("pow", left, right)
        kind, a, b = self._alike(left, right, BOOL if sign in _BITWISE else FLOAT if sign is ast.Div else INT)
        if sign is ast.Div:
            part = builder.fdiv(a, b)
        elif sign in _ROUNDED_DOWN:
            part = self._context.get_function(_ROUNDED_DOWN[sign], kind(kind, kind))(builder, (a, b))
        elif sign in _ARITHMETIC and kind == FLOAT:
            part = getattr(builder, "f" + _ARITHMETIC[sign])(a, b)
        elif sign in _ARITHMETIC:  # only words may wrap around
            part = getattr(builder, _ARITHMETIC[sign])(a, b, flags=["nsw"] * (kind == INT))
        elif sign in _BITWISE and kind != FLOAT:
            part = getattr(builder, _BITWISE[sign])(a, b)
        elif sign is ast.LShift and kind != FLOAT:
            part = builder.shl(a, b)
        elif sign is ast.RShift and kind != FLOAT:
            part = builder.ashr(a, b) if kind == INT else builder.lshr(a, b)
        else:
            raise Unsupported(f"{sign.__name__} is not defined for {kind}")
        return Value(kind, (part,))

    def unary(self, operation: ast.unaryop, value: Value) -> Value:
        if isinstance(operation, ast.Not):
            return Value(BOOL, (self._builder.not_(self.cast(value, BOOL).only),))
        if not isinstance(operation, ast.USub):
            raise Unsupported("the only unary operators are - and not")
        if value.kind == FLOAT:
            return Value(FLOAT, (self._builder.fneg(value.only),))
        return self.binary(ast.Sub(), constant(0), value)

    def compared(self, operation: ast.cmpop, left: Value, right: Value) -> Value:
        if type(operation) not in _RELATIONS:
            raise Unsupported(f"{type(operation).__name__} is no comparison of numbers")
        return self.related(_RELATIONS[type(operation)], left, right)

    def related(self, relation: str, left: Value, right: Value) -> Value:
        builder = self._builder
        kind, a, b = self._alike(left, right, INT)
        if kind == FLOAT:
            compare = builder.fcmp_unordered if relation == "!=" else builder.fcmp_ordered
        else:
            compare = builder.icmp_signed if kind == INT else builder.icmp_unsigned
        return Value(BOOL, (compare(relation, a, b),))

    def _extreme(self, relation: str, best: Value, *others: Value) -> Value:
        """As in Python, the first wins unless a later one compares as better."""
        for other in others:
            kind, a, b = self._alike(best, other, BOOL)
            best = Value(kind, (self._builder.select(self.related(relation, other, best).only, b, a),))
        return best

    def _absolute(self, value: Value) -> Value:
        if value.kind == FLOAT:
            return self._intrinsic("fabs", value)
        return self._extreme(">", value, self.unary(ast.USub(), value))

    def _intrinsic(self, name: str, *arguments: Value) -> Value:
        parts = [self.cast(argument, FLOAT).only for argument in arguments]
        signature = ir.FunctionType(ir.DoubleType(), [part.type for part in parts])
        function = self._builder.module.declare_intrinsic(f"llvm.{name}", [ir.DoubleType()], signature)
        return Value(FLOAT, (self._builder.call(function, parts),))
