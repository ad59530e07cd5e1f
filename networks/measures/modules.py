"""Modules, by Barber's (2007) modularity, and species' roles in them (Olesen and others 2007).

The search makes Louvain's moves, of species, of parts of modules and of whole modules. It then
dissolves a few modules at a time, and keeps whatever grows back better. Modules that can
be joined at no cost to Q are joined.
"""

from typing import NamedTuple

import numpy as np

from ecoduet_core.compilation.freezing import apart
from ecoduet_core.compilation.kernel import compiled
from networks.measures.links import Counts, Flags, Links, Numbers, Partners, partners_of

SEARCHES = 12
HUB_Z, CONNECTOR_C = 2.5, 0.62

_MOST_SHAKES, _WORK = 30, 150_000  # the work is shakes times links
_NO_GAIN = 1e-12


class Modules(NamedTuple):
    """A partition, and its Q."""

    modularity: float
    module: Counts


def search(links: Links, rng: np.random.Generator) -> Modules:
    """One search. Take the best of `SEARCHES`."""
    shares = links._replace(weight=links.weight / links.weight.sum())
    module = _search(shares, min(_MOST_SHAKES, _WORK // len(links.plant)), rng)
    return Modules(modularity(links, module), module)


def modularity(links: Links, module: Counts) -> float:
    """The share of the weight within modules, less what the species' totals would lead to."""
    shares = links.weight / links.weight.sum()
    sides = module[links.plant], module[links.animal]
    of_plants, of_animals = (np.bincount(side, shares, module.max() + 1) for side in sides)
    return float(shares[sides[0] == sides[1]].sum() - of_plants @ of_animals)


def by_size(module: Counts) -> Counts:
    """Numbered from 1, largest first; ties go to the earliest species."""
    _, first, label, sizes = np.unique_all(module)
    return np.asarray(np.argsort(np.lexsort((first, -sizes)))[label] + 1)


def roles(links: Links, module: Counts, weighted: bool) -> tuple[Numbers, Numbers]:
    """c, how evenly a species' links spread over modules; and z, its standing within its own.

    z compares it with its own guild, and is NaN if it has no fellow there. With weights, a link
    counts as the partner's dependence on the species; for z, within the module alone.
    """
    own, partner = np.append(links.plant, links.animal), np.append(links.animal, links.plant)

    def amounts(counted: Flags | bool) -> Numbers:
        if not weighted:
            return np.ones(len(own)) * counted
        weight = np.tile(links.weight, 2) * counted
        return weight / np.where(counted, np.bincount(partner, weight)[partner], 1)

    amount = amounts(True)
    pairs, pair = np.unique(module[partner] * links.species + own, return_inverse=True)
    squares = np.bincount(pairs % links.species, np.bincount(pair, amount) ** 2, links.species)
    c = np.maximum(1 - squares / np.bincount(own, amount) ** 2, 0)
    within = np.bincount(own, amounts(module[own] == module[partner]))
    fellows = 2 * module + (np.arange(links.species) < links.plants)
    count = np.bincount(fellows)[fellows]
    excess = within - np.bincount(fellows, within)[fellows] / count
    spread = np.sqrt(np.bincount(fellows, excess**2)[fellows] / np.maximum(count - 1, 1))
    z = np.divide(excess, spread, np.zeros(links.species), where=spread > 1e-9)
    return c, np.where(count > 1, z, np.nan)


def role_names(c: Numbers, z: Numbers) -> list[str]:
    """By the customary thresholds."""
    names = "peripheral", "connector", "module_hub", "network_hub"
    return [names[index] for index in (c > CONNECTOR_C) + 2 * (z > HUB_Z)]


@compiled("the search for modules")
def _search(links: Links, shakes: int, rng: np.random.Generator) -> Counts:
    partners, size = partners_of(links), links.species
    mass = np.zeros((size, 2))  # a species' weight, as a plant and as an animal
    for link in range(len(links.plant)):
        mass[links.plant[link], 0] += links.weight[link]
        mass[links.animal[link], 1] += links.weight[link]
    best, trial, best_q = np.arange(size), np.arange(size), -1.0
    for shake in range(shakes + 1):
        link = int(rng.random() * len(links.plant))
        first, second = best[links.plant[link]], best[links.animal[link]]
        third = best[int(rng.random() * size)] if shake % 2 else first
        for species in range(size):
            dissolved = best[species] in (first, second, third)
            trial[species] = species if dissolved else best[species]
        _climb(partners, mass, trial, rng)
        q = _quality(links, mass, trial)
        if q > best_q - _NO_GAIN:
            best_q = q
            # A module bears the number of its first member, so that dissolving it frees them all.
            leader = np.full(size, -1)
            for species in range(size):
                if leader[trial[species]] < 0:
                    leader[trial[species]] = species
                best[species] = leader[trial[species]]
    while _move(partners, mass, best.copy(), best, np.zeros(size, np.int64), -_NO_GAIN, rng):
        pass
    return best


@apart(allocates=True)
def _climb(partners: Partners, mass: Numbers, module: Counts, rng: np.random.Generator) -> None:
    alone, everywhere = np.arange(len(module)), np.zeros(len(module), np.int64)
    moved = True
    while moved:
        while _move(partners, mass, alone, module, everywhere, _NO_GAIN, rng):
            pass
        moved, parts = False, alone
        for _ in range(2):
            larger = parts.copy()
            _move(partners, mass, parts, larger, module, _NO_GAIN, rng)
            parts = larger
            moved |= _move(partners, mass, parts, module, everywhere, _NO_GAIN, rng)
        moved |= _move(partners, mass, module.copy(), module, everywhere, _NO_GAIN, rng)


@apart(allocates=True)
def _move(
    partners: Partners,
    mass: Numbers,
    part: Counts,
    module: Counts,
    fence: Counts,
    to_join: float,
    rng: np.random.Generator,
) -> bool:
    """Move each part in turn to its best module within its fence, and say whether any moved.

    A move that leaves one module fewer must gain more than `to_join`.
    """
    size, (start, partner, weight) = len(module), partners
    first, following = np.full(size, -1), np.zeros(size, np.int64)
    held, parts_in = np.zeros((size, 2)), np.zeros(size, np.int64)
    turns, count = np.zeros(size, np.int64), 0
    for species in range(size):
        if first[part[species]] < 0:
            place = int(rng.random() * (count + 1))
            turns[count] = turns[place]
            turns[place] = part[species]
            count += 1
            parts_in[module[species]] += 1
        following[species], first[part[species]] = first[part[species]], species
        held[module[species], 0] += mass[species, 0]
        held[module[species], 1] += mass[species, 1]
    towards, near, moved, empty = np.zeros(size), np.zeros(size, np.int64), False, 0
    for turn in range(count):
        mover, nearby, plants, animals = turns[turn], 0, 0.0, 0.0
        species = first[mover]
        home = module[species]
        while species >= 0:
            plants, animals = plants + mass[species, 0], animals + mass[species, 1]
            for link in range(start[species], start[species + 1]):
                other = partner[link]
                if part[other] != mover and fence[other] == fence[species] and weight[link] > 0:
                    if towards[module[other]] == 0:
                        near[nearby] = module[other]
                        nearby += 1
                    towards[module[other]] += weight[link]
            species = following[species]
        held[home, 0] -= plants
        held[home, 1] -= animals
        best, gain = home, towards[home] - plants * held[home, 1] - animals * held[home, 0]
        if gain < -_NO_GAIN and parts_in[home] > 1:  # it would be better off alone
            while parts_in[empty]:
                empty = (empty + 1) % size
            best, gain = empty, 0.0
        for index in range(nearby):
            other = near[index]
            offer = towards[other] - plants * held[other, 1] - animals * held[other, 0]
            towards[other] = 0.0
            joins = best == home and other != home and parts_in[home] == 1
            if offer > gain + (to_join if joins else _NO_GAIN):
                best, gain = other, offer
        held[best, 0] += plants
        held[best, 1] += animals
        if best != home:
            moved, species = True, first[mover]
            parts_in[home] -= 1
            parts_in[best] += 1
            while species >= 0:
                module[species] = best
                species = following[species]
    return moved


@apart(allocates=True)
def _quality(links: Links, mass: Numbers, module: Counts) -> float:
    of_animals, quality = np.zeros(links.species), 0.0
    for animal in range(links.plants, links.species):
        of_animals[module[animal]] += mass[animal, 1]
    for plant in range(links.plants):
        quality -= mass[plant, 0] * of_animals[module[plant]]
    for link in range(len(links.plant)):
        quality += links.weight[link] * (module[links.plant[link]] == module[links.animal[link]])
    return quality
