"""Run the tests, passing any arguments to pytest. Sets up its own environment."""

import os
import runpy
import sys
from pathlib import Path

if __name__ == "__main__":
    environment = runpy.run_path(str(Path(__file__).resolve().parent.parent / ".ci" / "environment.py"))
    environment["prepare"]("test")
    os.chdir(environment["ROOT"])
    # Two tests at a time are quicker. CI goes one by one, so that clusters never start on a saturated machine.
    usual = [] if os.environ.get("CI") else ["--numprocesses=2", "--dist=loadgroup"]
    environment["hand_over"]("-m", "pytest", *(sys.argv[1:] or usual))
