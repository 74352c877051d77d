"""Runs a command, and passes its output on as valid UTF-8: `python -m distmoo.jobs.relay COMMAND ...`.

Ray's job server cannot serve a log with any other byte in it.
"""

import codecs
import signal
import subprocess
import sys


def relay(command: list[str]) -> int:
    # Ray signals the whole group, and the command has last words.
    signal.signal(signal.SIGTERM, lambda *_: None)
    decoder = codecs.getincrementaldecoder("utf-8")(errors="replace")
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, bufsize=0) as process:
        assert process.stdout
        while chunk := process.stdout.read(2**16):
            sys.stdout.buffer.write(decoder.decode(chunk).encode())
            sys.stdout.buffer.flush()
    return process.returncode if process.returncode >= 0 else 128 - process.returncode


if __name__ == "__main__":
    sys.exit(relay(sys.argv[1:]))
