"""`distmoo submit`."""

import shlex
import sys
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from distmoo.model.errors import InputError

_Text = str | None
_STATE_UNKNOWN = 75  # EX_TEMPFAIL of sysexits.h, which a script can tell from a run that failed


def submit(
    context: typer.Context,
    problem: Annotated[
        str, Argument(metavar="PROBLEM", help="As for run; or script.py, a program of your own.")
    ],
    slurm: Annotated[bool, Option("--slurm", help="Submit with sbatch.")] = False,
    ray: Annotated[_Text, Option(metavar="URL", help="Submit to this Ray Jobs server.")] = None,
    nodes: Annotated[int, Option(help="Slurm: the number of nodes.")] = 1,
    cpus: Annotated[int | None, Option(help="Slurm: CPUs on each node; by default whole nodes.")] = None,
    gpus: Annotated[
        int | None, Option(help="Slurm: GPUs on each node; by default what its calls need.")
    ] = None,
    memory: Annotated[_Text, Option(help="Slurm: memory on each node, such as 16G.")] = None,
    time: Annotated[_Text, Option(help="Slurm: the time limit, before which the job requeues.")] = None,
    partition: Annotated[_Text, Option(help="Slurm: the partition.")] = None,
    account: Annotated[_Text, Option(help="Slurm: the account.")] = None,
    setup: Annotated[list[str] | None, Option(help="Slurm: a line of shell to run first.")] = None,
    sbatch: Annotated[
        list[str] | None, Option(help="Slurm: any other option, as --sbatch=--qos=long.")
    ] = None,
    python: Annotated[
        _Text, Option(help="The Python on the cluster; by default this one, or `python` on Ray.")
    ] = None,
    check: Annotated[
        bool, Option(help="Load the problem here first, to find mistakes before the queue.")
    ] = True,
    wait: Annotated[bool, Option("--wait", help="Wait, and exit with the job's status.")] = False,
    dry_run: Annotated[bool, Option("--dry-run", help="Print the job, and submit nothing.")] = False,
) -> None:
    """Send a run to a cluster. Any other options are those of run, or the arguments of your script."""
    from distmoo.jobs.slurm import Allocation
    from distmoo.runtime.objective.environment import NODE_WAIT, WORKER_WAIT, seconds_in

    if slurm == (ray is not None):
        raise InputError("Say where to submit: give either --slurm or --ray URL.")
    allocation = Allocation(
        nodes, cpus, memory, time, partition, account, tuple(setup or ()), tuple(sbatch or ()), gpus
    )
    if ray and allocation != Allocation():
        raise InputError(
            "Nodes, CPUs, memory, time and the like are options of --slurm; leave them out with --ray."
        )
    for variable in (NODE_WAIT, WORKER_WAIT):
        seconds_in(variable)  # a mistake is found before the queue
    job = _Job(context, problem, check)
    if ray:
        raise typer.Exit(_to_ray(job, ray, python or "python", wait, dry_run))
    raise typer.Exit(_to_slurm(job, allocation, python or sys.executable, wait, dry_run))


class _Job:
    """A run with its options, or a script with its arguments."""

    def __init__(self, context: Any, problem: str, check: bool) -> None:
        self.problem = problem
        self.words = list(context.args)
        self.is_script = problem.endswith(".py")
        self.file = Path(problem.rpartition(":")[0] or problem)
        self.out: Path | None = None
        self.initial: Path | None = None
        self.method = ""
        self.needs: tuple[int | None, ...] = None, None, None  # CPUs and GPUs of a call, and workers
        self.files: dict[str, Any] = {}  # of a command
        if problem.startswith("-"):
            raise InputError(f"{problem} stands where the problem belongs; name the problem first.")
        if self.is_script:
            if not self.file.is_file():
                raise InputError(f"The script {problem} does not exist. Check the path.")
            return
        run = context.parent.command.get_command(context, "run")
        given = run.make_context("distmoo submit", [problem, *self.words]).params
        if given["cluster"]:
            raise InputError(
                f"--cluster {given['cluster']} does not apply: a job runs on the cluster that it is sent to."
            )
        self.initial, self.out = (given[key] and Path(given[key]) for key in ("initial", "out"))
        self.method = given["method"] or ""
        self.needs = given["cpus_per_call"], given["gpus_per_call"], given["workers"]
        if check:
            arguments = _checked_plan(given)
            self.out = arguments["run_dir"] and Path(arguments["run_dir"])
            self.needs = arguments["problem"].cpus, arguments["problem"].gpus, arguments.get("workers")
            self.files = arguments["problem"].external.sources() if arguments["problem"].external else {}
        self.out = (self.out or Path(f"{self.file.stem}.run")).absolute()

    def command(self, python: str, problem: str) -> list[str]:
        if self.is_script:
            return [python, problem, *self.words]
        return [
            python,
            "-m",
            "distmoo",
            "run",
            problem,
            *self.words,
            "--cluster",
            "auto",
            "--out",
            str(self.out),
        ]


def _checked_plan(given: dict[str, Any]) -> dict[str, Any]:
    from distmoo.api.run.request import Request
    from distmoo.cli.run import plan

    arguments = plan(given)
    Request(**{"seed": 0, **arguments, "cluster": None, "workers": 1}, progress=False, elsewhere=True)
    return arguments


def _to_slurm(job: _Job, allocation: Any, python: str, wait: bool, dry_run: bool) -> int:
    from distmoo.jobs import notes, slurm
    from distmoo.store.files import replacing, writing

    folder = job.out or Path.cwd()
    text = slurm.script(
        allocation.holding(*job.needs),
        f"distmoo-{job.file.stem}",
        folder,
        python,
        job.command(python, job.problem),
    )
    if dry_run:
        print(text, end="")
        return 0
    slurm.check_slurm()
    if job.out and (earlier := notes.noted_job(job.out)) and slurm.is_active(earlier):
        raise InputError(
            f"Job {earlier} is still at work on {job.out}. Wait for it, cancel it, or choose another --out."
        )
    path = folder / ("job.sbatch" if job.out else f"{job.file.stem}.job.sbatch")
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
    with replacing(path) as file:
        file.write(text.encode())
    submitted = slurm.submit(path)
    if job.out:
        notes.note_job(job.out, submitted)
    number, _, cluster = submitted.partition(";")
    print(
        f"Submitted job {number}{cluster and f' to {cluster}'}. Its log is {folder / f'slurm-{number}.log'}",
        flush=True,
    )
    if not wait:
        return 0
    state, code = slurm.wait(submitted)
    if state == "UNKNOWN":
        return _lost(number, f"sacct -j {number}{cluster and f' -M {cluster}'}")
    print(f"Job {number} has ended: {state}")
    return code


def _to_ray(job: _Job, url: str, python: str, wait: bool, dry_run: bool) -> int:
    from distmoo.jobs.staging import INITIAL, staged

    has_file = job.file.is_file()
    command = job.command(
        python, job.file.name + job.problem.removeprefix(job.problem.rpartition(":")[0] or job.problem)
    )
    command += (
        ["--initial", INITIAL + ("" if job.initial.is_dir() else job.initial.suffix)] if job.initial else []
    )
    # The files of the user's own methods go to the top of the job's folder.
    own_files = [Path(word.partition(".py:")[0] + ".py") for word in job.method.split(",") if ".py:" in word]
    if own_files:
        command += ["--method", ",".join(Path(word).name for word in job.method.split(","))]
    if dry_run:
        print(shlex.join(command))
        return 0
    from distmoo.runtime.workers.ray.jobs import RayJob

    folder = job.file.absolute().parent if has_file else None
    with staged(folder, job.initial, own_files, job.files) as files:
        sent = RayJob(url, shlex.join([python, "-m", "distmoo.jobs.relay", *command]), files)
    print(
        f"Submitted job {sent.id}." + (f" The run goes to {job.out} on the head node." if job.out else ""),
        flush=True,
    )
    code = sent.wait(lambda text: print(text, end="", flush=True)) if wait else 0
    return _lost(sent.id, f"ray job status --address {url} {sent.id}") if code is None else code


def _lost(job: str, question: str) -> int:
    print(
        f"distmoo: The cluster gives no answer about job {job}, which may still run. Ask later with: {question}",
        file=sys.stderr,
    )
    return _STATE_UNKNOWN
