"""List and draw the families of Rudolph's problem. Sets up its own environment, so plain Python can run it."""

import runpy
from pathlib import Path

JOB = "run rudolph --method cell-mapping --cells 200 --epsilon 0.15 --plot rudolph.png"

environment = runpy.run_path(str(Path(__file__).resolve().parent.parent / ".ci" / "environment.py"))
environment["prepare"]()
print(f"distmoo {JOB}\n", flush=True)
environment["hand_over"]("-m", "distmoo", *JOB.split())
