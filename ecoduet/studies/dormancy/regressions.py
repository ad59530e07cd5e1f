"""Statistics with their 95% intervals. Each value is from a different web."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ecoduet.studies.estimates import Estimate, around
from scenarios.systems.dormancy.statistics import LEAST_FRACTION


def correlation(rho: float, webs: int) -> Estimate:
    """Spearman's, on Fisher's scale with the variance of Bonett and Wright."""
    if webs < 4 or not abs(rho) < 1:
        return Estimate()
    fisher = around(math.atanh(rho), math.sqrt((1 + rho**2 / 2) / (webs - 3)))
    return Estimate(rho, math.tanh(fisher.low), math.tanh(fisher.high))


def slope(predictors: Sequence[Any], response: Any) -> Estimate:
    """On the first predictor, beside the others."""
    return _first_coefficient([*predictors, np.ones(len(response))], response)


def at_tenth(fraction: Any, response: Any) -> Estimate:
    """The height of the least-squares line at the least dormant fraction."""
    return _first_coefficient([np.ones(len(response)), fraction - LEAST_FRACTION], response)


def anchored_slope(fraction: Any, rise: Any) -> Estimate:
    """Of a line that is 0 at the least dormant fraction."""
    return _first_coefficient([fraction - LEAST_FRACTION], rise)


def _first_coefficient(columns: Sequence[Any], response: Any) -> Estimate:
    """Its error (HC3) is from leaving out each web in turn, since HC0 is too small for few."""
    design, response = np.column_stack(columns).astype(float), np.asarray(response, float)
    webs, terms = design.shape
    if webs <= terms or np.linalg.matrix_rank(design) < terms:
        return Estimate()
    weights = np.linalg.pinv(design)
    coefficients, leverage = weights @ response, (design * weights.T).sum(axis=1)
    if leverage.max() > 1 - 1e-9:
        return Estimate()
    shifts = weights[0] * (response - design @ coefficients) / (1 - leverage)
    return around(coefficients[0], float(np.linalg.norm(shifts)), webs - terms)
