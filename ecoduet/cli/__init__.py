"""The command line. It is thin: whatever it can do, the Python API does."""

import io
import sys

from ecoduet.cli.commands import app


def main() -> None:
    """The `ecoduet` command."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a name is no reason to fail
    app(prog_name="ecoduet")
