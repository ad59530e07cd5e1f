"""Networks like an observed one in some ways, and otherwise random."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ecoduet_core.compilation.freezing import apart
from ecoduet_core.compilation.kernel import compiled
from ecoduet_core.errors import RunError
from networks.measures.links import Counts, Links

_BURN_IN, _BETWEEN = 100, 5  # trades for each plant
_RESTARTS, _TRIES_PER_CELL, _LEAST_TRIES = 50, 20, 20_000


class NullModel(NamedTuple):
    """A way to draw null networks without end."""

    draw: Callable[[Links, Generator], Iterator[Links]]
    keeps: str
    uses_counts: bool = False


def _degrees(observed: Links, rng: Generator) -> Iterator[Links]:
    """Curveball (Strona and others 2014). Idle trades count, or it would not be uniform."""
    start = np.searchsorted(observed.plant, np.arange(observed.plants + 1))
    network = observed.binary()
    network = _traded(network, start, _BURN_IN * observed.plants, rng)
    while True:
        yield (network := _traded(network, start, _BETWEEN * observed.plants, rng))


@apart()
def _two_of(count: int, rng: Generator) -> tuple[int, int]:
    one = int(rng.random() * count)
    other = int(rng.random() * (count - 1))
    return one, other + (other >= one)


def _traded(links: Links, start: Counts, trades: int, rng: Generator) -> Links:
    animal = links.animal.copy()
    _trade(start, animal, links.species, trades if links.plants > 1 else 0, rng)
    return links._replace(animal=animal)


@compiled("the null model 'degrees'")
def _trade(start: Counts, animal: Counts, species: int, trades: int, rng: Generator) -> None:
    """Two plants redeal the partners that they do not share."""
    mark, places = np.zeros(species, np.int64), np.zeros(species + 1, np.int64)
    for trade in range(trades):
        one, other = _two_of(len(start) - 1, rng)
        if start[one + 1] - start[one] > start[other + 1] - start[other]:
            one, other = other, one  # the fewer that are dealt, the fewer draws
        only_one, both = 2 * trade + 1, 2 * trade + 2
        for link in range(start[one], start[one + 1]):
            mark[animal[link]] = only_one
        unshared = 0
        for link in range(start[other], start[other + 1]):
            is_shared = mark[animal[link]] == only_one
            mark[animal[link]], places[unshared] = both, link
            unshared += not is_shared
        kept = unshared
        for link in range(start[one], start[one + 1]):
            places[unshared] = link
            unshared += mark[animal[link]] == only_one
        for index in range(unshared - 1, kept - 1, -1):
            here, there = places[index], places[int(rng.random() * (index + 1))]
            animal[here], animal[there] = animal[there], animal[here]


def _cells(observed: Links, cells: Counts, weights: Counts | None = None) -> Links:
    """The network with these cells of the matrix, counted along its rows."""
    plant, animal = np.divmod(cells, observed.species - observed.plants)
    weight = np.ones(len(cells)) if weights is None else weights.astype(float)
    return Links(*observed[:2], plant, animal + observed.plants, weight)


def _links(observed: Links, rng: Generator) -> Iterator[Links]:
    size = observed.plants * (observed.species - observed.plants)
    while True:
        yield _cells(observed, rng.choice(size, len(observed.plant), replace=False, shuffle=False))


def _proportional(observed: Links, rng: Generator) -> Iterator[Links]:
    """The end of a random link is a species drawn in proportion to its degree."""
    animals = observed.species - observed.plants
    plant_ends, animal_ends = observed.plant, observed.animal - observed.plants
    while True:
        visited = rng.choice(plant_ends, animals)
        alone = np.flatnonzero(np.bincount(visited, minlength=observed.plants) == 0)
        rest = max(len(plant_ends) - animals - len(alone), 0)
        plant = np.concatenate([visited, alone, rng.choice(plant_ends, rest)])
        animal = np.append(np.arange(animals), rng.choice(animal_ends, len(alone) + rest))
        yield _cells(observed, np.unique(plant * animals + animal))


def _totals(observed: Links, rng: Generator) -> Iterator[Links]:
    """Visits paired at random, which is the distribution that Patefield's method draws from."""
    totals = observed.totals().astype(np.int64)
    plants, animals = totals[: observed.plants], totals[observed.plants :]
    if plants.sum() < 5 * len(plants) * len(animals) + 100 * len(plants):
        rows, columns = (np.repeat(np.arange(len(own)), own) for own in (plants, animals))
        while True:
            cells = rows * len(animals) + rng.permutation(columns)
            yield _cells(observed, *np.unique(cells, return_counts=True))
    while True:
        table, left = np.zeros((len(plants), len(animals)), np.int64), animals
        for plant, visits in enumerate(plants):
            table[plant] = rng.multivariate_hypergeometric(left, visits)
            left = left - table[plant]
        yield Links.of(table)


def _swap(observed: Links, rng: Generator, by_animals: bool = False) -> Iterator[Links]:
    """The model of bipartite's swap.web. It matters which guild is drawn in pairs."""
    wanted, failures = len(observed.plant), 0
    for start in _totals(observed, rng):
        table = np.array(start.matrix().T if by_animals else start.matrix(), np.int64, order="C")
        tries = _LEAST_TRIES + _TRIES_PER_CELL * table.size
        if _regain(table, len(start.plant), wanted, tries, rng):
            failures = 0
            yield Links.of(table.T if by_animals else table)
        elif (failures := failures + 1) == _RESTARTS:
            raise RunError(
                f"the model {'swap_animals' if by_animals else 'swap'!r} could not bring a random "
                f"network to {wanted:,} links in {_RESTARTS} attempts. Few tables with these "
                "totals have that many, as when a network is very specialised. Use --model "
                "vaznull, which keeps the number of links, or totals, which keeps the totals."
            )


@compiled("the null model 'swap'")
def _regain(table: Counts, links: int, wanted: int, tries: int, rng: Generator) -> bool:
    """Move visits between the diagonals of 2 × 2 blocks, until there are so many links."""
    plants, animals = table.shape
    shared = np.zeros(animals + 1, np.int64)
    for attempt in range(tries if min(plants, animals) > 1 else 0):
        if links == wanted:
            break
        one, other = _two_of(plants, rng)
        if links > wanted:
            count = 0
            for animal in range(animals):
                shared[count] = animal
                count += (table[one, animal] > 0) & (table[other, animal] > 0)
            if count < 2:
                continue
            first, second = _two_of(count, rng)
            first, second = shared[first], shared[second]
        else:
            first, second = _two_of(animals, rng)
        least = min(table[one, first], table[other, second])
        gained = int(table[one, second] == 0) + int(table[other, first] == 0)
        if least == 0 or (links < wanted and not gained):
            continue
        moved = least if links > wanted else 1 + int(rng.random() * least)
        after = (
            links + gained - int(table[one, first] == moved) - int(table[other, second] == moved)
        )
        # Setbacks are allowed at first, but they can keep the count down for ever.
        floor = wanted if links > wanted else links * (2 * attempt > tries)
        if floor <= after <= max(links, wanted):
            table[one, first] -= moved
            table[other, second] -= moved
            table[one, second] += moved
            table[other, first] += moved
            links = after
    return links == wanted


def _vaznull(observed: Links, rng: Generator) -> Iterator[Links]:
    """After Vázquez and others (2007): a cell's chance is its two species' totals, multiplied.

    Drawing cells one by one is a race between exponential waiting times.
    """
    totals = observed.totals()
    chance = np.outer(totals[: observed.plants], totals[observed.plants :])
    plants, animals = np.arange(len(chance)), np.arange(chance.shape[1])
    while True:
        # A first link for everyone: a cell is taken if it wins its row or its column.
        wait = rng.standard_exponential(chance.shape) / chance
        firsts = plants * len(animals) + wait.argmin(1), wait.argmin(0) * len(animals) + animals
        cells = np.union1d(*firsts)
        if len(cells) < (wanted := len(observed.plant)):
            wait = (rng.standard_exponential(chance.shape) / chance).ravel()
            wait[cells] = -1.0
            cells = np.sort(np.argpartition(wait, wanted - 1)[:wanted])
        rest, own = max(int(observed.weight.sum()) - len(cells), 0), chance.ravel()[cells]
        yield _cells(observed, cells, 1 + rng.multinomial(rest, own / own.sum()))


MODELS = {
    "degrees": NullModel(_degrees, "every species' number of partners"),
    "links": NullModel(_links, "only the number of links"),
    "proportional": NullModel(_proportional, "degrees roughly, and loses some links"),
    "totals": NullModel(_totals, "every species' total visits", uses_counts=True),
    "swap": NullModel(_swap, "total visits and the number of links", uses_counts=True),
    "swap_animals": NullModel(
        partial(_swap, by_animals=True), "total visits and the number of links", uses_counts=True
    ),
    "vaznull": NullModel(_vaznull, "the numbers of links and visits", uses_counts=True),
}


def rewired(observed: Links, moved: int, rng: Generator) -> Links:
    """With so many links moved to cells that were empty."""
    animals = observed.species - observed.plants
    cells = observed.plant * animals + observed.animal - observed.plants
    empty = rng.choice(observed.plants * animals - len(cells), moved, replace=False)
    # The nth empty cell lies beyond every full one that has at most n empty ones before it.
    empty += np.searchsorted(cells - np.arange(len(cells)), empty, side="right")
    cells[rng.choice(len(cells), moved, replace=False)] = empty
    return _cells(observed, cells)
