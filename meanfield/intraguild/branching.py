"""The chance that one founder's line dies out, in a host community that it does not change."""

import math
from collections.abc import Sequence

from scipy.optimize import brentq


def lineage_extinction(death_rate: float, meals: Sequence[tuple[float, float]]) -> float:
    """z, given the rate and the mean young of each kind of meal."""

    def surplus(log_z: float) -> float:
        """The generating equation over 1 − z, which leaves one root and rises through it."""
        total = 0.0
        for rate, young in meals:
            whole, part = divmod(young, 1)
            sure = math.expm1(whole * log_z) / math.expm1(log_z) if log_z else whole
            total += rate * (sure + part * math.exp(whole * log_z))
        return math.exp(log_z) * total - death_rate

    if surplus(0.0) <= 0:
        return 1.0
    return math.exp(brentq(surplus, -745, 0, xtol=1e-300, rtol=1e-14, maxiter=2000))
