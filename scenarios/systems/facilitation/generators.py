"""The thesis's random species."""

import math
from typing import Any, NamedTuple

import numpy as np

from ecoduet_core.arrays import Matrix, Vector
from scenarios.systems.facilitation.keys import Network

GREATEST_SHELTER = {"competition": 0.0, "obligate": 1.0, "facultative": 1 / 15.22381}
OWN, OTHERS = (1 / 20, 1.0), (1 / 40, 1 / 2)  # α over G
POTENTIAL, MOST_FACILITATION = (3.0, 20.0), (3.7, 14.75)  # G, and φ


class Drawn(NamedTuple):
    """Species, with a row of coefficients for each."""

    competition: Matrix
    facilitation: Matrix
    fecundity: Vector
    max_facilitation: Vector


def _between(ends: tuple[float, float], shape: Any, recipe: str, rng: np.random.Generator) -> Any:
    if recipe == "uniform":
        return rng.uniform(*ends, shape)
    return np.exp(rng.uniform(math.log(ends[0]), math.log(ends[1]), shape))


def _species(generator: str, count: int, rng: np.random.Generator) -> tuple[Vector, Vector, Vector]:
    """G, λ and φ."""
    potential = rng.uniform(*POTENTIAL, count)
    most = rng.uniform(*MOST_FACILITATION, count) * (generator != "competition")
    return potential, potential / (1 + most) if generator == "obligate" else potential, most


def draw_biota(network: Network, rng: np.random.Generator) -> Drawn:
    """The community that `[network]` asks for."""
    assert network.generator is not None
    size, recipe = network.richness, network.recipe
    potential, fecundity, most = _species(network.generator, size, rng)
    on_others, on_itself = potential[:, None], potential
    if has_slip(network):
        on_others, on_itself = np.outer(fecundity, 1 + most), fecundity * (1 + most[0])
    competition = on_others * _between(OTHERS, (size, size), recipe, rng)
    np.fill_diagonal(competition, on_itself * _between(OWN, size, recipe, rng))
    facilitation = rng.random(size**2) * GREATEST_SHELTER[network.generator]
    facilitation[
        rng.permutation(size**2)[: math.floor((1 - network.connectance) * size**2 + 1e-9)]
    ] = 0
    return Drawn(competition, facilitation.reshape(size, size), fecundity, most)


def has_slip(network: Network) -> bool:
    """Whether it repeats the thesis's missing index."""
    return (network.generator, network.recipe) == ("obligate", "thesis")


def draw_invaders(
    pool: str, count: int, size: int, connectance: float, rng: np.random.Generator
) -> Drawn:
    """New species, with the effects that each of `size` others has on them."""
    potential, fecundity, most = _species(pool, count, rng)
    competition = potential[:, None] * _between(OTHERS, (count, size), "log_uniform", rng)
    helped = rng.random((count, size)) < connectance
    return Drawn(
        competition, rng.random((count, size)) * helped * GREATEST_SHELTER[pool], fecundity, most
    )
