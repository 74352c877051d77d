"""The tiny loop that is compiled around a numba objective. No other kernel sees user code."""

import functools
import threading
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numba
import numpy as np
from numba import NumbaError, literal_unroll, types
from numba.extending import overload

from distmoo.kernels import borrowed
from distmoo.model.arrays import Floats, Ints
from distmoo.model.errors import InputError, describe
from distmoo.runtime.objective.answers import Answers, Expected, Halted
from distmoo.runtime.objective.reading import Part, arranged, real_answers

_COMPLETE = -1
_NONE = -2
_building = threading.Lock()
_one_at_a_time = threading.Lock()  # numba's default threading layer aborts on concurrent parallel calls


class Loop:
    """Calls a compiled function on each point. If that returns a namedtuple, its fields are labels."""

    def __init__(self, function: Any, expected: Expected, halt: Floats) -> None:
        self._function = function
        self._expected = expected
        self._halt = halt

    def __call__(self, X: Floats) -> Answers:
        answers = self._in_declared_order(X)
        if self._dtype is float:
            return answers
        real = real_answers(answers.values, self._expected)
        return real._replace(errors=answers.errors | real.errors)

    def _in_declared_order(self, X: Floats) -> Answers:
        expected = self._expected
        labels = self._labels
        if labels is None:
            return _call_each(self._function, X, expected, self._halt, self._dtype)
        as_returned = replace(expected, shape=(len(labels),))
        answers = _call_each(self._function, X, as_returned, self._halt, self._dtype)
        parts = [Part(label, answers.values[:, i : i + 1]) for i, label in enumerate(labels)]
        values = arranged(parts, expected, lambda column: column)
        if values.shape[1] != expected.size:
            raise expected.mismatch(values.shape[1])
        return answers._replace(values=values)

    @functools.cached_property
    def _kind(self) -> Any:
        """numba's type of its answer."""
        with _building:
            try:
                return _return_type(self._function)
            except NumbaError as error:
                raise _uncompilable(self._expected.role, error) from error

    @functools.cached_property
    def _dtype(self) -> type:
        return complex if _holds_complex(self._kind) else float

    @functools.cached_property
    def _labels(self) -> list[str | None] | None:
        """Of each number in its answer; None if none has a label."""
        expected = self._expected
        kind = self._kind
        labels = _labels(kind)
        if labels is None and set(getattr(kind, "fields", ())) & set(expected.names):
            raise InputError(
                f"The compiled {expected.role} returned a namedtuple with arrays; return one number in each field."
            )
        return labels if labels and any(labels) and expected.names else None


@functools.lru_cache(maxsize=64)
def _return_type(function: Any) -> Any:
    caller = numba.njit(lambda x: function(x), no_cpython_wrapper=True, no_cfunc_wrapper=True)
    caller.compile((numba.float64[::1],))
    kind = caller.nopython_signatures[0].return_type
    return kind.type if isinstance(kind, types.Optional) else kind


def _holds_complex(kind: Any) -> bool:
    if isinstance(kind, types.BaseTuple):
        return any(map(_holds_complex, kind))
    return isinstance(getattr(kind, "dtype", kind), types.Complex)


def _labels(kind: Any, label: str | None = None) -> list[str | None] | None:
    """For each number in an answer of this type; None if the type does not tell how many there are."""
    if isinstance(kind, types.Number | types.Boolean):
        return [label]
    if not isinstance(kind, types.BaseTuple):
        return None
    parts = list(map(_labels, kind, getattr(kind, "fields", [None] * len(kind))))
    return None if None in parts else [each for part in parts for each in part or ()]


def _call_each(function: Any, X: Floats, expected: Expected, halt: Floats, dtype: type) -> Answers:
    X = np.ascontiguousarray(X)
    loop, room = _equipment(function, X.shape[1], threading.get_ident())
    values: Floats = np.empty((len(X), expected.size), dtype)
    errors = {}
    position = np.zeros(1, np.int64)  # survives an exception, and so names its point
    while True:
        try:
            returned = loop(X, values, position, halt, room)
        except NumbaError as error:
            raise _uncompilable(expected.role, error) from error
        except Exception as error:
            errors[int(position[0])] = describe(error)
        else:
            if returned == _COMPLETE:
                if position[0] < len(X):
                    raise Halted
                return Answers(values, errors)
            if expected.least_rows and returned == expected.least_rows * expected.size // expected.shape[0]:
                shorter = replace(expected, shape=(expected.least_rows, *expected.shape[1:]), least_rows=0)
                answers = _call_each(function, X, shorter, halt, dtype)
                return answers._replace(
                    values=np.pad(answers.values, ((0, 0), (0, expected.size - returned)))
                )
            if returned != _NONE:
                raise expected.mismatch(int(returned))
            errors[int(position[0])] = "returned None"
        values[position[0]] = np.nan
        position[0] += 1


@functools.lru_cache(maxsize=256)
def _equipment(function: Any, n: int, thread: int) -> tuple[Callable[..., int], Floats]:
    """What a thread needs for its calls, in one look-up."""
    with _building:
        loop = _loop(function, n)
    return _in_turn(function, loop), _room(thread, id(loop), n)


def call_all(function: Any, halt: Floats) -> Callable[[Floats], Any]:
    """A vectorised function, released from the GIL. A halted call only compiles it."""

    def call(X: Floats) -> Any:
        released = _released(function)
        try:
            released.compile((numba.float64[:, ::1],))
        except NumbaError as error:
            raise _uncompilable("objective", error) from error
        if halt[0]:
            raise Halted
        return _in_turn(function, released)(X)

    return call


@functools.lru_cache(maxsize=64)
def _released(function: Any) -> Any:
    return numba.njit(lambda X: function(X), nogil=True)


def _in_turn(function: Any, caller: Callable[..., Any]) -> Callable[..., Any]:
    """A caller of the function. If that is parallel, it waits for the others."""

    def alone(*arguments: Any) -> Any:
        with _one_at_a_time:
            return caller(*arguments)

    return alone if function.targetoptions.get("parallel") else caller


def _uncompilable(role: str, error: Exception) -> InputError:
    return InputError(
        f"numba cannot compile the {role} as a function from an array of floats to numbers. "
        f"Mend it, or remove @njit.\n{str(error)[:1500]}"
    )


@functools.lru_cache(maxsize=64)
def _loop(function: Any, n: int) -> Callable[..., int]:
    """The number of variables is a constant, so that the function's own loops over them unroll."""

    @numba.njit(nogil=True)
    def loop(X: Floats, values: Floats, position: Ints, halt: Floats, room: Floats) -> int:
        x, values = borrowed((room, values))
        assert len(x) == n
        for i in range(position[0], len(X)):
            position[0] = i
            if halt[0]:
                return _COMPLETE
            for j in range(n):  # the function may write to its argument
                x[j] = X[np.uint64(i), j]
            answer = function(x)
            if answer is None:
                return _NONE
            count = _put(answer, values, i, 0)
            if count != values.shape[1]:
                return count
        position[0] = len(X)
        return _COMPLETE

    return loop


@functools.cache
def _room(thread: int, loop: int, n: int) -> Floats:
    """For a point. It is never freed, since a function may hand its argument to Python, and has its own cache lines."""
    return np.empty(n + 16)[8:-8]


def _put(answer: Any, values: Floats, i: int, at: int) -> int:
    """Write the numbers of `answer` to row i from column `at`, as far as they fit; count them all."""
    raise TypeError("Only compiled code calls this.")


@overload(_put, jit_options={"forceinline": True})
def _put_by_type(answer: Any, values: Any, i: Any, at: Any) -> Any:
    if isinstance(answer, types.Number | types.Boolean):
        return _put_number
    if isinstance(answer, types.Array):
        return _put_array
    if isinstance(answer, types.UniTuple | types.List):
        return _put_sequence
    return _put_mixed if isinstance(answer, types.BaseTuple) else None


def _put_number(answer: Any, values: Any, i: Any, at: Any) -> Any:
    if at < values.shape[1]:
        values[i, at] = answer
    return at + 1


def _put_array(answer: Any, values: Any, i: Any, at: Any) -> Any:
    for item in answer.flat:
        at = _put(item, values, i, at)
    return at


def _put_sequence(answer: Any, values: Any, i: Any, at: Any) -> Any:
    for item in answer:
        at = _put(item, values, i, at)
    return at


def _put_mixed(answer: Any, values: Any, i: Any, at: Any) -> Any:
    for item in literal_unroll(answer):
        at = _put(item, values, i, at)
    return at
