"""Translated kernels against the Python interpreter."""

import copy
import functools
import itertools
import linecache
import sys
from collections import Counter
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import run_python

from distmoo.cli.compiling import small_runs
from distmoo.compiler.values import Unsupported
from distmoo.kernels import helper, kernel

_written = itertools.count()


def written(text):
    """The last function of a text, as a kernel and as it is."""
    name = f"<kernel {next(_written)}>"
    linecache.cache[name] = len(text), None, text.splitlines(keepends=True), name
    scope = {"np": np, "__name__": __name__}
    exec(compile(text, name, "exec"), scope)
    *_, function = scope.values()
    return kernel(function), function


@functools.cache
def formula(expression, result):
    return written(f"def formula(a, b) -> {result}:\n    return {expression}\n")


WHOLE = st.integers(-(2**30), 2**30)
REAL = st.floats() | st.sampled_from([0.0, -0.0, 0.5, 1.5, 2.5])


@pytest.mark.parametrize(
    "expression",
    [
        "a // (b or 7), a % (b or 7), -a * b",
        "a >> (b & 15), a << (b & 15), a ^ b | 5",
        "abs(a), min(a, b, 3), max(a, b)",
        "a and b, a if a < b <= 9 else b, (a < b) + (a != b) - (not a)",
    ],
)
@given(a=WHOLE, b=WHOLE)
def test_whole_numbers_behave_as_in_python(expression, a, b):
    compiled, interpreted = formula(expression, "tuple[int, int, int]")
    assert compiled(a, b) == interpreted(a, b)


@pytest.mark.parametrize(
    "expression",
    [
        "a / b, a - b * 3, -(a**2)",
        "min(a, b), max(a, b), abs(a)",
        "np.rint(a), np.floor(b), np.sqrt(a)",
        "a != b, not a >= b, np.isnan(a) or bool(b)",
        "a % b, int(a) if abs(a) < 1e9 else 0, 1 if a < b else b",
    ],
)
@given(a=REAL, b=REAL)
def test_floats_behave_as_in_numpy(expression, a, b):
    compiled, interpreted = formula(expression, "tuple[float, float, float]")
    with np.errstate(all="ignore"):
        np.testing.assert_array_equal(compiled(a, b), interpreted(np.float64(a), np.float64(b)))


class Pair(NamedTuple):
    matrix: np.ndarray
    skipped: int


@helper
def row_total(pair, row: int, start=0.5) -> float:
    for column in range(pair.matrix.shape[1] - 1, -1, -2):
        if column == pair.skipped:
            continue
        start += pair.matrix[row, column]
    return start


def add_totals(matrix, totals, stop) -> tuple[int, bool]:
    row = 0
    while True:
        if row == len(matrix[1:stop]):
            break
        totals[row] += row_total(Pair(matrix[1:stop], 2), row)
        row += 1
    return row, row > 2


@pytest.mark.parametrize("stop", [0, 3, 99])
@pytest.mark.parametrize(
    "laid_out", [np.array, np.asfortranarray, lambda a: a[::-1, ::2], np.int8, np.uint8, np.bool_]
)
def test_arrays_of_any_layout_and_type_are_read_as_they_are(laid_out, stop, compiled=kernel(add_totals)):  # noqa: B008
    matrix = laid_out(np.arange(-20.0, 22).astype(int).reshape(6, 7))
    ours, theirs = np.ones((2, 6))
    assert compiled(matrix, ours, stop) == add_totals(matrix, theirs, stop)
    assert ours.tolist() == theirs.tolist()


@pytest.mark.parametrize(
    ("statement", "complaint"),
    [
        ("b = np.empty(3)", "neither a helper nor a known function"),
        ("b = a[-1]", "from the end"),
        ("b = a[:-1]", "from the end"),
        ("b = a[0.5]", "no indices"),
        ("b = a[::2]", "cannot be translated"),
        ("b = a + 1", "no type holds"),
        ("b = 0; b += 0.5", "does not fit"),
        ("a[0] = 1", "writable"),
        ("raise ValueError", "cannot be translated"),
    ],
)
def test_what_is_not_translated_is_refused_with_its_line(statement, complaint):
    compiled, _ = written(f"def refused(a) -> None:\n    if len(a):\n        {statement}\n")
    with pytest.raises(Unsupported, match=complaint) as error:
        compiled(np.frombuffer(bytes(24)))
    assert error.value.__notes__[0].endswith("line 3")


def test_bounds_are_checked_on_request(tmp_path):
    (tmp_path / "reading.py").write_text(
        "from distmoo.kernels import kernel\n@kernel\ndef read(a, i) -> float: return a[i]"
    )
    code = """
        import subprocess, sys
        for i in (2, 3, -1):
            line = f"import numpy, reading; print(reading.read(numpy.ones(3), {i}))"
            print(subprocess.run([sys.executable, "-c", line], capture_output=True, text=True).stdout, end="")
    """
    found = run_python(code, cwd=tmp_path, env={"NUMBA_BOUNDSCHECK": "1", "NUMBA_CACHE_DIR": str(tmp_path)})
    assert found.splitlines() == ["1.0", *["An index is out of bounds in read."] * 2]


def test_the_kernels_of_usual_runs_do_what_the_interpreter_does(monkeypatch):
    compared = Counter()
    wrong = set()

    def arrays_of(arguments):
        return [
            part for each in arguments for part in (arrays_of(each) if isinstance(each, tuple) else [each])
        ]

    def widened(argument):
        is_narrow = isinstance(argument, np.ndarray) and argument.dtype.kind in "iu" and argument.itemsize < 8
        return argument.astype(np.int64) if is_narrow else argument

    def comparing(compiled):
        function = compiled.kernel_source.function

        def call(*arguments):
            compared[function] += 1
            if compared[function] > 4:
                return compiled(*arguments)
            copies = [widened(each) for each in copy.deepcopy(arguments)]
            with np.errstate(all="ignore"):
                expected = function(*copies)
            found = compiled(*arguments)
            try:
                for ours, theirs in zip(
                    arrays_of([found, *arguments]), arrays_of([expected, *copies]), strict=True
                ):
                    np.testing.assert_array_equal(ours, theirs)
            except AssertionError:
                wrong.add(function.__name__)
            return found

        call.kernel_source = compiled.kernel_source
        return call

    runs = small_runs().values()
    for run in runs:  # which imports them all
        run()
    for module in [module for name, module in sys.modules.items() if name.startswith("distmoo.")]:
        for name, member in list(vars(module).items()):
            if hasattr(member, "kernel_source") and hasattr(member, "signatures"):
                monkeypatch.setattr(module, name, comparing(member))
    for run in runs:
        run()
    assert len(compared) > 35 and not wrong
