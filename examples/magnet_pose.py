"""Find a magnet's pose from Hall sensors with 5% noise. Which layout does better, a plane or a ring?"""

import sys

import numpy as np
from magnet_field import HEIGHT, axis_of, field
from matplotlib.figure import Figure

import distmoo as dm

TURNS = [(20, 90), (20, 45), (20, 0), (10, 60), (10, 30), (0, 90)]
BOUNDS = [(-0.015, 0.02)] * 3 + [(-30, 35), (-180, 180)]


def sensors(circular: bool, side: int) -> np.ndarray:
    """side² sensors, on a ring of radius 5 cm around the limb, or on a square of 5 cm that is 4 cm below it."""
    if circular:
        turn = 2 * np.pi * np.arange(side**2) / side**2
        return 0.05 * np.column_stack([np.cos(turn), 0 * turn, np.sin(turn)])
    along = np.linspace(-0.025, 0.025, side)
    return np.array([(x, y, -0.04) for x in along for y in along])


def error(places: np.ndarray, trial: int, noise: float) -> float:
    """In mm: the mean of how far the magnet's centre and the centre of its top are misplaced."""
    truth = np.array([0, 0, 0, *TURNS[trial % len(TURNS)]], float)
    measured = field(truth, places) * (1 + np.random.default_rng(trial).uniform(-noise, noise, places.shape))
    misfit = dm.Problem(
        lambda pose: ((field(pose, places) - measured) ** 2).sum() / (measured**2).sum(), BOUNDS, 1
    )
    polish = dm.WeightedSum()  # with one objective, a local minimisation from the best point so far
    pose = dm.minimize(misfit, dm.Chain((dm.MODE(20), 400), polish), 3000, progress=False).X[0]
    top = pose[:3] + HEIGHT / 2 * (axis_of(pose) - axis_of(truth))
    return 500 * (np.linalg.norm(pose[:3]) + np.linalg.norm(top))


def main(path: str = "magnet_pose.png", trials: int = 30) -> None:
    print(f"Without noise the pose is off by {error(sensors(True, 2), 0, 0.0):.1e} mm.")
    # The study is itself a problem, whose every point is evaluated, on two workers.
    cases = {"circular": dm.Integer(0, 1), "side": dm.Integer(2, 4), "trial": dm.Integer(0, int(trials) - 1)}
    study = dm.Problem(lambda x: error(sensors(bool(x[0]), int(x[1])), int(x[2]), 0.05), cases, "error")
    runs = dm.minimize(study, dm.CellMapping([2, 3, int(trials)]), workers=2).evaluations
    means = runs.F[np.lexsort(runs.X.T[::-1]), 0].reshape(2, 3, -1).mean(axis=2)
    print(
        f"Mean errors with 4, 9 and 16 sensors: planar {means[0].round(2)} mm, circular {means[1].round(2)} mm."
    )
    print(
        "The circular layout",
        "wins, as in the thesis." if (means[1] < means[0]).all() else "does not always win.",
    )
    figure = Figure(layout="constrained")
    axes = figure.subplots(
        subplot_kw={"xlabel": "sensors", "ylabel": "mean error (mm)", "xticks": [4, 9, 16]}
    )
    axes.plot([4, 9, 16], means.T, "o-", label=["planar", "circular"])
    axes.legend()
    figure.savefig(path)


if __name__ == "__main__":
    main(*sys.argv[1:])
