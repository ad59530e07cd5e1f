"""The three kinds of claim that the thesis makes, and when each counts as reproduced."""

import math

from ecoduet.studies.claims import Claim, judged
from ecoduet.studies.estimates import Estimate


def _claim(
    claim: str, published: str, obtained: str, holds: bool, refuted: bool, tolerance: str
) -> Claim:
    return judged(claim, published.replace("-", "−"), obtained, holds, tolerance, refuted)


def in_direction(
    claim: str, published: str, found: Estimate, sign: int, size: float = 0.0, about: str = ""
) -> Claim:
    """An effect has this sign. An interval short of the published `size` tells against it."""
    least, most = (found.low, found.high) if sign > 0 else (-found.high, -found.low)
    tolerance = f"95% interval {'above' if sign > 0 else 'below'} 0"
    return _claim(claim, published, f"{about}{found}", least > 0, most <= abs(size), tolerance)


def in_size(claim: str, published: Estimate, found: Estimate) -> Claim:
    """A positive figure is the published one, but for the sampling error of the two."""
    lower, upper = sorted([published, found])
    error = math.hypot(lower.high - lower.value, upper.value - upper.low)
    apart = upper.value - lower.value > error
    tolerance = "95% interval above 0, and that of the difference includes 0"
    holds = found.low > 0 and not apart
    return _claim(claim, f"{published.value:g}", str(found), holds, apart, tolerance)


def negligible(claim: str, published: str, found: Estimate, bound: float) -> Claim:
    """An effect is small. A wide interval does not show that."""
    holds = -bound < found.low and found.high < bound
    refuted = found.low >= bound or found.high <= -bound
    return _claim(claim, published, str(found), holds, refuted, f"95% interval within ±{bound:g}")
