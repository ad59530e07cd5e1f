"""Poisson and binomial draws that are quick for small means and right for huge ones."""

import math

import numpy as np

from meanfield.compilation.freezing import apart

# Below this mean, walking up the distribution with one uniform beats rejection sampling.
_INVERSION_BELOW = 30.0
# NumPy's Poisson variance drifts from a mean of about 1e13. From here a rounded normal with
# the right skew is off by less than one part in a million.
_NORMAL_FROM = 1e9
# Rounding can leave a sliver of the uniform that no term uses up; then it is drawn again.
_NEGLIGIBLE = 1e-25


@apart()
def draw_poisson(rng: np.random.Generator, mean: float) -> int:
    """A Poisson number with this mean."""
    if mean >= _NORMAL_FROM:
        return _skewed_normal(rng, mean, mean, 1.0)
    if mean >= _INVERSION_BELOW:
        return _library_poisson(rng, mean)
    while True:
        uniform = rng.random()
        if uniform < 1 - mean:  # surely none, which saves the exponential
            return 0
        events, chance = 0, math.exp(-mean)
        while chance > _NEGLIGIBLE:
            if uniform < chance:
                return events
            uniform -= chance
            events += 1
            chance *= mean / events


@apart()
def draw_struck(rng: np.random.Generator, number: int, hazard: float) -> int:
    """How many of `number` are struck, each with probability 1 − exp(−hazard)."""
    exposure = number * hazard
    if exposure >= _INVERSION_BELOW:
        risk = -math.expm1(-hazard)
        variance = number * risk * (1 - risk)
        if variance >= _NORMAL_FROM:
            return _skewed_normal(rng, number * risk, variance, 1 - 2 * risk)
        return int(rng.binomial(number, risk))
    while True:
        uniform = rng.random()
        if uniform < 1 - exposure:
            return 0
        struck, chance, odds = 0, math.exp(-exposure), math.expm1(hazard)
        while chance > _NEGLIGIBLE:
            if uniform < chance:
                return struck
            uniform -= chance
            chance *= odds * (number - struck) / (struck + 1)
            struck += 1


@apart(allocates=True)
def _library_poisson(rng: np.random.Generator, mean: float) -> int:
    return int(rng.poisson(mean))


def _skewed_normal(rng: np.random.Generator, mean: float, variance: float, skew: float) -> int:
    """Cornish and Fisher's expansion; `skew` is the third cumulant over the second."""
    normal = rng.standard_normal()
    return int(mean + math.sqrt(variance) * normal + skew * (normal * normal - 1) / 6 + 0.5)
