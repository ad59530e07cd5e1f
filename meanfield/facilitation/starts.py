"""Where to start a search for attractors."""

import math

import numpy as np

from ecoduet_core.arrays import Matrix, Vector
from meanfield.facilitation.orbits import Orbits
from meanfield.facilitation.rates import multipliers

RARE = 1e-6
"""Of a species' ceiling."""

_CLIMBS, _DESCENT = 200, 1000


def planned_starts(ceilings: Vector, rng: np.random.Generator) -> Matrix:
    """Everyone rare; and each species at its ceiling among rare others."""
    shares = np.maximum(np.eye(len(ceilings) + 1, len(ceilings), -1), RARE)
    return _jittered(shares * ceilings, rng)


def random_starts(ceilings: Vector, count: int, rng: np.random.Generator) -> Matrix:
    """Half log-uniform; and half with a random share of the species common."""
    size, half = len(ceilings), count // 2
    spread = RARE ** rng.random((count - half, size))
    common = rng.random((half, size)) < rng.random((half, 1))
    patchy = np.where(common, np.maximum(rng.random((half, size)), RARE), RARE)
    return _jittered(np.vstack([spread, patchy]) * ceilings, rng)


def _jittered(plants: Matrix, rng: np.random.Generator) -> Matrix:
    return plants * rng.uniform(0.99, 1.01, plants.shape)


def lyapunov_starts(orbits: Orbits, walkers: int, rounds: int, rng: np.random.Generator) -> Matrix:
    """Herce's way: walkers gather where neighbours part, between basins, and then descend."""
    plants = np.exp(rng.uniform(-10, math.log(30), (walkers, len(orbits.floors))))
    weight, kept = 0.1, []
    for _ in range(rounds):
        plants = np.maximum(plants, 0.1)
        for _ in range(_CLIMBS):
            orbits.pause()
            survivors = _select(orbits, plants, weight, rng)
            weight = 0.2 + 5 * len(survivors) / len(plants)
            plants = _resampled(
                survivors * np.exp(0.4 * rng.standard_normal(survivors.shape)), walkers, rng
            )
        orbits.advance(plants, _DESCENT)
        kept.append(plants.copy())
    return np.vstack(kept)


def _select(orbits: Orbits, plants: Matrix, weight: float, rng: np.random.Generator) -> Matrix:
    companions = _jittered(plants, rng)
    own, theirs = (p * (multipliers(orbits.biota, p) - 1) for p in (plants, companions))
    with np.errstate(all="ignore"):  # a walker at rest has no direction, and is simply kept
        theirs *= (_lengths(own) / _lengths(theirs))[:, None]
        parting = _lengths(companions + theirs - plants - own) / _lengths(companions - plants)
        expected = np.clip(np.nan_to_num(parting**weight, nan=1), 0, 2)
    copies = np.floor(expected + rng.random(len(plants))).astype(np.int64)
    return np.repeat(plants, copies, axis=0) if copies.any() else plants


def _lengths(rows: Matrix) -> Vector:
    return np.asarray(np.sqrt(np.einsum("ij,ij->i", rows, rows)))


def _resampled(plants: Matrix, walkers: int, rng: np.random.Generator) -> Matrix:
    if abs(len(plants) - walkers) <= 0.1 * walkers:
        return plants
    return plants[np.resize(rng.permutation(len(plants)), walkers)]
