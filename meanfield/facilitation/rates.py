"""The seeds that a plant leaves. The map, the search and the individuals all read them here."""

import math
from typing import Any, NamedTuple

import numpy as np

from ecoduet_core.arrays import Matrix, Vector, read_only

YEARS_AT_ONCE = 1024


class FacilitationParameters(NamedTuple):
    """A community's parameters. In a matrix, the row receives the effect of the column."""

    competition: Matrix
    facilitation: Matrix
    fecundity: Vector
    max_facilitation: Vector
    germination: Vector
    seed_survival: Vector
    seed_rain: Vector
    year_variation: Vector
    years: Matrix
    """Standard normal draws by generation and species, for the present run of generations."""

    @property
    def ceilings(self) -> Vector:
        """u: no species can stay above its own."""
        most = self.germination * self.fecundity * (1 + self.max_facilitation)
        lost = 1 - self.seed_survival * (1 - self.germination)
        return np.asarray(most / (np.diag(self.competition) * lost))

    def among(self, species: Any) -> "FacilitationParameters":
        """These species alone."""
        matrices = (read_only(matrix[np.ix_(species, species)].copy()) for matrix in self[:2])
        return FacilitationParameters._make(
            [*matrices, *(read_only(values[species]) for values in self[2:8]), self.years]
        )


def seed_yield(fecundity: Any, max_facilitation: Any, crowding: Any, shelter: Any) -> Any:
    """R = λ(1 + φB/(1 + B))/(1 + A), for numbers or arrays."""
    return fecundity * (1 + shelter + max_facilitation * shelter) / ((1 + shelter) * (1 + crowding))


def fecundity_in(biota: FacilitationParameters, generation: int, species: int) -> float:
    """λ times the effect of that year."""
    spread = biota.year_variation[species]
    if spread == 0:
        return float(biota.fecundity[species])
    luck = biota.years[generation % YEARS_AT_ONCE, species]
    return float(biota.fecundity[species] * math.exp(spread * luck - spread * spread / 2))


def multiplier(biota: FacilitationParameters, species: Any, crowding: Any, shelter: Any) -> Any:
    """M: next generation's plants for each of this one's, in a closed and constant plot."""
    seeds = seed_yield(biota.fecundity[species], biota.max_facilitation[species], crowding, shelter)
    germination = biota.germination[species]
    return germination * seeds + biota.seed_survival[species] * (1 - germination)


def multipliers(biota: FacilitationParameters, plants: Any) -> Any:
    """M for every species, which run along the last axis."""
    return multiplier(
        biota, slice(None), plants @ biota.competition.T, plants @ biota.facilitation.T
    )


def sensitivities(biota: FacilitationParameters, plants: Vector) -> Matrix:
    """∂Mᵢ/∂Nⱼ."""
    crowding, shelter = biota.competition @ plants, biota.facilitation @ plants
    help_ = biota.max_facilitation / (
        (1 + shelter) * (1 + shelter + biota.max_facilitation * shelter)
    )
    seeds = biota.germination * seed_yield(
        biota.fecundity, biota.max_facilitation, crowding, shelter
    )
    effects = help_[:, None] * biota.facilitation - biota.competition / (1 + crowding)[:, None]
    return np.asarray(seeds[:, None] * effects)


def jacobian(biota: FacilitationParameters, plants: Vector) -> Matrix:
    """Of the closed map, over all species."""
    crowded = plants[:, None] * sensitivities(biota, plants)
    return np.asarray(np.diag(multipliers(biota, plants)) + crowded)


def note_total(tally: Vector, total: float) -> None:
    """Add one generation's plants to a count, a mean and a sum of squares (Welford's method)."""
    tally[0] += 1
    gap = total - tally[1]
    tally[1] += gap / tally[0]
    tally[2] += gap * (total - tally[1])
