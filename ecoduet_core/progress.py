"""Telling whoever is watching how far long work has come. By default nobody is."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from typing import TypeAlias

Watcher: TypeAlias = Callable[[str, float], AbstractContextManager[Callable[[float], None]]]
"""Given a task's description and size, it yields a function that takes the amount done."""

_watcher: ContextVar[Watcher | None] = ContextVar("watcher", default=None)


def task(description: str, total: float) -> AbstractContextManager[Callable[[float], None]]:
    """Announce a piece of work."""
    watcher = _watcher.get()
    return nullcontext(lambda _: None) if watcher is None else watcher(description, total)


def unwatched(when: bool = True) -> AbstractContextManager[None]:
    """Hide the parts of a task that is itself being shown."""
    return watched_by(None) if when else nullcontext()


@contextmanager
def watched_by(watcher: Watcher | None) -> Iterator[None]:
    """Show this thread's tasks to a watcher."""
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)
