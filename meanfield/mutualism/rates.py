"""Births and deaths per individual. Equations and behaviours both read them from here."""

from typing import NamedTuple

import numpy as np

from ecoduet_core.arrays import Indices, Positions, Vector

MODELS = ("saturating", "constant_capacity", "type_ii", "may")
SATURATING, CONSTANT_CAPACITY, TYPE_II, MAY = range(4)


class MutualismParameters(NamedTuple):
    """A community's parameters. Plants come first, then animals, then predators.

    Species i gains `benefit[k]` per unit of `partner[k]`, for k from `first_partner[i]` up to
    `first_partner[i + 1]`; a predator's partners are its prey. Enemies are listed likewise.
    """

    model: int
    first_predator: int
    birth_rate: Vector
    death_rate: Vector
    self_limitation: Vector
    saturation: Vector
    carrying_capacity: Vector
    handling_time: Vector
    first_partner: Positions
    partner: Positions
    benefit: Vector
    first_enemy: Positions
    enemy: Positions
    search_rate: Vector


def support(web: MutualismParameters, abundance: Vector, species: int) -> float:
    """M: what a species receives from its partners."""
    total = 0.0
    for link in range(web.first_partner[species], web.first_partner[species + 1]):
        total += web.benefit[link] * abundance[web.partner[link]]
    return total


def response(web: MutualismParameters, species: int, received: float) -> tuple[float, float]:
    """The extra births F that this support brings, and the deaths per unit of own abundance."""
    crowding = web.self_limitation[species]
    if web.model == SATURATING:
        return received, crowding + web.saturation[species] * received
    if web.model == CONSTANT_CAPACITY:
        potential = web.birth_rate[species] - web.death_rate[species] + received
        return received, abs(potential) / web.carrying_capacity[species]
    if web.model == TYPE_II:
        return received / (1 + web.handling_time[species] * received), crowding
    return received, crowding


def vital_rates(web: MutualismParameters, abundance: Vector, species: int) -> tuple[float, float]:
    """B and D: births and deaths per individual per year."""
    received, own = support(web, abundance, species), abundance[species]
    births, deaths = web.birth_rate[species], web.death_rate[species]
    if species >= web.first_predator:
        return births + max(0.0, 1 - own / web.carrying_capacity[species]) * received, deaths
    extra_births, crowding = response(web, species, received)
    for link in range(web.first_enemy[species], web.first_enemy[species + 1]):
        deaths += web.search_rate[link] * abundance[web.enemy[link]]
    return births + extra_births, deaths + crowding * own


def growth(
    web: MutualismParameters, time: float, abundance: Vector, rates: Vector, scratch: int
) -> None:
    """The mean field: g = B − D for every living species."""
    for species in range(len(abundance)):
        if abundance[species] > 0:
            births, deaths = vital_rates(web, abundance, species)
            rates[species] = births - deaths


def receivers(web: MutualismParameters) -> Indices:
    """For each entry of `web.benefit`, the species that receives it."""
    return np.repeat(np.arange(len(web.birth_rate)), np.diff(web.first_partner))


def potential_growth(web: MutualismParameters, abundance: Vector) -> Vector:
    """R = r + F for each plant and animal: its growth if it were rare and had no enemies."""
    gifts = web.benefit * abundance[web.partner]
    received = np.bincount(receivers(web), gifts, len(abundance))[: web.first_predator]
    mutualists = slice(web.first_predator)
    extra_births, _ = response(web, mutualists, received)  # type: ignore[arg-type]
    return web.birth_rate[mutualists] - web.death_rate[mutualists] + extra_births


def is_doomed(web: MutualismParameters, abundance: Vector) -> bool:
    """Whether no living plant or animal could grow, even if rare. All then decline for ever."""
    living = abundance[: web.first_predator] > 0
    return not (potential_growth(web, abundance)[living] >= 0).any()
