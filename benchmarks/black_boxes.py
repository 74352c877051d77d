"""What the runtime adds to expensive evaluations: idle workers, time for each call, and time to resume."""

import random
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from timing import report, seconds

import distmoo as dm

BOX = [(-5, 5)] * 5


def spheres(x: np.ndarray) -> tuple[float, float]:
    return x @ x, (x - 1) @ (x - 1)


def busy() -> None:
    for asynchronous in (True, False):
        with tempfile.TemporaryDirectory() as folder:
            log = Path(folder, "spans")

            def objective(x: np.ndarray, log: Path = log) -> tuple[float, float]:
                began = time.time()
                time.sleep(random.Random(x.tobytes()).lognormvariate(np.log(0.2), 1))
                with log.open("a") as file:
                    print(began, time.time(), file=file)
                return spheres(x)

            method, budget = dm.DMS(asynchronous=asynchronous), 1000 if asynchronous else 200
            dm.minimize(dm.Problem(objective, BOX), method, budget, workers=8, run_dir=folder, progress=False)
            spans = np.loadtxt(log)
        share = np.diff(spans).sum() / (8 * np.ptp(spans))
        if asynchronous:
            report("share of time that 8 workers are busy, asynchronous", share, at_least=0.9)
        else:
            print(f"      the same in lock-step: {share:.2f}")


def overhead() -> None:
    stamps = []

    def objective(x: np.ndarray) -> tuple[float, float]:
        stamps.append(time.perf_counter())
        return 1.0 * x[0] ** 2 + x[1] ** 2, (x[0] - 2) ** 2 + x[1] ** 2

    with tempfile.TemporaryDirectory() as folder:

        def run(budget: int) -> None:
            dm.minimize(dm.Problem(objective, BOX[:2]), dm.DMS(), budget, run_dir=folder, progress=False)

        run(100_000)
        first, last = (stamps[11_000] - stamps[1000]) / 10, (stamps[-1] - stamps[-10_001]) / 10
        report("ms for each evaluation near 10^5, journal included", last, at_most=1)
        report("the same against evaluations 1,000 to 11,000", last / first, at_most=1.5)
        report("seconds to resume 10^5 evaluations", seconds(lambda: run(100_001)), at_most=10)


def outage() -> None:
    """From its 26th call, the simulator fails for 6 s."""
    script = """
        cd "$0"; echo >> calls
        [ "$(wc -l < calls)" -lt 26 ] || [ -e until ] || echo $(($(date +%s%3N) + 6000)) > until
        [ ! -e until ] || [ "$(date +%s%3N)" -gt "$(cat until)" ] || exit 1
        sleep 0.02; echo $1 $2
    """
    costs = []
    for method in (None, dm.NSGA2(100), dm.DMS(asynchronous=True)):
        with tempfile.TemporaryDirectory() as folder:
            problem = dm.Problem(dm.Command(["sh", "-c", script, folder, "{x}"]), BOX)
            result = dm.minimize(problem, method, 200, workers=2, run_dir=Path(folder, "run"), progress=False)
            costs.append(result.n_failed + result.evaluations.probe[result.evaluations.reason == ""].sum())
    report("calls that an outage of 6 s costs, at worst of three methods", max(costs), at_most=30)


if __name__ == "__main__":
    for part in sys.argv[1:] or ["overhead", "busy", "outage"]:
        globals()[part]()
