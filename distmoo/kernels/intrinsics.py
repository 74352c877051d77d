"""Two functions that numba lacks, added through `numba.extending`."""

from typing import Any, TypeVar

from numba import types
from numba.extending import intrinsic, overload

_T = TypeVar("_T")


def borrowed(arguments: _T) -> _T:
    """The same arrays, or tuples of them, whose references compiled code does not count.

    numba counts at each view and each call of a helper, which can take several times as long as the arithmetic.
    Borrow only a function's own arguments, which its caller keeps alive, and do not return them.
    """
    return arguments


def trailing_zeros(bits: int) -> int:
    """The place of the lowest bit that is set."""
    return int(bits & -bits).bit_length() - 1


@intrinsic
def _borrowed(typing: Any, arguments: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def without_owner(kind: Any, value: Any) -> Any:
            if isinstance(kind, types.Array):
                model = context.data_model_manager[kind]
                return model.set(builder, value, model.get(builder, value, "meminfo").type(None), "meminfo")
            for place, item in enumerate(kind if isinstance(kind, types.BaseTuple) else ()):
                value = builder.insert_value(
                    value, without_owner(item, builder.extract_value(value, place)), place
                )
            return value

        return without_owner(arguments, values[0])

    return arguments(arguments), emit


@intrinsic
def _trailing_zeros(typing: Any, bits: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.cttz(values[0], context.get_constant(types.boolean, False))

    return types.int64(types.int64), emit


_MERGED = {"strict": False, "jit_options": {"forceinline": True}}
overload(borrowed, **_MERGED)(lambda arguments: lambda arguments: _borrowed(arguments))
overload(trailing_zeros, **_MERGED)(lambda bits: lambda bits: _trailing_zeros(bits))
