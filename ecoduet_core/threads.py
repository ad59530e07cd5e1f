"""Playing replicates on all cores, in order, with progress and a quick stop."""

import os
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Protocol, TypeVar

from ecoduet_core import cgroups, progress

T = TypeVar("T")

_GLANCE = 0.1  # seconds between looks at the work
_BATCH = 0.03  # seconds of work handed over at once, since each handover wakes a thread

_cores = ContextVar("cores", default=0)


class Advancing(Protocol):
    """A simulation, as far as a worker needs it."""

    duration: float

    @property
    def time(self) -> float: ...
    def advance(self, until: float | None = None) -> bool: ...


class CancelToken:
    """How a worker's simulation is watched, and told to stop."""

    def __init__(self) -> None:
        self.stopped = False
        self.finished = 0
        self.share = 0.0
        """How much of the present replicate is done."""

    def play(self, simulation: Advancing, until: float | None = None) -> None:
        """Advance in short spells, unless told to stop."""
        while not (self.stopped or simulation.advance(until)):
            self.share = simulation.time / (until or simulation.duration)
        self.check()

    def check(self) -> None:
        """Give up, if told to stop."""
        if self.stopped:
            raise CancelledError

    @contextmanager
    def watch(self, description: str, total: float) -> Iterator[Callable[[float], None]]:
        """As a watcher of progress, it stops a whole experiment."""
        yield lambda _: self.check()


@contextmanager
def confined_to(cores: int) -> Iterator[None]:
    """Make this thread's work use so many cores, because the others are busy."""
    token = _cores.set(cores)
    try:
        yield
    finally:
        _cores.reset(token)


def core_count() -> int:
    """The cores that this work may use."""
    if _cores.get():
        return _cores.get()
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return int(min(cores or 1, cgroups.core_quota()))


def in_threads(
    work: Callable[[int, CancelToken], T], replicates: Sequence[int], workers: int, description: str
) -> Iterator[T]:
    """`work` for each replicate, in order. The first in that order to fail stops the rest.

    Even one worker is a thread of its own, so that Ctrl-C never lands in compiled code.
    """

    def play(batch: Sequence[int], cancel: CancelToken) -> tuple[list[T], float]:
        begun, results = time.perf_counter(), []
        for replicate in batch:
            results.append(work(replicate, cancel))
            cancel.finished, cancel.share = len(results), 0.0
        return results, (time.perf_counter() - begun) / len(batch)

    pool, waiting, size, done = ThreadPoolExecutor(workers, "ecoduet"), replicates, 1, 0
    under_way: deque[tuple[Future[tuple[list[T], float]], CancelToken]] = deque()
    try:
        with progress.task(description, len(replicates)) as report:
            while waiting or under_way:
                while waiting and len(under_way) < 3 * workers:
                    # Batches shrink towards the end, so that the workers finish together.
                    size, cancel = max(1, min(size, len(waiting) // (2 * workers))), CancelToken()
                    under_way.append((pool.submit(play, waiting[:size], cancel), cancel))
                    waiting = waiting[size:]
                while not _finishes_soon(under_way[0][0]):
                    report(done + sum(cancel.finished + cancel.share for _, cancel in under_way))
                results, seconds_each = under_way.popleft()[0].result()
                size, done = int(_BATCH / max(seconds_each, 1e-4)), done + len(results)
                report(done)
                yield from results
    finally:
        for _, cancel in under_way:
            cancel.stopped = True
        pool.shutdown(wait=False, cancel_futures=True)


def _finishes_soon(future: Future[T]) -> bool:
    try:
        future.exception(_GLANCE)
    except TimeoutError:
        return False
    return True
