"""The built-in problems by name."""

import inspect
from collections.abc import Callable
from typing import Any

from distmoo.model import checks
from distmoo.model.problem import Problem
from distmoo.problems import _cell_mapping, _classics, _dtlz, _set_oriented, _uf, _wfg, _zdt

MAKERS: dict[str, Callable[..., Problem]] = {
    name: maker
    for family in (_cell_mapping, _set_oriented, _classics, _zdt, _dtlz, _wfg, _uf)
    for name, maker in family.MAKERS.items()
}


def names() -> list[str]:
    """The names that `get` knows.

    Examples:
        >>> "rudolph" in dm.problems.names()
        True
    """
    return list(MAKERS)


def get(name: str, **options: Any) -> Problem:
    """A built-in problem. Those that scale take `n`, the number of variables, and `k`, of objectives.

    Returns:
        A `Problem`.

    Examples:
        >>> len(dm.problems.get("dtlz2", n=7, k=3).bounds)
        7
    """
    name = checks.choice("The problem", name.lower() if isinstance(name, str) else name, MAKERS)
    checks.keywords(f"The problem {name}", options, inspect.signature(MAKERS[name]).parameters)
    problem = MAKERS[name](**options)
    problem.builtin_name = name
    return problem
