"""Instants that compare equal when they should, such as 0.3 and three times 0.1."""

import math
from typing import Any

import numpy as np

from ecoduet_core.arrays import Vector


def snap(times: Any, duration: float) -> Vector:
    """Times rounded to the twelfth digit of the duration, and never beyond it."""
    digits = 11 - math.floor(math.log10(duration))
    rounded = np.round(np.minimum(times, duration), digits)
    return np.where(rounded >= np.round(duration, digits), duration, rounded)


def recording_times(duration: float, every: float) -> Vector:
    """0, the multiples of `every`, and the end."""
    multiples = snap(np.arange(math.ceil(duration / every)) * every, duration)
    return np.append(multiples[multiples < duration], duration)
