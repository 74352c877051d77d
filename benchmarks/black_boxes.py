"""What the runtime adds to expensive evaluations: idle workers, time for each call, and time to resume.

python benchmarks/black_boxes.py [part ...]
"""

import heapq
import itertools
import os
import random
import signal
import subprocess
import sys
import tempfile
import textwrap
import time
from bisect import bisect_left
from pathlib import Path

import moocore
import numpy as np
from scipy.spatial import KDTree
from scipy.stats import gmean
from timing import report, seconds
from water_networks import HANOI, LOOPS

import distmoo as dm

BOX = [(-5, 5)] * 5
MIXED = [*BOX[:3], dm.Integer(-5, 5), dm.Choice(["-1", "0", "1", "2"])]
SIGMA = 0.8  # of the logarithm of a call's time


def spheres(x: np.ndarray) -> tuple[float, float]:
    return x @ x, (x - 1) @ (x - 1)


def sleeping_command(folder: str, median: float, variables: list) -> dm.Problem:
    """Two bowls, which log the start and the end of each call."""
    script = f"""
        began=$EPOCHREALTIME
        read -r pause values < <(echo "$@" | awk -v seed=$SRANDOM '{{
            srand(seed % 2^31); for (i = 1; i <= NF; i++) {{ a += $i^2; b += ($i - 1)^2 }}
            print {median} * exp({SIGMA} * sqrt(-2 * log(1 - rand())) * cos(6.283185 * rand())), a, b }}')
        sleep $pause; echo $began $EPOCHREALTIME "$@" >> "$0/spans"; echo $values
    """
    return dm.Problem(dm.Command(["bash", "-c", script, folder, "{x}"]), variables)


def busy_share(folder: str, workers: int) -> float:
    """Until the last call of the budget has begun. Rechecks may follow."""
    spans = np.loadtxt(Path(folder, "spans"), usecols=(0, 1))
    last = np.sort(spans[:, 0])[20 * workers - 1]
    return np.diff(np.minimum(spans, last)).sum() / (workers * (last - spans.min()))


def busy() -> None:
    """With 20 calls for each worker. The time of the main thread is the coordinator's."""
    for name, variables in (("continuous", BOX), ("mixed", MIXED)):
        costs = {}
        for workers, median in ((8, 1), (32, 2), (256, 10)):
            with tempfile.TemporaryDirectory() as folder:
                problem = sleeping_command(folder, median, variables)
                began = time.thread_time()
                dm.minimize(
                    problem, budget=20 * workers, workers=workers, run_dir=Path(folder, "run"), progress=False
                )
                costs[workers] = 1000 * (time.thread_time() - began) / (20 * workers)
                note = f"{costs[workers]:.1f} ms of the coordinator for each call"
                report(
                    f"{name}, {workers} workers, share busy",
                    busy_share(folder, workers),
                    at_least=0.9,
                    note=note,
                )
        report("  the coordinator's time for a call, 256 workers against 8", costs[256] / costs[8], at_most=2)


def busy_with_epsilon() -> None:
    for name, variables in (("continuous", BOX), ("mixed", MIXED)):
        with tempfile.TemporaryDirectory() as folder:
            problem = sleeping_command(folder, 2, variables)
            dm.minimize(problem, budget=20 * 32, epsilon="5%", workers=32, progress=False)
            report(f"{name}, 32 workers with epsilon, share busy", busy_share(folder, 32), at_least=0.9)


def actors() -> None:
    """Run it where Ray can reach only the loopback interface."""
    with tempfile.TemporaryDirectory() as folder:

        def objective(x: np.ndarray) -> tuple[float, float]:
            began = time.time()
            time.sleep(random.Random(x.tobytes()).lognormvariate(np.log(2), SIGMA))
            with Path(folder, "spans").open("a") as file:
                print(began, time.time(), file=file)
            return spheres(x)

        dm.minimize(dm.Problem(objective, BOX), budget=320, workers=16, progress=False)
        report("16 Ray actors, share busy", busy_share(folder, 16), at_least=0.9)


def slurm() -> None:
    """It needs a Slurm with two nodes, which share the directory of temporary files."""
    with tempfile.TemporaryDirectory() as folder:
        program = f"""
            import sys; sys.path.insert(0, {str(Path(__file__).resolve().parent)!r})
            from black_boxes import BOX, dm, sleeping_command
            dm.minimize(sleeping_command({folder!r}, 2, BOX), budget=160, workers=8, cluster="auto", run_dir="run")
        """
        Path(folder, "job.py").write_text(textwrap.dedent(program))
        words = [sys.executable, "-m", "distmoo", "submit", "job.py", "--slurm", "--nodes", "2", "--wait"]
        subprocess.run(words, cwd=folder, check=True, stdout=subprocess.DEVNULL)
        report("8 workers in a Slurm job of two nodes, share busy", busy_share(folder, 8), at_least=0.9)


def timed_by_a_clock(
    problem: dm.Problem, workers: int, budget: int, seed: int
) -> tuple[np.ndarray, np.ndarray]:
    """The end of each call and its objectives, in that order. Ask and tell stand in for workers, so nothing sleeps."""
    rng = np.random.default_rng(seed)
    optimizer = dm.Optimizer(told(problem), budget=budget, seed=seed)
    running: list[tuple[float, list[float]]] = []
    waiting: list[np.ndarray] = []
    ends, F = [0.0], []
    while not optimizer.done:
        if workers > 4:
            waiting += list(optimizer.ask(1)) if len(running) < workers else []
        elif not (waiting or running):
            waiting += list(optimizer.ask())
        if waiting and len(running) < workers:
            heapq.heappush(running, (ends[-1] + rng.lognormal(0, SIGMA), waiting.pop().tolist()))
            continue
        end, x = heapq.heappop(running)
        ends.append(end)
        F.append(values_at(problem, np.array([x]))[0])
        optimizer.tell([x], [F[-1]])
    return np.array(ends[1:]), np.array(F)


def told(problem: dm.Problem) -> dm.Problem:
    return dm.Problem(None, np.column_stack([problem.spec.low, problem.spec.high]), problem.spec.k)


def values_at(problem: dm.Problem, X: np.ndarray) -> np.ndarray:
    return np.array(problem.objective(X) if problem.vectorized else [problem.objective(x) for x in X])


def volume(F: np.ndarray, best: np.ndarray) -> float:
    front = best[moocore.is_nondominated(best)]
    return moocore.hypervolume((F - front.min(axis=0)) / np.ptp(front, axis=0), ref=[1.1] * F.shape[1])


def speed_up() -> None:
    """The time to 98% of the hypervolume that the worse of the two runs has at 1,000 calls."""
    ratios = []
    for name, problem in six_problems().items():
        runs = [timed_by_a_clock(problem, workers, 1000, 0) for workers in (4, 32)]
        both = np.vstack([F for _, F in runs])
        few, many = (volume(F, both) for _, F in runs)
        goal = 0.98 * min(few, many)
        times = [
            ends[bisect_left(range(1000), goal, key=lambda i, F=F: volume(F[: i + 1], both))]
            for ends, F in runs
        ]
        ratios.append(times[0] / times[1])
        report(
            f"{name}, hypervolume of 32 workers against 4",
            many / few,
            at_least=0.98,
            note=f"{ratios[-1]:.1f} times sooner",
        )
    report("32 workers against 4, times sooner", gmean(ratios), at_least=4)


def laboratory() -> None:
    """At 120 calls, as the median of nine seeds."""
    ratios = []
    for name, problem in six_problems().items():
        fronts: dict[int, list[np.ndarray]] = {4: [], 12: []}
        for size, seed in itertools.product(fronts, range(9)):
            optimizer = dm.Optimizer(told(problem), budget=120, seed=seed)
            while len(X := optimizer.ask(size)):
                optimizer.tell(X, values_at(problem, X))
            fronts[size].append(optimizer.result().F)
        both = np.vstack(fronts[4] + fronts[12])
        small, large = (np.median([volume(F, both) for F in fronts[size]]) for size in fronts)
        ratios.append(large / small)
        print(f"      {name}: {ratios[-1]:.3f}", flush=True)
    report("rounds of 12 against rounds of 4, hypervolume", gmean(ratios), at_least=0.97)


def six_problems() -> dict[str, dm.Problem]:
    sizes = {"zdt1": 12, "zdt3": 8, "dtlz2": 7, "dtlz7": 6, "wfg4": 6, "kursawe": 6}
    return {name: dm.problems.shifted(dm.problems.get(name, n=n), 1) for name, n in sizes.items()}


def kills() -> None:
    """Ten runs, each killed ten times and resumed on 1 to 16 workers. A call has ended once it has logged that."""
    rng = random.Random(0)
    ages = []  # at the kill, of the calls that had ended and are not stored
    for _ in range(10):
        with tempfile.TemporaryDirectory(
            ignore_cleanup_errors=True
        ) as folder:  # a command may outlive its run
            problem = sleeping_command(folder, 0.2, BOX)
            log, run = Path(folder, "spans"), Path(folder, "run")
            for turn in range(10):
                log.write_text("")
                if (child := os.fork()) == 0:
                    workers = rng.randint(1, 16) if turn else 8
                    dm.minimize(
                        problem, budget=50_000, workers=workers, run_dir=run, progress=False, recheck=False
                    )
                    os._exit(0)
                while not log.read_text():
                    time.sleep(0.01)
                time.sleep(rng.uniform(0.1, 0.4))
                killed = time.time()
                os.kill(child, signal.SIGKILL)
                os.waitpid(child, 0)
                time.sleep(0.5)  # for its commands to be ended
                ended = np.loadtxt(log, ndmin=2)
                is_lost = KDTree(dm.load(run).evaluations.X).query(ended[:, 2:])[0] > 1e-9
                ages += [killed - end for end in ended[is_lost, 1] if end < killed]
    note = f"{len(ages)} had ended within {max(ages, default=0):.3f} s of a kill"
    report(
        "100 kills, calls lost that had ended 0.1 s before",
        sum(age > 0.1 for age in ages),
        at_most=0,
        note=note,
    )


def networks() -> None:
    costs = [
        dm.minimize(LOOPS.problem(False), budget=1000, seed=seed, progress=False).F[0, 0]
        for seed in range(20)
    ]
    report(
        "two loops, highest cost of 20 seeds",
        max(costs),
        at_most=480_000,
        note=f"median {np.median(costs):,.0f}",
    )
    ours, models = (
        np.median(
            [
                dm.minimize(HANOI.problem(True), method, 1000, seed=seed, progress=False).F[:, 0].min()
                for seed in range(3)
            ]
        )
        for method in (None, dm.DMS(model=True))
    )
    report("Hanoi, least cost against DMS(model=True)", ours / models, at_most=1.01, note=f"{ours:,.0f}")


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
    for part in sys.argv[1:] or [
        "overhead",
        "busy",
        "busy_with_epsilon",
        "actors",
        "speed_up",
        "laboratory",
        "kills",
        "networks",
        "outage",
    ]:
        globals()[part]()
