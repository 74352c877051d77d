"""Tune a PID controller, and list gains that are really different but do about as well as the knee."""

import sys

import distmoo as dm


def main(path: str = "pid_tuning.png", cells: int = 40) -> None:
    result = dm.minimize(dm.problems.get("pid"), dm.CellMapping(int(cells)), epsilon=(0.02, 1.0, 0.02))
    print(result, "\nThe knee:", result.knee, sep="\n")
    print("\nAlternatives:", result.options(result.knee.F[0], separation=0.02).representatives, sep="\n")
    result.plot(path)


if __name__ == "__main__":
    main(*sys.argv[1:])
