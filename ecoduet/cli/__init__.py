"""The command line. It is thin: whatever it can do, the Python API does."""

import gc
import io
import sys

from ecoduet.cli.commands import app


def main() -> None:
    """The `ecoduet` command."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a name is no reason to fail
    # The libraries are many objects that never become garbage. Searching them over and
    # over, and once more on the way out, would take a quarter of a small run's time.
    gc.set_threshold(100_000, 3, 3)
    try:
        app(prog_name="ecoduet")
    finally:
        gc.freeze()
