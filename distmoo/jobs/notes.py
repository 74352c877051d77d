"""`job.json`: which cluster job a run directory belongs to."""

import json
from pathlib import Path

from distmoo.jobs import slurm
from distmoo.store.files import replacing

_NOTE = "job.json"


def note_job(folder: Path, job: str) -> None:
    with replacing(folder / _NOTE) as file:
        file.write(json.dumps(_described(job)).encode())


def noted_job(folder: Path) -> str | None:
    try:
        note = json.loads((folder / _NOTE).read_bytes())
        return f"{note['id']};{note.get('cluster', '')}".rstrip(";")
    except (OSError, ValueError, KeyError, TypeError):
        return None


def job_state(folder: Path) -> dict[str, str] | None:
    job = noted_job(folder)
    return _described(job) | {"state": slurm.state(job)[0]} if job else None


def _described(job: str) -> dict[str, str]:
    number, _, cluster = job.partition(";")
    return {"scheduler": "slurm", "id": number} | ({"cluster": cluster} if cluster else {})
