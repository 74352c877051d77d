"""Choose an antenna's currents: a short NSGA-II run, whose gaps box recovering then fills."""

import sys

import distmoo as dm


def main(path: str = "antenna.png", budget: int = 100_000) -> None:
    method = dm.Chain((dm.NSGA2(), int(budget) // 5), dm.DynamicRecover(48))
    result = dm.minimize(dm.problems.get("antenna"), method, int(budget))
    print(result, "\nThe knee:", result.knee, sep="\n")
    result.plot(path)


if __name__ == "__main__":
    main(*sys.argv[1:])
