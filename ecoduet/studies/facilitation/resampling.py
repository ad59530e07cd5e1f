"""Intervals that resample whole biotas, since the attractors of one are not independent."""

from typing import Any

import numpy as np
import pandas as pd

from ecoduet_core.arrays import Vector


class Resampled:
    """Gives statistics of a table's rows: first of the table itself, then of each resample.

    Args:
        units: For each row, what is resampled whole, such as its biota.
        strata: For each row, the group within which its unit is, such as its scenario.
    """

    def __init__(self, units: Any, strata: Any, resamples: int, rng: np.random.Generator) -> None:
        _, first, self._units = np.unique(units, return_index=True, return_inverse=True)
        groups = pd.factorize(np.broadcast_to(np.asarray(strata), len(self._units))[first])[0]
        self._times_drawn = np.ones((len(first), 1 + resamples), np.uint8)
        for group in range(groups.max() + 1):
            count = int((own := groups == group).sum())
            self._times_drawn[own, 1:] = rng.multinomial(count, [1 / count] * count, resamples).T

    def total(self, values: Any, where: Any = True) -> Vector:
        """Over the rows that are chosen."""
        chosen = np.broadcast_to(np.where(where, np.asarray(values, float), 0), len(self._units))
        by_unit = np.bincount(self._units, chosen)
        used = np.flatnonzero(by_unit)
        return np.asarray(np.einsum("ur,u->r", self._times_drawn[used], by_unit[used]))

    def mean(self, values: Any, where: Any) -> Vector:
        """NaN, if none of the chosen rows is there."""
        return ratio(self.total(values, where), self.total(where))

    def covariance(self, one: Any, other: Any, where: Any) -> Vector:
        """Of two columns."""
        count, first, second, both = (
            self.total(own, where) for own in (1, one, other, one * other)
        )
        return ratio(both - ratio(first * second, count), count)


def ratio(above: Any, below: Any) -> Vector:
    """NaN where there is nothing to divide by."""
    return np.asarray(above / np.where(np.abs(below) > 1e-12, below, np.nan))
