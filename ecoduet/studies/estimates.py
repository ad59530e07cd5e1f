"""A statistic with its 95% interval: a mean, a share, or a difference between two shares."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from ecoduet_core.arrays import Vector
from ecoduet_core.statistics import wilson_interval


class Estimate(NamedTuple):
    """Each is NaN if the data are too few or too alike to give it."""

    value: float = math.nan
    low: float = math.nan
    high: float = math.nan

    @classmethod
    def of(cls, draws: Vector) -> "Estimate":
        """From a statistic of the data, followed by the same of each resample."""
        resampled = draws[1:][np.isfinite(draws[1:])]
        # Resamples that are all alike, or that often lack it, say nothing of its error.
        if len(resampled) < 0.9 * len(draws[1:]) or np.ptp(resampled) < 1e-12:
            return cls(float(draws[0]))
        return cls(float(draws[0]), *np.quantile(resampled, [0.025, 0.975]).tolist())

    def columns(self, name: str) -> dict[str, float]:
        """For a row of a table."""
        return dict(zip((name, f"{name}_low", f"{name}_high"), self, strict=True))

    def written(self, write: Callable[[float], str]) -> str:
        """With the interval in brackets."""
        if not math.isfinite(self.value):
            return "too few to tell"
        value, low, high = (write(number).replace("-", "−") for number in self)
        return value if math.isnan(self.low) else f"{value} ({low} to {high})"

    def __str__(self) -> str:
        digits = 3 if min(map(abs, self)) < 0.005 or self.high - self.low < 0.1 else 2
        return self.written(lambda number: f"{number:z.{digits}f}")


def around(value: float, error: float, spare: float = math.inf) -> Estimate:
    """From a standard error with so many degrees of freedom."""
    margin = float(stats.t.ppf(0.975, spare) * error)
    return Estimate(float(value), float(value) - margin, float(value) + margin)


def mean(values: Any, least_deviation: float = 0.0) -> Estimate:
    """Student's interval. Values alike by chance are taken to differ by at least so much."""
    if (count := len(values)) < 2:
        return Estimate()
    deviation = max(float(np.std(values, ddof=1)), least_deviation)
    return around(np.mean(values), deviation / math.sqrt(count), count - 1)


def share(events: int, trials: int) -> Estimate:
    """With Wilson's interval."""
    return Estimate(*map(float, (events / trials, *wilson_interval(events, trials))))


def between_samples(events: int, trials: int, others: int, other_trials: int) -> Estimate:
    """One share less an independent other, with Newcombe's interval."""
    if not (trials and other_trials):
        return Estimate(math.nan, -1.0, 1.0)
    one, other = share(events, trials), share(others, other_trials)
    difference = one.value - other.value
    return Estimate(
        difference,
        difference - math.hypot(one.value - one.low, other.high - other.value),
        difference + math.hypot(one.high - one.value, other.value - other.low),
    )


def within_pairs(first: Any, second: Any) -> Estimate:
    """The share of pairs whose first is the greater, less the share whose second is.

    The interval is Bonett and Price's, which adds a pair of each kind.
    """
    first, second = np.asarray(first), np.asarray(second)
    wins, losses, pairs = np.sum(first > second), np.sum(first < second), len(first)
    won, lost = (wins + 1) / (pairs + 2), (losses + 1) / (pairs + 2)
    reach = stats.norm.ppf(0.975) * np.sqrt((won + lost - (won - lost) ** 2) / (pairs + 2))
    low, high = np.clip([won - lost - reach, won - lost + reach], -1, 1).tolist()
    return Estimate(float((wins - losses) / pairs), low, high)
