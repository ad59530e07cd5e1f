"""Where along a stress the mean field loses each species, collapses and can recover.

Places along the stress are shares of its range, so that a greater one is always more severe.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from meanfield.arrays import Flags, Vector
from meanfield.simulation import SimulationError
from networks.errors import InputError
from scenarios.experiments.risk.stress import Stress
from scenarios.systems.system import System
from scenarios.threads import Baton, core_count, in_threads

PRECISION = 1e-4

_LEAST_POINTS = 21
_FARTHEST = 64  # ranges, beyond which a varied community is not followed


@dataclass(frozen=True)
class Thresholds:
    """The outcome at every share that was tried, in order."""

    shares: Vector
    alive: Flags
    """A row for each share, and a column for each species that is present at the start."""

    @classmethod
    def sought(
        cls, community: System, stress: Stress, present: Flags, grid: Vector
    ) -> "Thresholds":
        """Scan first, so that a return is seen; then narrow down each first loss."""
        known: dict[float, Flags] = {}
        wanted = np.union1d(grid, np.linspace(0, 1, _LEAST_POINTS).round(12)).tolist()
        while True:

            def outcome(index: int, baton: Baton, wanted: Sequence[float] = wanted) -> Flags:
                return stress.survivors(community, stress.level(wanted[index]), baton)[present]

            outcomes = in_threads(outcome, range(len(wanted)), core_count(), "Locating losses")
            known |= zip(wanted, outcomes, strict=True)
            found = cls(np.array(sorted(known)), np.array([known[s] for s in sorted(known)]))
            rows = np.unique(found._turned.argmax(axis=0))
            before, after = found.shares[rows[rows > 0] - 1], found.shares[rows[rows > 0]]
            if not (wanted := ((before + after) / 2)[after - before > PRECISION].tolist()):
                return found

    @property
    def persistence(self) -> Vector:
        """At each share."""
        return np.asarray(self.alive.mean(axis=1))

    @property
    def _turned(self) -> Flags:
        return np.column_stack([~self.alive, self.persistence <= 0.5, self.persistence == 0])

    def firsts(self) -> tuple[Vector, float, float]:
        """The first share at which each is lost, half are, and all are; NaN if there is none."""
        turned = self._turned
        shares = np.where(turned.any(axis=0), self.shares[turned.argmax(axis=0)], np.nan)
        return shares[:-2], float(shares[-2]), float(shares[-1])

    def returns(self) -> Vector:
        """For each, the first share at which it is back after a loss; NaN if it never is."""
        back = self.alive & np.logical_or.accumulate(~self.alive)
        return np.where(back.any(axis=0), self.shares[back.argmax(axis=0)], np.nan)


def recovery(
    community: System, stress: Stress, collapse: float, start: Vector, baton: Baton
) -> float:
    """The greatest share, short of the collapse, at which the community returns from this start."""

    def fails(share: float) -> bool:
        return not stress.recovers(community, stress.level(share), start, baton)

    worse = collapse
    for share in np.linspace(max(collapse - PRECISION, 0), 0, _LEAST_POINTS) if collapse else ():
        if not fails(share):
            return _narrowed(fails, share, worse)[0]
        worse = share
    return np.nan


def collapse_of(community: System, stress: Stress, baton: Baton) -> float:
    """Of a varied community, which may bear more than the range. Infinite if none is found."""
    impossible = set()

    def is_beyond(share: float) -> bool:
        baton.check()
        try:
            return not stress.survivors(community, stress.level(share), baton).any()
        except (InputError, SimulationError):
            if share <= 1:
                raise
            impossible.add(share)  # out of the parameter's bounds, or the equations'
            return True

    milder = 0.0
    for share in (0, 0.25, 0.5, 0.75, *2.0 ** np.arange(np.log2(_FARTHEST) + 1)):
        if is_beyond(share):
            found = _narrowed(is_beyond, milder, share)[1]
            return np.inf if found in impossible else found
        milder = share
    return np.inf


def _narrowed(
    has_turned: Callable[[float], bool], before: float, after: float
) -> tuple[float, float]:
    while after - before > PRECISION * 1.001:
        middle = (before + after) / 2
        before, after = (before, middle) if has_turned(middle) else (middle, after)
    return before, after
