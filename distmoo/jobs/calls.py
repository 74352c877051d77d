"""The environment of calls on a node of a Slurm job, in which `srun` and `mpirun` see one call's CPUs and no more."""

import os
import shlex
import shutil
from importlib import resources
from pathlib import Path
from string import Template

from distmoo.runtime.objective.environment import IN_JOB, slurm_cores

# They describe the step that runs Ray, and `srun` or an MPI would take them for its own.
_OF_THE_STEP = (
    "SLURM_STEP",
    "SLURM_NTASKS",
    "SLURM_NPROCS",
    "SLURM_PROCID",
    "SLURM_LOCALID",
    "SLURM_GTIDS",
    "SLURM_TASK_PID",
    "SLURM_CPU_BIND",
    "SLURM_DISTRIBUTION",
    "SLURM_SRUN_COMM",
    "SLURM_LAUNCH_NODE",
    "SLURM_OVERLAP",
    "SLURM_WHOLE",
    "SLURM_CPUS_PER_TASK",
    "SRUN_CPUS_PER_TASK",
    "SLURM_TRES_PER_TASK",
    "SLURM_KILL_BAD_EXIT",
    "PMI_",
    "PMIX_",
)
_OF_THE_JOB = ("SLURM_JOB_NODELIST", "SLURM_NODELIST", "SLURM_JOB_NUM_NODES", "SLURM_JOB_CPUS_PER_NODE")


def confine_calls(folder: Path, cores: int) -> None:
    """Change this process's environment, which Ray's workers and all their children inherit."""
    node = os.environ["SLURMD_NODENAME"]
    tools = folder / f"bin-{os.getpid()}"
    tools.mkdir()
    script = Template(resources.files(__package__).joinpath("srun.sh").read_text()).substitute(
        job=" ".join(f"{name}={shlex.quote(os.environ[name])}" for name in _OF_THE_JOB if name in os.environ),
        srun=shlex.quote(shutil.which("srun") or "/usr/bin/srun"),
        node=shlex.quote(node),
    )
    (tools / "srun").write_text(script)
    (tools / "srun").chmod(0o700)
    for name in [
        name for name in os.environ if name.startswith(_OF_THE_STEP) and not name.startswith("PMIX_MCA")
    ]:
        del os.environ[name]
    os.environ |= dict.fromkeys(("SLURM_JOB_NODELIST", "SLURM_NODELIST"), node)
    os.environ |= dict.fromkeys(("SLURM_JOB_NUM_NODES", "SLURM_NNODES", IN_JOB), "1")
    os.environ |= slurm_cores(cores) | {"PATH": f"{tools}{os.pathsep}{os.environ.get('PATH', os.defpath)}"}
