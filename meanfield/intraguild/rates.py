"""The module counted in individuals. Equations and behaviours both read their rates here."""

from typing import Any, NamedTuple

from ecoduet_core.arrays import Vector, read_only
from meanfield.intraguild.allometry import EATER, PREY, Module


class IntraguildParameters(NamedTuple):
    """Rates per individual, for abundances in individuals per m^D."""

    growth_rate: float
    crowding: float
    """r·m/K: the resource's deaths per unit of its own abundance."""
    death_rate: Vector
    """By species."""
    sweep: Vector
    """By link: α·m, the habitat that one eater clears in a second."""
    young: Vector
    """By link: y, the young from one meal."""


def web_of(module: Module, masses: Any) -> IntraguildParameters:
    """The same rates, for abundance in place of biomass."""
    links = list(zip(PREY, EATER, module.search_rate, module.efficiency, strict=True))
    return IntraguildParameters(
        float(module.growth_rate),
        float(module.growth_rate * masses[0] / module.carrying_capacity),
        death_rate=read_only([0, *module.death_rate]),
        sweep=read_only([search * masses[eater] for _, eater, search, _ in links]),
        young=read_only(
            [gained * masses[prey] / masses[eater] for prey, eater, _, gained in links]
        ),
    )


def vital_rates(
    web: IntraguildParameters, abundance: Vector, species: int
) -> tuple[float, float, float]:
    """Per individual: births, deaths by predators, and other deaths."""
    births, eaten, deaths = 0.0, 0.0, web.death_rate[species]
    if species == 0:
        births, deaths = web.growth_rate, web.crowding * abundance[0]
    for link in range(3):
        if EATER[link] == species:
            births += web.sweep[link] * abundance[PREY[link]] * web.young[link]
        if PREY[link] == species:
            eaten += web.sweep[link] * abundance[EATER[link]]
    return births, eaten, deaths


def growth(
    web: IntraguildParameters, time: float, abundance: Vector, rates: Vector, scratch: int
) -> None:
    """The mean field."""
    for species in range(3):
        births, eaten, deaths = vital_rates(web, abundance, species)
        rates[species] = births - eaten - deaths
