"""An order of the two guilds in which few links cross."""

import numpy as np

from viz.networks.graph import Floats, Graph, Integers, ranked, ranks

_SWEEPS = 12


def untangled(graph: Graph) -> Integers:
    """Each species' place in its guild, from 1. Components stay together, largest first."""
    everyone = np.arange(graph.size)
    first = np.unique(graph.component, return_index=True)[1]
    farthest = ranked(everyone, graph.component, -graph.steps_from(first)[0])
    ends = farthest[np.unique(graph.component[farthest], return_index=True)[1]]
    # Distance from one end of the network lays out a chain of any length at once.
    steps = graph.steps_from(ends)[0]
    starts = steps, _ordination(graph, steps), -graph.total_weight
    # A dense table of crossings is affordable for any network that can be read link by link.
    if len(graph.plants) * len(graph.animals) > 1e6:
        return _swept(graph, starts[1])
    return min((_swept(graph, start) for start in starts), key=lambda at: _crossings(graph, at))


def _partners_mean(graph: Graph, scores: Floats | Integers) -> Floats:
    plants, animals, weight = graph.link_plant, graph.link_animal, graph.weight / graph.weight.max()
    pull = np.bincount(plants, weight * scores[animals], graph.size)
    pull += np.bincount(animals, weight * scores[plants], graph.size)
    return np.asarray(pull / np.maximum(graph.total_weight / graph.weight.max(), 1e-300), float)


def _ordination(graph: Graph, scores: Floats) -> Floats:
    """Towards the first axis of a correspondence analysis, by reciprocal averaging."""
    component = graph.component
    scores = scores + np.arange(graph.size) / graph.size
    for _ in range(int(np.clip(2e7 / len(graph.weight), 1, 200))):
        scores = scores + _partners_mean(graph, scores)
        scores -= (np.bincount(component, scores) / np.bincount(component))[component]
        scores /= np.sqrt(np.bincount(component, scores**2))[component] + 1e-12
    return scores


def _swept(graph: Graph, scores: Floats) -> Integers:
    """The guilds take turns to move each species to the mean place of its partners."""
    orders = [ranked(guild, graph.component, scores.round(9)) for guild in graph.guilds]
    for turn in range(2 * int(np.clip(1e7 / len(graph.weight), 1, _SWEEPS))):
        places = ranks(*orders)
        wishes = _partners_mean(graph, places).round(9)
        orders[turn % 2] = ranked(orders[turn % 2], graph.component, wishes, places)
    return ranks(*orders)


def _crossings(graph: Graph, places: Integers) -> float:
    """Each pair of links that cross counts the product of their weights."""
    table = np.zeros((len(graph.plants), len(graph.animals)))
    cells = places[graph.link_plant] - 1, places[graph.link_animal] - 1
    table[cells] = graph.weight / graph.weight.max()
    above_right = table[:, ::-1].cumsum(axis=0).cumsum(axis=1)[:, ::-1]
    return round(float((table[1:, :-1] * above_right[:-1, 1:]).sum()), 9)
