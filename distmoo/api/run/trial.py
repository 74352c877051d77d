"""A single call of a problem, outside any run, with a record of how it went."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from distmoo.api.run.given import check_admitted, points_in, sheet_of
from distmoo.model import checks
from distmoo.model.arrays import Floats
from distmoo.model.errors import InputError, Unreadable
from distmoo.model.problem import Problem
from distmoo.model.variables import Label
from distmoo.runtime.objective.answers import Answers
from distmoo.runtime.objective.environment import call_environment
from distmoo.runtime.objective.grading import failed_rows, reason
from distmoo.runtime.objective.objective import Objective
from distmoo.runtime.workers.placement import Placement
from distmoo.simulators.command import Command
from distmoo.simulators.outputs import Found
from distmoo.simulators.simulator import Simulator, excerpt_of
from distmoo.tables.text import decode


@dataclass
class Trial:
    point: dict[str, Label]
    # The text of each, and that of its template.
    files: dict[str, tuple[str, str]] = field(default_factory=dict)
    commands: list[tuple[list[str], float]] = field(default_factory=list)
    values: dict[str, Found] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    failure: str = ""
    folder: Path | None = None


def try_once(problem: Problem, at: dict[str, str] | list[Any]) -> Trial:
    """Variables that `at` does not name are at the centre."""
    if problem.objective is None:
        raise InputError("The problem's objective is None, so there is nothing to call.")
    spec = problem.spec
    x = _point(problem, at)
    trial = Trial(
        {v.name: v.shown(value) for v, value in zip(problem.coordinates.stated.variables, x, strict=True)}
    )
    setup = Placement(problem, 1, None, None).local_setups()[0]
    objective = Objective(problem, setup)
    Z = problem.coordinates.to_search(x[None])
    if problem.feasible and not objective.allowed(Z)[0]:
        trial.failure = "`feasible` bars this point, so a run would not call it. Give another with --at."
        return trial
    if isinstance(problem.objective, Command):
        env = setup.env | call_environment(problem.cpus, problem.gpus)
        answers = _simulate(Simulator(problem, None, np.zeros(1), env), problem, x, trial)
    else:
        try:
            answers = objective(Z)
        finally:
            objective.close()
        if not answers.errors:
            trial.values = {
                name: Found(answers.values[0, column], "") for name, column in spec.figures.items()
            }
    if len(failed_rows(spec, answers.values)):
        trial.failure = reason(spec, answers, 0) + answers.excerpt
    for limit in spec.limits:
        if answers.values[0, spec.value_names.index(limit.excess)] > 0:
            trial.notes.append(f"Here {limit.name} breaks its limit, {limit}.")
    return trial


def _point(problem: Problem, at: dict[str, str] | list[Any]) -> Floats:
    coordinates = problem.coordinates
    stated = coordinates.stated
    given: Any = [at]
    if isinstance(at, dict):
        centre = coordinates.to_user(problem.spec.from_unit(np.full((1, stated.n), 0.5)))[0]
        for name in at:
            checks.choice("A variable of --at", name, stated.variable_names)
        given = {v.name: v.shown(x) for v, x in zip(stated.variables, centre, strict=True)} | at
    X = points_in(sheet_of(given, stated, (), "--at"), stated, "--at")
    check_admitted(X, coordinates, "--at", None)
    return X[0]


def _simulate(simulator: Simulator, problem: Problem, x: Floats, trial: Trial) -> Answers:
    spec = problem.spec
    attempt = simulator.new_attempt(x)
    trial.folder = attempt.folder
    row = np.full((1, len(spec.returned)), np.nan)
    errors = {}
    try:
        row[0] = [found.value for found in attempt.values()]
    except Unreadable as error:
        errors[0] = f"{error}. {error.mistake}".rstrip(" .")
    templates = problem.objective.program.templates
    for name, content in attempt.written.items():
        trial.files[name] = decode(content), decode(templates[name].content) if name in templates else ""
    trial.commands = attempt.ran
    trial.values = {name: attempt.found[name] for name in spec.returned if name in attempt.found}
    trial.notes = attempt.notes
    return Answers(spec.values_from(row), errors, excerpt=excerpt_of(attempt.folder))
