"""Playing replicates on all cores, in order, with progress and a quick stop."""

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from itertools import islice
from typing import TypeVar

from meanfield.simulation import Simulation
from scenarios import progress

T = TypeVar("T")

_GLANCE = 0.1  # seconds between looks at the work


class Baton:
    """How a worker's simulation is watched, and told to stop."""

    def __init__(self) -> None:
        self.stopped = False
        self.share_done = 0.0

    def play(self, simulation: Simulation, until: float | None = None) -> None:
        """Advance in short spells, unless told to stop."""
        while not (self.stopped or simulation.advance(until)):
            self.share_done = simulation.time / (until or simulation.duration)
        if self.stopped:
            raise CancelledError


def core_count() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_threads(
    work: Callable[[int, Baton], T], replicates: Sequence[int], workers: int, description: str
) -> Iterator[T]:
    """`work` for each replicate, in order. The first in that order to fail stops the rest.

    Even one worker is a thread of its own, so that Ctrl-C never lands in compiled code.
    """
    waiting, pool = iter(replicates), ThreadPoolExecutor(workers, "ecoduet")
    under_way: deque[tuple[Future[T], Baton]] = deque()
    try:
        with progress.task(description, len(replicates)) as report:
            for done in range(len(replicates)):
                for replicate in islice(waiting, 4 * workers - len(under_way)):
                    baton = Baton()
                    under_way.append((pool.submit(work, replicate, baton), baton))
                while not _finishes_soon(under_way[0][0]):
                    report(done + sum(baton.share_done for _, baton in under_way))
                report(done + 1)
                yield under_way.popleft()[0].result()
    finally:
        for _, baton in under_way:
            baton.stopped = True
        pool.shutdown(wait=False, cancel_futures=True)


def _finishes_soon(future: Future[T]) -> bool:
    try:
        future.exception(_GLANCE)
    except TimeoutError:
        return False
    return True
