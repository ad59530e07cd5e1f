"""Nestedness: NODF (Almeida-Neto and others 2008; with weights, 2011) and the spectral radius."""

from typing import NamedTuple

import numpy as np

from ecoduet_core.compilation.kernel import compiled
from networks.measures.links import MEASURES, Links, Numbers, partners_of

_MOST_FOR_A_DENSE_SOLVER = 300


class Nestedness(NamedTuple):
    """From 0 to 100; NaN if no two species share a guild."""

    nodf: float
    nodf_file_order: float
    weighted_nodf: float


def nestedness(links: Links) -> Nestedness:
    """Species without links count among the pairs."""
    plants, animals = links.plants, links.species - links.plants
    pairs = (plants * (plants - 1) + animals * (animals - 1)) / 2 or np.nan
    return Nestedness(*(100 * overlap / pairs for overlap in _overlaps(links)))


@compiled(MEASURES)
def _overlaps(links: Links) -> tuple[float, float, float]:
    """Each partner that a pair shares adds one over the smaller of two unequal degrees."""
    start, partner, weight = partners_of(links)
    degree = np.zeros(len(partner), np.int64)
    for link in range(len(partner)):
        degree[link] = start[partner[link] + 1] - start[partner[link]]
    overlap = in_order = weighted = 0.0
    for shared in range(links.species):
        theirs = slice(start[shared], start[shared + 1])
        degrees, places, weights = degree[theirs], partner[theirs], weight[theirs]
        for poorer in range(len(degrees)):
            richer = earlier = heavier = 0
            for other in range(len(degrees)):
                is_richer = degrees[other] > degrees[poorer]
                richer += is_richer
                earlier += is_richer & (places[other] < places[poorer])
                heavier += is_richer & (weights[other] > weights[poorer])
            share = 1 / degrees[poorer]
            overlap += richer * share
            in_order += earlier * share
            weighted += heavier * share
    return overlap, in_order, weighted


def leading_mode(links: Links) -> tuple[float, Numbers]:
    """The 0/1 matrix's largest singular value, and its vector of unit length over both guilds."""
    from scipy import sparse

    shape = links.plants, links.species - links.plants
    cells = np.ones(len(links.plant)), (links.plant, links.animal - links.plants)
    matrix = sparse.csr_array(cells, shape)
    wide = matrix if shape[0] <= shape[1] else matrix.T
    if min(shape) <= _MOST_FOR_A_DENSE_SOLVER:
        squares, vectors = np.linalg.eigh((wide @ wide.T).toarray())
    else:
        from scipy.sparse.linalg import eigsh

        squares, vectors = eigsh(wide @ wide.T, 1, which="LA", v0=np.ones(min(shape)))
    radius, few = float(np.sqrt(squares[-1])), np.abs(vectors[:, -1])
    many = wide.T @ few / radius
    return radius, np.concatenate((few, many) if wide is matrix else (many, few)) / np.sqrt(2)
