"""Run the tests, passing any arguments to pytest. Sets up its own environment."""

import os
import runpy
import sys
from pathlib import Path

if __name__ == "__main__":
    environment = runpy.run_path(str(Path(__file__).resolve().parent.parent / ".ci" / "environment.py"))
    environment["prepare"]("test")
    os.chdir(environment["ROOT"])
    # Many tests wait for other processes, so two files at a time nearly halve the run.
    environment["hand_over"]("-m", "pytest", *(sys.argv[1:] or ["--numprocesses=2", "--dist=loadfile"]))
