"""Where each species belongs in the ziggurat."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from viz.networks.graph import Graph, Integers, ranked


@dataclass(frozen=True)
class Zones:
    """Arrays over the species, and the order of the bars."""

    zone: NDArray[np.str_]
    rank: Integers
    """From 1 for a species that has a bar, else 0."""
    parent: Integers
    """The next species inwards for tails and chains, else −1."""
    bars: dict[tuple[int, bool], Integers]
    """By shell and by whether they are plants: the species in order of rank."""


def find_zones(graph: Graph) -> Zones:
    """Sort the species into core, ziggurat, tail, chain and outside."""
    core = graph.in_giant & (graph.shell == graph.k_max)
    has_bar = core | (graph.in_giant & (graph.shell > 1))
    # The 1-shell has no cycles, so each of its species has just one way inwards.
    steps, inwards = graph.steps_from(np.flatnonzero(has_bar))
    tail = (steps == 1) & (graph.degree == 1)
    zone = np.select(
        [core, has_bar, tail, graph.in_giant], ["core", "ziggurat", "tail", "chain"], "outside"
    )
    rank, bars = np.zeros(graph.size, np.intp), {}
    for shell in np.unique(graph.shell[has_bar]).tolist():
        keys = [-graph.k_degree] if shell == graph.k_max else [graph.k_radius, -graph.k_degree]
        for plants in (True, False):
            chosen = has_bar & (graph.shell == shell) & (graph.is_plant == plants)
            if chosen.any():
                bars[shell, plants] = order = ranked(np.flatnonzero(chosen), *keys)
                rank[order] = np.arange(1, len(order) + 1)
    return Zones(zone, rank, np.where(graph.in_giant & ~has_bar, inwards, -1), bars)
