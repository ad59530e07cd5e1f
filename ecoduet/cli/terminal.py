"""What surrounds every command: progress, warnings, one-line errors and Ctrl-C."""

import json
import os
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from datetime import timedelta
from typing import Any

import typer

from ecoduet_core.errors import InputError, RunError
from ecoduet_core.memory import is_out_of_memory, out_of_memory, require_room_to_start
from ecoduet_core.progress import watched_by

_BAR_AFTER, _LINE_AFTER, _LINE_EVERY = 1.0, 3.0, 30.0  # seconds


@contextmanager
def with_messages() -> Iterator[None]:
    """Run a command's work, and turn its failures into a message and an exit code."""
    lack_of_memory = f"Error: {out_of_memory()}"  # by then there may be no room to word it
    try:
        require_room_to_start()
        with warnings.catch_warnings(), watched_by(_bar if sys.stderr.isatty() else _lines):
            warnings.showwarning = _show_warning
            yield
    except (InputError, RunError) as error:
        print(f"Error: {error}", file=sys.stderr)
        raise typer.Exit(2 if isinstance(error, InputError) else 1) from None
    except Exception as error:
        if not is_out_of_memory(error):
            raise
        print(lack_of_memory, file=sys.stderr)
        raise typer.Exit(1) from None
    except KeyboardInterrupt:
        print("Stopped.", file=sys.stderr, flush=True)
        os._exit(130)  # an ordinary exit would wait for a compilation to finish


def print_json(value: Any) -> None:
    """One strict JSON object."""
    print(json.dumps(value, allow_nan=False))


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"Note: {message}", file=sys.stderr)


@contextmanager
def _bar(description: str, total: float) -> Iterator[Callable[[float], None]]:
    """A bar that appears only if the work is slow."""
    begun = time.monotonic()
    shown: list[tuple[Any, Any]] = []
    with ExitStack() as stack:

        def report(done: float) -> None:
            if not shown and time.monotonic() - begun > _BAR_AFTER:
                from rich.console import Console
                from rich.progress import Progress

                bar = stack.enter_context(Progress(console=Console(stderr=True), transient=True))
                shown.append((bar, bar.add_task(description, total=total)))
            for bar, task in shown:
                bar.update(task, completed=done)

        yield report


@contextmanager
def _lines(description: str, total: float) -> Iterator[Callable[[float], None]]:
    """For a log, where a bar would be clutter."""
    begun = time.monotonic()
    due = begun + _LINE_AFTER

    def report(done: float) -> None:
        nonlocal due
        if (now := time.monotonic()) > due:
            due, line = now + _LINE_EVERY, f"{description}: {done / total:.0%}"
            if 0 < done < total:
                left = timedelta(seconds=round(min((now - begun) * (total / done - 1), 1e9)))
                line += f", about {left} left"
            print(line, file=sys.stderr)

    yield report
