"""Trade comfort against ramp error in an active car suspension, and cover the Pareto set with boxes."""

import sys

import distmoo as dm


def main(path: str = "active_suspension.png", depth: int = 15) -> None:
    result = dm.minimize(dm.problems.get("suspension"), dm.Sampling(int(depth)))
    print(result, "\nSettings to switch between while driving:", result.subset(5), sep="\n")
    result.plot(path)


if __name__ == "__main__":
    main(*sys.argv[1:])
