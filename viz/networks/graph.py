"""The tables of species and links, as arrays that a layout can index."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.sparse import csgraph, csr_array

from viz.networks.lettering import one_line

Floats = NDArray[np.float64]
Integers = NDArray[np.intp]
Flags = NDArray[np.bool_]


class Graph:
    """A species is known by its row in the table, since a name may stand in both guilds."""

    def __init__(self, species: pd.DataFrame, links: pd.DataFrame, named: bool) -> None:
        self.size, self.named = len(species), named
        self.names: list[str] = species["species"].tolist()
        self.numbers: list[int] = species["number"].tolist()
        self.is_plant: Flags = (species["group"] == "plants").to_numpy(bool)
        self.plants, self.animals = np.flatnonzero(self.is_plant), np.flatnonzero(~self.is_plant)
        self.in_giant: Flags = species["in_giant"].to_numpy(bool)
        self.degree: Integers = species["degree"].to_numpy(np.intp)
        self.shell: Integers = species["k_shell"].to_numpy(np.intp)
        # Rounded, so that the order of a sum cannot break a tie.
        self.k_radius: Floats = species["k_radius"].to_numpy(float, na_value=np.nan).round(9)
        self.k_degree: Floats = species["k_degree"].to_numpy(float).round(9)
        self.k_max = int(self.shell[self.in_giant].max())

        names = pd.Index(species["species"])
        self.link_plant = self.plants[names[self.plants].get_indexer(pd.Index(links["plant"]))]
        self.link_animal = self.animals[names[self.animals].get_indexer(pd.Index(links["animal"]))]
        self.weight: Floats = links["weight"].to_numpy(float)
        self.weighted = bool(np.ptp(self.weight) > 0)

    @property
    def guilds(self) -> tuple[Integers, Integers]:
        """The plants, and the animals."""
        return self.plants, self.animals

    @cached_property
    def labels(self) -> list[str]:
        """What is written for each species: its name or its number."""
        return [*map(one_line, self.names)] if self.named else [*map(str, self.numbers)]

    @cached_property
    def total_weight(self) -> Floats:
        """The sum over each species' links."""
        ends = self.link_plant, self.link_animal
        return np.add(*(np.bincount(end, self.weight, self.size) for end in ends), dtype=float)

    @cached_property
    def adjacency(self) -> Any:
        """A sparse matrix over all species, with ones for links in both directions."""
        ends = self.link_plant.astype(np.int32), self.link_animal.astype(np.int32)
        one_way = csr_array((np.ones(len(self.weight)), ends), shape=(self.size, self.size))
        return one_way + one_way.T

    @cached_property
    def component(self) -> Integers:
        """Numbered from 0, largest first."""
        found = csgraph.connected_components(self.adjacency, directed=False)[1]
        return np.argsort(np.argsort(-np.bincount(found), kind="stable"))[found]

    def steps_from(self, sources: Integers) -> tuple[Floats, Integers]:
        """How far each species is from the nearest source, and its next species on the way."""
        found: Any = csgraph.dijkstra(
            self.adjacency, indices=sources, min_only=True, return_predecessors=True
        )
        return found[0], found[1].astype(np.intp)

    def heaviest_links(self, most: int) -> Integers:
        """All links or, if there are too many to draw, the heaviest, with ties thinned evenly."""
        if len(self.weight) <= most:
            return np.arange(len(self.weight))
        least = np.partition(self.weight, -most)[-most]
        heavier, tied = np.flatnonzero(self.weight > least), np.flatnonzero(self.weight == least)
        spaced = np.linspace(0, len(tied) - 1, most - len(heavier)).round().astype(np.intp)
        return np.concatenate([heavier, tied[spaced]])


def ranked(members: Integers, *keys: NDArray[Any]) -> Integers:
    """Those species by rising keys, the first deciding. The file's order breaks any tie."""
    return members[np.lexsort([members, *(key[members] for key in reversed(keys))])]


def ranks(*orders: Integers) -> Integers:
    """Each species' place, from 1, in whichever order holds it."""
    places = np.zeros(sum(map(len, orders)), np.intp)
    for order in orders:
        places[order] = np.arange(1, len(order) + 1)
    return places
