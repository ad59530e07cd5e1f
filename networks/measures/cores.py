"""Components, k-shells, and the k-magnitudes of García-Algarra (2016)."""

from typing import NamedTuple

import numpy as np

from ecoduet_core.compilation.freezing import apart
from ecoduet_core.compilation.kernel import compiled
from networks.measures.links import MEASURES, Counts, Flags, Links, Numbers, Partners, partners_of


class Cores(NamedTuple):
    """Where each species stands in a network."""

    component: Counts
    in_giant: Flags
    k_shell: Counts
    k_max: int
    k_radius: Numbers
    """NaN outside the giant component."""

    @property
    def mean_k_radius(self) -> float:
        """Over the giant component."""
        return float(self.k_radius[self.in_giant].mean())


def components(links: Links) -> tuple[Counts, Flags]:
    """Each species' component, and whether that is the giant.

    The giant has most species; ties go to more links, and then to the earliest plant.
    """
    component = _label_components(links)
    sizes = np.bincount(component)
    own_links = np.bincount(component[links.plant], minlength=len(sizes))
    return component, component == np.argmax(sizes * (len(links.plant) + 1) + own_links)


def cores(links: Links) -> Cores:
    """The k-shells, and the mean distance from each species to the other guild's core."""
    component, in_giant = components(links)
    k_shell = _peel(links)
    k_max = int(k_shell[in_giant].max())
    k_radius = _mean_distances(links, in_giant & (k_shell == k_max))
    return Cores(component, in_giant, k_shell, k_max, np.where(in_giant, k_radius, np.nan))


def k_degree(links: Links, found: Cores) -> Numbers:
    """The sum of the partners' closeness to the core."""
    closeness = np.where(found.in_giant, 1 / found.k_radius, 0.0)
    return links.summed(closeness[links.animal], closeness[links.plant])


def k_risk(links: Links, found: Cores) -> Counts:
    """The sum of the shells by which a species outranks those that depend on it."""
    lead = (found.k_shell[links.plant] - found.k_shell[links.animal]).astype(float)
    risk = links.summed(np.maximum(lead, 0), np.maximum(-lead, 0))
    return np.where(found.in_giant, risk, 0).astype(np.int64)


@apart()
def _spread(partners: Partners, source: int, steps: Counts, reached: Counts) -> int:
    """Fill in the steps from the source, where they are still -1. Returns how many it reaches."""
    steps[source], reached[0] = 0, source
    done, found = 0, 1
    while done < found:
        species = reached[done]
        done += 1
        for link in range(partners.start[species], partners.start[species + 1]):
            partner = partners.partner[link]
            if steps[partner] < 0:
                steps[partner], reached[found] = steps[species] + 1, partner
                found += 1
    return found


@compiled(MEASURES)
def _label_components(links: Links) -> Counts:
    partners, count = partners_of(links), 0
    steps, reached = np.full(links.species, -1), np.zeros(links.species, np.int64)
    component = np.zeros(links.species, np.int64)
    for species in range(links.species):
        if steps[species] < 0:
            for member in range(_spread(partners, species, steps, reached)):
                component[reached[member]] = count
            count += 1
    return component


@compiled(MEASURES)
def _peel(links: Links) -> Counts:
    """Delete those with at most k partners, and those whom that leaves so, for k = 0, 1, 2…"""
    start, partner, _ = partners_of(links)
    shell, lost = np.full(links.species, -1), np.zeros(links.species, np.int64)
    deleted = np.zeros(links.species, np.int64)
    k = done = found = 0
    while found < links.species:
        for species in range(links.species):
            if shell[species] < 0 and start[species + 1] - start[species] - lost[species] <= k:
                shell[species], deleted[found] = k, species
                found += 1
        while done < found:
            for link in range(start[deleted[done]], start[deleted[done] + 1]):
                species = partner[link]
                lost[species] += 1
                if shell[species] < 0 and start[species + 1] - start[species] - lost[species] <= k:
                    shell[species], deleted[found] = k, species
                    found += 1
            done += 1
        k += 1
    return shell


@compiled(MEASURES)
def _mean_distances(links: Links, core: Flags) -> Numbers:
    partners = partners_of(links)
    steps, reached = np.full(links.species, -1), np.zeros(links.species, np.int64)
    total, count = np.zeros(links.species), np.zeros(links.species)
    for member in range(links.species):
        for index in range(_spread(partners, member, steps, reached) if core[member] else 0):
            species = reached[index]
            if (species < links.plants) != (member < links.plants):
                total[species] += steps[species]
                count[species] += 1
            steps[species] = -1
    for species in range(links.species):
        total[species] /= count[species]
    return total
