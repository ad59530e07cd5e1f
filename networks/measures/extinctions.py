"""Taking a network apart: who counts as important, and what is left as they go."""

from typing import NamedTuple

import numpy as np

from ecoduet_core.compilation.kernel import compiled
from networks.measures.cores import components
from networks.measures.links import MEASURES, Counts, Flags, Links, Numbers, partners_of

_ROUNDS = 50


def musrank(links: Links, guild: str, as_published: bool = False) -> Numbers:
    """The log of each one's importance (Domínguez-García and Muñoz 2015), within a guild.

    Many importances tend to zero, so the rounds are counted instead of awaiting convergence.
    """
    active, passive = links.animal - links.plants, links.plant
    if guild == "plants":
        active, passive = passive, active
    weight = links.weight if as_published else 1.0
    importance, vulnerability = np.ones(active.max() + 1), np.ones(passive.max() + 1)
    for _ in range(_ROUNDS):
        before = importance
        with np.errstate(all="ignore"):  # with weights, a value may reach 0
            importance = np.bincount(active, weight * vulnerability[passive])
            vulnerability = 1 / np.bincount(passive, weight / before[active])
        importance, vulnerability = (own / own.mean() for own in (importance, vulnerability))
        if as_published and (np.abs(importance - before) <= 0.05 * before).all():
            break
    return np.log(np.maximum(importance, np.finfo(float).tiny))


class Remains(NamedTuple):
    """What there is after 0, 1, 2… removals."""

    linked: Counts
    """Those that stay for good, and have a partner."""
    largest: Counts
    """The species in the largest component; 0 if there is no link."""
    around: Counts
    """The species in the component of the next to go."""


def remains(links: Links, order: Counts) -> Remains:
    """As these species go, in this order."""
    return Remains(*_put_back(links, np.ascontiguousarray(order)))


@compiled(MEASURES)
def _put_back(links: Links, order: Counts) -> tuple[Counts, Counts, Counts]:
    """Joining components is far quicker than splitting them, so this runs backwards."""
    start, partner, _ = partners_of(links)
    root, size = np.arange(links.species), np.full(links.species, 1)
    turn, has_partner = np.full(links.species, len(order)), np.zeros(links.species, np.int64)
    for place in range(len(order)):
        turn[order[place]] = place
    linked, largest = np.zeros(len(order) + 1, np.int64), np.zeros(len(order) + 1, np.int64)
    around, survivors, most = np.zeros(len(order), np.int64), 0, 0
    for place in range(len(order) - 1, -1, -1):
        own = species = order[place]
        for link in range(start[species], start[species + 1]):
            other = partner[link]
            if turn[other] < place:
                continue
            survivors += turn[other] == len(order) and not has_partner[other]
            has_partner[other] = 1
            while root[other] != other:
                root[other] = root[root[other]]
                other = root[other]
            if other != own:
                own, other = (own, other) if size[own] > size[other] else (other, own)
                root[other] = own
                size[own] += size[other]
                most = max(most, size[own])
        linked[place], largest[place], around[place] = survivors, most, size[own]
    return linked, largest, around


def halving(links: Links, order: Counts, giant: tuple[Counts, Flags]) -> list[int]:
    """Those that go, always from the present giant, until it is at most half its first size.

    `order` has every species, and `giant` is what `components` gives for the whole network.
    """
    (component, in_giant), removed = giant, list[int]()
    half, present = in_giant.sum() / 2, np.ones(links.species, bool)
    while in_giant.sum() > half and in_giant.sum() > 1:
        # A piece larger than both of these is the giant, whatever befalls the smaller ones.
        rival = np.bincount(component[~in_giant], minlength=1).max()
        turns = order[in_giant[order]]
        goes = remains(links.among(in_giant), turns).around > max(half, rival)
        goes[0] = True
        removed += turns[goes].tolist()
        present[turns[goes]] = False
        component, in_giant = components(links.among(present))
    return removed


def area(counts: Counts, as_published: bool = False) -> float:
    """Under a curve of what is left, as a share of its start, against the share removed."""
    if as_published:  # the thesis lost the first removal
        counts = np.append(counts[1:], 0)
    return float(np.trapezoid(counts) / (len(counts) - 1) / counts[0]) if counts[0] else np.nan
