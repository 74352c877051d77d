"""The source of kernels and their helpers."""

import ast
import functools
import inspect
import linecache
import textwrap
import typing
from typing import Any

import numpy as np
from numba import types

from distmoo.compiler.values import BOOL, FLOAT, INT, WORD

_KINDS = {bool: BOOL, int: INT, np.uint64: WORD, float: FLOAT, None: types.Tuple([])}


class Source:
    """The text is kept from the import on, since an upgrade may replace the file before the first call."""

    def __init__(self, function: Any, inline: bool = False) -> None:
        self.function = function
        self.inline = inline
        self._lines = linecache.getlines(function.__code__.co_filename, function.__globals__)

    @functools.cached_property
    def tree(self) -> ast.FunctionDef:
        first = self.function.__code__.co_firstlineno - 1
        tree = ast.parse(textwrap.dedent("".join(inspect.getblock(self._lines[first:]))))
        return typing.cast(ast.FunctionDef, ast.increment_lineno(tree, first).body[0])

    @functools.cached_property
    def signature(self) -> inspect.Signature:
        return inspect.signature(self.function)

    @functools.cached_property
    def assigned(self) -> set[str]:
        names = (node for node in ast.walk(self.tree) if isinstance(node, ast.Name))
        return {name.id for name in names if isinstance(name.ctx, ast.Store)}

    @property
    def result_kind(self) -> Any:
        return declared_kind(self.signature.return_annotation)


def declared_kind(annotation: Any) -> Any:
    """The type of a number or a tuple of numbers; None for anything else, which is taken as it comes."""
    if typing.get_origin(annotation) is tuple:
        return types.Tuple([declared_kind(item) for item in typing.get_args(annotation)])
    return _KINDS.get(annotation)
