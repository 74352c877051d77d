"""Run the tests, passing any arguments to pytest; `--quick` runs a subset. Sets up its own environment."""

import os
import runpy
import sys
from pathlib import Path

# These start no Ray and no browser, and few processes.
QUICK = [
    *("tests/pareto", "tests/space", "tests/store", "tests/tables", "tests/families"),
    *("tests/api/test_choosing.py", "tests/project/test_released.py", "tests/methods/test_own_methods.py"),
    "tests/conformance/test_conformance_stating.py",
    "-k=not (worker or killed or rotated or shards or wells or file) and (not conformance or own or cell-mapping)",
]

if __name__ == "__main__":
    environment = runpy.run_path(str(Path(__file__).resolve().parent.parent / ".ci" / "environment.py"))
    environment["prepare"]("test")
    os.chdir(environment["ROOT"])
    # Three at a time keep two cores busy, since the tests of clusters mostly wait.
    arguments = sys.argv[1:] or ["--numprocesses=3", "--dist=loadgroup"]
    if "--quick" in arguments:
        arguments = [*QUICK, *(word for word in arguments if word != "--quick")]
    environment["hand_over"]("-m", "pytest", *arguments)
