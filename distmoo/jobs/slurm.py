"""Writing, submitting and watching a Slurm job."""

import os
import re
import shlex
import shutil
import subprocess
import time
from dataclasses import dataclass, replace
from importlib import resources
from pathlib import Path
from string import Template

from distmoo.model import checks
from distmoo.model.errors import InputError

_TIME = re.compile(r"(\d+-)?\d+(:\d+){0,2}")
# Any other state or flag, such as STOPPED, SIGNALING or STAGE_OUT, is that of a job which has not ended.
_ENDED = {
    *("BOOT_FAIL", "CANCELLED", "COMPLETED", "DEADLINE", "FAILED"),
    *("NODE_FAIL", "OUT_OF_MEMORY", "PREEMPTED", "REVOKED", "TIMEOUT"),
}
_POLL = 2.0
# sbatch takes any clear beginning of a long option, and -a may follow options that have no value.
_ARRAY = re.compile(r"(-[HOQsvW]+[= ])?(-[HOQsvW]*a|--ar(r|ra|ray)?\b)")
# Beginnings of the variables that describe a job, and of those among them that a user or a site sets.
_OF_A_JOB = (
    *("SLURM_", "SLURMD_", "SRUN_", "SBATCH_CPU_BIND", "SBATCH_MEM_BIND", "PMI_", "PMIX_"),
    *("CUDA_VISIBLE_DEVICES", "ROCR_VISIBLE_DEVICES", "GPU_DEVICE_ORDINAL", "ZE_AFFINITY_MASK"),
)
_SETTINGS = ("SLURM_CONF", "SLURM_CLUSTERS", "SLURM_JWT", "SLURM_TIME_FORMAT", "PMIX_MCA")


@dataclass(frozen=True)
class Allocation:
    """What to ask Slurm for. Without `cpus`, whole nodes. `setup` lines are shell code, and all else is text."""

    nodes: int = 1
    cpus: int | None = None
    memory: str | None = None
    time: str | None = None
    partition: str | None = None
    account: str | None = None
    setup: tuple[str, ...] = ()
    more: tuple[str, ...] = ()  # further options of sbatch
    gpus: int | None = None  # on each node
    least_cpus: int | None = None  # of a whole node

    def __post_init__(self) -> None:
        checks.whole("--nodes", self.nodes)
        checks.whole("--cpus", 1 if self.cpus is None else self.cpus)
        checks.whole("--gpus", 1 if self.gpus is None else self.gpus)
        if self.time and not _TIME.fullmatch(self.time):
            raise InputError(f"--time is {self.time!r}; give minutes, hours:minutes:seconds or days-hours.")
        if self.memory and not re.fullmatch(r"\d+[KMGT]?B?", self.memory, re.IGNORECASE):
            raise InputError(f"--memory is {self.memory!r}; give the memory of each node, such as 16G.")
        for option in self.more:
            if _ARRAY.match(option):
                raise _no_array(f"--sbatch has {option!r}")
            if not re.fullmatch(r"--?[A-Za-z][\w-]*([= ].*)?", option, re.DOTALL):
                raise InputError(
                    f"--sbatch has {option!r}; give one option of sbatch, such as --sbatch=--qos=long."
                )

    def holding(self, cpus: int | None, gpus: int | None, workers: int | None) -> "Allocation":
        """With room on each node for calls with these needs. By default each call that fits gets its GPUs."""
        for name, needed, asked in (("cpus", cpus, self.cpus), ("gpus", gpus, self.gpus)):
            if needed and asked and asked < needed:
                raise InputError(
                    f"A call needs {name}={needed}, and --{name} gives each node {asked}. Ask for more."
                )
        fitting = [-(-workers // self.nodes)] if workers else []
        fitting += [self.cpus // cpus] if self.cpus and cpus else []
        has_own = any(option.startswith(("--gres", "--gpus", "-G")) for option in self.more)
        derived = gpus * min(fitting, default=1) if gpus and not has_own else None
        return replace(self, gpus=self.gpus or derived, least_cpus=None if self.cpus else cpus)

    def warning_seconds(self) -> int:
        """How long before the time limit the run is told to store itself."""
        days, _, clock = (self.time or "1-0").rpartition("-")
        parts = list(map(int, clock.split(":")))
        units = (3600, 60, 1) if days or len(parts) == 3 else (60, 1)
        seconds = 86400 * int(days or 0) + sum(part * unit for part, unit in zip(parts, units, strict=False))
        return min(max(seconds // 5, 10), 180) if seconds else 180


def _no_array(asked: str) -> InputError:
    return InputError(
        f"{asked}, but the tasks of a job array would all do the same run. Leave it out, and give --nodes for more "
        "workers, or submit each run with an --out of its own."
    )


def script(allocation: Allocation, name: str, logs: Path, python: str, command: list[str]) -> str:
    options = {
        "--job-name": name,
        "--output": str(logs).replace("%", "%%") + "/slurm-%j.log",
        "--open-mode": "append",
        "--nodes": allocation.nodes,
        "--ntasks-per-node": 1,
        "--cpus-per-task": allocation.cpus,
        "--mincpus": allocation.least_cpus,
        "--gres": allocation.gpus and f"gpu:{allocation.gpus}",
        "--mem": allocation.memory,
        "--time": allocation.time,
        "--partition": allocation.partition,
        "--account": allocation.account,
        "--signal": f"B:USR1@{allocation.warning_seconds()}",
    }
    words = [f"{option}={_quoted(str(value))}" for option, value in options.items() if value is not None]
    words += ["--requeue", "--no-kill", *["--exclusive"] * (allocation.cpus is None)]
    for option, *value in (re.split("[= ]", each, maxsplit=1) for each in allocation.more):
        words.append(("=" if option.startswith("--") else " ").join([option, *map(_quoted, value)]))
    return Template(resources.files(__package__).joinpath("job.sbatch").read_text()).substitute(
        directives="\n".join(f"#SBATCH {word}" for word in words),
        directory=shlex.quote(str(Path.cwd())),
        setup="\n".join(allocation.setup),
        command=shlex.join([python, "-m", "distmoo.jobs.supervisor", "--", *command]),
    )


def _quoted(text: str) -> str:
    """For an #SBATCH line, which no shell reads."""
    if not text.isprintable() or "\\" in text:
        raise InputError(
            f"{text!r} has a backslash or a control character, which sbatch cannot take. Rename it."
        )
    return text if re.fullmatch(r"[\w@%+=:,./-]+", text) else '"' + text.replace('"', '\\"') + '"'


def check_slurm() -> None:
    if not shutil.which("sbatch"):
        raise InputError(
            "sbatch is not on this machine. Submit from a login node, or see the script with --dry-run."
        )
    if tasks := os.environ.get("SBATCH_ARRAY_INX"):
        raise _no_array(f"The environment has SBATCH_ARRAY_INX={tasks}")


def submit(path: Path) -> str:
    """The job's number, followed by ";cluster" if it has gone to another than the default one."""
    answer = subprocess.run(
        ["sbatch", "--parsable", str(path)], capture_output=True, text=True, env=_without_outer_job()
    )
    if answer.returncode:
        raise InputError(f"Slurm refused the job: {' '.join(answer.stderr.split())}")
    return answer.stdout.strip().rpartition("\n")[2]


def _without_outer_job() -> dict[str, str]:
    """The environment for a new job. sbatch passes on all of it, and Slurm replaces only what the job asks for."""
    dropped = _OF_A_JOB if "SLURM_JOB_ID" in os.environ else ()
    return {
        name: text
        for name, text in os.environ.items()
        if name.startswith(_SETTINGS) or not name.startswith(dropped)
    }


def requeue() -> bool:
    """Requeue the job that this process is in. In an array, one task's own number would mean all tasks."""
    job = os.environ["SLURM_JOB_ID"]
    if task := os.environ.get("SLURM_ARRAY_TASK_ID"):
        job = f"{os.environ['SLURM_ARRAY_JOB_ID']}_{task}"
    return subprocess.run(["scontrol", "requeue", job]).returncode == 0


def state(job: str) -> tuple[str, int]:
    """The job's state and exit code. Slurm's controller forgets a job soon after its end, and accounting may not."""
    number, _, cluster = job.partition(";")
    where = [f"--clusters={cluster}"] if cluster else []
    text = _ask("scontrol", *where, "--oneliner", "show", "job", number)
    found = re.search(r" JobState=(\w+) .*? ExitCode=(\d+):(\d+)", text)
    found = found or re.match(
        r"(\w+).*\|(\d+):(\d+)", _ask("sacct", *where, "-nPX", "-o", "state,exitcode", "-j", number)
    )
    if not found:
        return "UNKNOWN", 1
    code = int(found[2]) or (128 + int(found[3]) if int(found[3]) else 0)
    return found[1], code or int(found[1] != "COMPLETED")


def is_active(job: str) -> bool:
    return state(job)[0] not in {*_ENDED, "UNKNOWN"}


def wait(job: str) -> tuple[str, int]:
    """Wait through any requeues for the job's end. A busy controller may miss a few questions."""
    unanswered = 0
    while (found := state(job))[0] not in _ENDED and unanswered < 30:
        unanswered = unanswered + 1 if found[0] == "UNKNOWN" else 0
        time.sleep(_POLL)
    return found


def _ask(*words: str) -> str:
    try:
        return subprocess.run(words, capture_output=True, text=True, timeout=30).stdout
    except (OSError, subprocess.TimeoutExpired):
        return ""
