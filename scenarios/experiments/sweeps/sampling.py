"""Samples of the unit cube."""

import warnings
from typing import Any

import numpy as np

from ecoduet_core.arrays import Matrix
from ecoduet_core.streams import stream

_MORRIS_LEVELS = 4


def sample_size(method: str, samples: int, keys: int) -> int:
    """How many points a sample has."""
    return samples * {"latin_hypercube": 1, "sobol": keys + 2, "morris": keys + 1}[method]


def draw_sample(method: str, samples: int, keys: int, seed: int) -> Matrix:
    """A row for each point, and a column for each key."""
    rng = stream(seed, "sample")
    if method == "latin_hypercube":
        from scipy.stats import qmc

        return qmc.LatinHypercube(keys, rng=rng).random(samples)
    if method == "morris":
        from SALib.sample import morris

        return np.asarray(morris.sample(_problem(keys), samples, _MORRIS_LEVELS, seed=rng))
    from SALib.sample import sobol

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The balance properties")  # we say so ourselves
        return np.asarray(sobol.sample(_problem(keys), samples, calc_second_order=False, seed=rng))


def _problem(keys: int) -> dict[str, Any]:
    return {"num_vars": keys, "names": [f"x{n}" for n in range(keys)], "bounds": [[0, 1]] * keys}
