"""Match a load to a source of 1 V and (1 + 0.5j) Ω: efficiency against power. The front is P = η(1 − η)."""

import sys

import numpy as np

import distmoo as dm


def circuit(load: np.ndarray) -> tuple[float, float]:
    R, X = load
    return R / (1 + R), R / ((1 + R) ** 2 + (0.5 + X) ** 2)


def main(path: str = "load_matching.png", budget: int = 300) -> dm.Result:
    problem = dm.Problem(circuit, {"R": (0, 20), "X": (-2, 3)}, {"efficiency": "max", "power": "max"})
    result = dm.minimize(problem, budget=int(budget))
    efficiency, power = result.F.T
    print(
        result,
        f"\nMedian distance from P = η(1 − η): {np.median(efficiency * (1 - efficiency) - power):.1e} W",
        sep="\n",
    )
    result.plot(path)
    return result


if __name__ == "__main__":
    main(*sys.argv[1:])
