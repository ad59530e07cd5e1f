"""Bisecting for the first place along a stress at which something happens.

Places are shares of the stress's range, so that a greater one is always more severe. What has
happened at one is 1, 0, or NaN if that is undecided.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ecoduet_core.arrays import Vector

PRECISION = 1e-4

_NEAREST = 1e-16
_WIDEST, _WIDEST_OF_ITSELF = 0.02, 0.05  # the bounds of a place that is still given


class Place(NamedTuple):
    """All are NaN if it never happens. If only `share` is, the bounds are too far apart."""

    share: float = np.nan
    low: float = np.nan
    """It has not happened before this."""
    high: float = np.nan
    """It has happened here; NaN if no such place is known."""

    @property
    def is_undecided(self) -> bool:
        """Whether it may happen, but cannot be placed."""
        return bool(np.isnan(self.share) and not np.isnan(self.low))


def are_close(low: float, high: float) -> bool:
    """Whether any place between these would do as the answer."""
    return high < np.inf and high - low <= max(
        min(_WIDEST * max(high, 1), _WIDEST_OF_ITSELF * high), 1e-9
    )


def step_at(share: float, precision: float = PRECISION) -> float:
    """The least difference worth seeking. It is finer near 0, so that a wide range does no harm."""
    return max(precision * min(1.0, 10 * share), _NEAREST)


def first_place(
    shares: Vector, happened: Vector, precision: float = PRECISION
) -> tuple[Place, list[float]]:
    """As far as these ordered shares show; and the shares to try next."""
    count, wanted = len(shares), []
    first = int((happened == 1).argmax()) if (happened == 1).any() else count
    surely = float(shares[first]) if first < count else np.nan
    place, before = Place(), -1
    for after in [*np.flatnonzero(happened[:first] == 0), first]:
        low, high = float(shares[max(before, 0)]), float(shares[min(after, count - 1)])
        undecided, before = shares[before + 1 : after], after
        if after == first < count:
            place = Place((low + high) / 2 if len(undecided) else high, low, high)
        elif not len(undecided):
            continue
        wanted += _next_shares(low, undecided, high, precision)
        if not are_close(low, high):
            return Place(np.nan, low, surely), wanted
    return place, wanted


def _next_shares(low: float, undecided: Vector, high: float, precision: float) -> list[float]:
    gaps, least = [(low, high)], 1.001 * step_at(high, precision)
    if len(undecided):
        start, end = float(undecided[0]), float(undecided[-1])
        if not are_close(start, end):
            return []
        gaps, least = [(low, start), (end, high)], max(least, (end - start) / 2)
    return [(left + right) / 2 for left, right in gaps if right - left > least]


def narrowed(
    has_happened: Callable[[float], float], known: dict[float, float], precision: float = PRECISION
) -> Place:
    """The first place, starting from what is `known` of some."""
    while True:
        shares, happened = np.array(sorted(known.items())).T
        place, wanted = first_place(shares, happened, precision)
        if not wanted:
            return place
        known = known | {share: has_happened(share) for share in wanted}
