"""Random combinations of features: each is refused before any call, or gives a front that the objective confirms.

`python benchmarks/combinations.py` runs 5,000 draws and lists those that fail. `--first 17 --count 1` reruns one,
with its traceback.
"""

import argparse
import logging
import signal
import sys
import tempfile
import traceback
from pathlib import Path

from combination_checks import try_out
from combination_draws import drawn


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--count", type=int, default=5000)
    arguments = parser.parse_args()
    logging.getLogger("distmoo").setLevel(logging.ERROR)
    signal.signal(signal.SIGINT, signal.default_int_handler)  # draws send it, and a background job ignores it
    refused = 0
    failed = []
    for number in range(arguments.first, arguments.first + arguments.count):
        draw = drawn(number)
        with tempfile.TemporaryDirectory() as folder:
            try:
                refused += try_out(draw, Path(folder)) is not None
            except Exception as error:
                failed.append(number)
                print(f"Draw {number} fails: {error!r:.200}", flush=True)
                if arguments.count == 1:
                    print(draw, traceback.format_exc(), sep="\n")
    passed = arguments.count - refused - len(failed)
    print(f"{passed:,} confirmed, {refused:,} refused, {len(failed):,} failed", *failed)
    sys.exit(bool(failed))


if __name__ == "__main__":
    main()
