"""Sets up `.venv` in the checkout, for the README's two commands. Needs nothing but Python."""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
VENV = ROOT / ".venv"
PYTHON = VENV / "bin" / "python"


def prepare(*extras: str) -> None:
    """Install the package with these extras, unless that is done already."""
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("distmoo needs Python 3.11 or later.")
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    stamps = [VENV / f"installed-{name}" for name in ("package", *extras)]
    if all(stamp.exists() and stamp.read_text() == wanted for stamp in stamps):
        return
    print("Installing into .venv; this takes a minute or two, once.", flush=True)
    if not (VENV / "bin" / "pip").exists():
        venv.create(VENV, with_pip=True, symlinks=True)
    target = f".[{','.join(extras)}]" if extras else "."
    if subprocess.run([PYTHON, "-m", "pip", "install", "--quiet", "--editable", target], cwd=ROOT).returncode:
        sys.exit("The installation failed; see pip's message above.")
    for stamp in stamps:
        stamp.write_text(wanted)


def hand_over(*arguments: str) -> None:
    """Become the environment's Python, with these arguments."""
    os.environ["PATH"] = f"{PYTHON.parent}{os.pathsep}{os.environ.get('PATH', '')}"
    os.execv(PYTHON, [str(PYTHON), *arguments])


if __name__ == "__main__":
    prepare(*sys.argv[1:])
