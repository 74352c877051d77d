"""The rivals at small budgets. Each returns the objectives of all the feasible points that it evaluated."""

from collections.abc import Callable
from functools import partial

import numpy as np

import distmoo as dm


class Recorded:
    def __init__(self, problem: dm.Problem, budget: int) -> None:
        self.problem, self.budget, self.rows = problem, budget, []
        self.designs = []
        self.low, self.high = problem.spec.low, problem.spec.high
        self.k = problem.spec.k
        self.constraints = len(self(0.6 * self.low + 0.4 * self.high)) - self.k
        self.rows.clear()
        self.designs.clear()

    def __call__(self, x: np.ndarray) -> np.ndarray:
        x, objective = self.problem.spec.repair(np.array(x, float)), self.problem.objective
        self.designs.append(x)
        values = objective(x[None])[0] if self.problem.vectorized else objective(x)
        self.rows.append(np.nan_to_num(values, nan=1e20, posinf=1e20))
        return self.rows[-1]

    def feasible(self) -> np.ndarray:
        return np.array(self.rows)[self._feasible_rows(), : self.k]

    def feasible_designs(self) -> np.ndarray:
        return np.array(self.designs)[self._feasible_rows()]

    def _feasible_rows(self) -> np.ndarray:
        return np.flatnonzero((np.array(self.rows[: self.budget])[:, self.k :] <= 0).all(axis=1))


def nomad(f: Recorded, seed: int) -> None:
    """DMulti-MADS with NOMAD's default searches, from 2n + 4 points of a Latin hypercube."""
    import PyNomad

    def blackbox(point: object) -> int:
        point.setBBO(" ".join(map(str, f([point.get_coord(i) for i in range(point.size())]))).encode())
        return 1

    settings = [
        f"DIMENSION {len(f.low)}",
        "BB_OUTPUT_TYPE" + " OBJ" * f.k + " PB" * f.constraints,
        f"SEED {seed}",
    ]
    settings += [f"MAX_BB_EVAL {f.budget}", "DMULTIMADS_OPTIMIZATION yes", "DIRECTION_TYPE ORTHO N+1 NEG"]
    settings += [f"LH_SEARCH {2 * len(f.low) + 4} 0", "DISPLAY_DEGREE 0"]
    PyNomad.optimize(blackbox, [], f.low.tolist(), f.high.tolist(), settings)


def nsga2(f: Recorded, seed: int) -> None:
    from pymoo.algorithms.moo.nsga2 import NSGA2

    with_pymoo(NSGA2(20), f, seed)


def omni(f: Recorded, seed: int) -> None:
    from pymoo.algorithms.moo.omni import OmniOptimizer

    with_pymoo(OmniOptimizer(40), f, seed)


def with_pymoo(algorithm: object, f: Recorded, seed: int) -> None:
    from pymoo.core.problem import ElementwiseProblem
    from pymoo.optimize import minimize

    class Wrapped(ElementwiseProblem):
        def _evaluate(self, x: np.ndarray, out: dict, *_: object, **__: object) -> None:
            out["F"], out["G"] = np.split(f(x), [f.k])

    problem = Wrapped(n_var=len(f.low), n_obj=f.k, n_ieq_constr=f.constraints, xl=f.low, xu=f.high)
    minimize(problem, algorithm, ("n_eval", f.budget), seed=seed)


def with_optuna(sampler_name: str, f: Recorded, seed: int) -> None:
    import optuna

    def suggested(trial: optuna.Trial, j: int) -> float:
        spec = f.problem.spec
        if spec.choice[j]:
            return trial.suggest_categorical(f"x{j}", spec.levels(j).tolist())
        return (trial.suggest_int if spec.integer[j] else trial.suggest_float)(f"x{j}", f.low[j], f.high[j])

    def objective(trial: optuna.Trial) -> list[float]:
        values = f([suggested(trial, j) for j in range(len(f.low))])
        trial.set_user_attr("G", values[f.k :].tolist())
        return values[: f.k].tolist()

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    constraints = (lambda trial: trial.user_attrs["G"]) if f.constraints else None
    sampler = getattr(optuna.samplers, sampler_name)(seed=seed, constraints_func=constraints)
    optuna.create_study(directions=["minimize"] * f.k, sampler=sampler).optimize(objective, f.budget)


RIVALS: dict[str, Callable[[Recorded, int], None]] = {
    "nomad": nomad,
    "nsga2": nsga2,
    "tpe": partial(with_optuna, "TPESampler"),
}


def front_of(rival: str, problem: dm.Problem, budget: int, seed: int) -> np.ndarray:
    RIVALS[rival](recorded := Recorded(problem, budget), seed)
    return recorded.feasible()
