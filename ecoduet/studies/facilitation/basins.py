"""Whether facilitation changes a basin, in biotas with equally many attractors."""

from itertools import product

import numpy as np
import pandas as pd

from ecoduet.studies.facilitation.biotas import TREATMENTS
from ecoduet_core.arrays import Vector

_ATTRACTORS, _RICHNESS = range(2, 6), range(1, 6)  # with six scenarios, the thesis's 120 tests
_FEWEST = 3  # basins on each side
_HEADINGS = (
    *("scenario", "attractors", "richness", "basins", "competition_basins"),
    *("difference", "chance_low", "chance_high", "significant"),
)


def by_chance(
    one: Vector, other: Vector, resamples: int, rng: np.random.Generator
) -> tuple[float, float]:
    """The middle 95% of the difference of their means, if both were drawn from their pool."""
    pool = np.concatenate([one, other])
    first, second = (rng.choice(pool, (resamples, len(own))).mean(axis=1) for own in (one, other))
    low, high = np.quantile(first - second, [0.025, 0.975])
    return float(low), float(high)


def compare_basins(
    attractors: pd.DataFrame, resamples: int, rng: np.random.Generator
) -> pd.DataFrame:
    """A row for each scenario, count of attractors and richness that has enough points."""
    points = attractors[attractors["type"] == "point"]
    basins = {
        cell: own["basin"].to_numpy()
        for cell, own in points.groupby(["scenario", "attractors", "richness"])
    }
    rows = []
    for treatment, count, richness in product(TREATMENTS[1:], _ATTRACTORS, _RICHNESS):
        helped, unhelped = (
            basins.get((name, count, richness), np.zeros(0))
            for name in (treatment.name, "competition")
        )
        if min(len(helped), len(unhelped)) >= _FEWEST:
            difference = float(helped.mean() - unhelped.mean())
            low, high = by_chance(helped, unhelped, resamples, rng)
            cell = treatment.name, count, richness, len(helped), len(unhelped)
            rows.append((*cell, difference, low, high, not low <= difference <= high))
    return pd.DataFrame(rows, columns=list(_HEADINGS))
