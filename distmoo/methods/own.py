"""Methods that users write: loading them, and checking whatever they yield before it costs anything."""

import inspect
from collections.abc import Callable, Generator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from distmoo.methods.base import Method, PointMethod, Staged
from distmoo.model.arrays import Floats
from distmoo.model.errors import InputError, suggest
from distmoo.model.points import Points
from distmoo.model.problem import Problem
from distmoo.model.search import Search, relayed
from distmoo.model.spec import Spec
from distmoo.stage.context import Context, Stage
from distmoo.usercode.source import running_file


def load_method(text: str) -> type[PointMethod]:
    """The class that `file.py:Name` names."""
    file, name = (text, "") if text.endswith(".py") else text.rpartition(":")[::2]
    with running_file(file, Path(), "the method as path/to/file.py:Name", "a distmoo.PointMethod") as names:
        kinds = {
            key: kind
            for key, kind in names.items()
            if inspect.isclass(kind) and issubclass(kind, PointMethod)
        }
    if name in kinds and inspect.isabstract(kinds[name]):
        raise InputError(f"{name} in {file} has no `propose`; give it one.")
    kinds = {key: kind for key, kind in kinds.items() if not inspect.isabstract(kind)}
    if name not in kinds:
        advice = (
            suggest(name, kinds) if kinds else "Subclass distmoo.PointMethod there, and give it `propose`."
        )
        raise InputError(f"{text} names no method of that file, as file.py:Name would. {advice}")
    return kinds[name]


def own_searches(method: Method, problem: Problem) -> list[Callable[..., Any]]:
    """The `propose` of each user's method that this is, or consists of."""
    if isinstance(method, Staged):
        return [search for part, _ in method.stages_for(problem) for search in own_searches(part, problem)]
    return [method.propose] if isinstance(method, PointMethod) and not method.is_built_in() else []


def proposals(method: PointMethod, stage: Stage) -> Search[str]:
    """The method's search. The runtime keeps a batch as it is, so a user's method deals only in copies."""
    search = method.propose(Context(stage))
    if method.is_built_in():
        return search
    name = type(method).__name__
    if not isinstance(search, Generator):
        kind = "a coroutine" if inspect.iscoroutine(search) else "no generator"
        raise InputError(
            f"{name}.propose is {kind}; write `points = yield X` for each batch, in a plain def."
        )
    return _checked(name, search, stage.spec)


def _checked(name: str, search: Search[Any], spec: Spec) -> Search[str]:
    ending = yield from relayed(search, partial(_answer, name, spec))
    return ending if isinstance(ending, str) else f"{name} has ended."


def _answer(name: str, spec: Spec, batch: Any) -> Search[Points]:
    points = yield _read_batch(name, spec, batch)
    return points.copy()


def _read_batch(name: str, spec: Spec, batch: Any) -> Floats:
    fix = f"yield a row of {spec.n} numbers for each point, in shape (points, {spec.n})"
    try:
        X = np.asarray(batch).astype(float, order="C", casting="same_kind")
    except (TypeError, ValueError):
        raise InputError(f"The method {name} yielded {batch!r:.80}; {fix}.") from None
    if X.shape == (0,):
        return np.empty((0, spec.n))
    if X.ndim != 2 or X.shape[1] != spec.n:
        raise InputError(f"The method {name} yielded shape {X.shape}; {fix}.")
    slack = 1e-14 * np.maximum(abs(spec.low), abs(spec.high))  # low + span may round to beyond high
    for row, j in np.argwhere(~((spec.low - slack <= X) & (spec.high + slack >= X)))[:1]:
        variable = spec.variables[j]
        raise InputError(
            f"The method {name} yielded {X[row, j]} for {variable.name} in row {row}, which is not within the bounds "
            f"({variable.low:g}, {variable.high:g}). Yield finite numbers from run.low to run.high."
        )
    return spec.repair(X)
