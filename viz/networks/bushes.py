"""The 1-shell: the tail and the chains that grow from one bar of the ziggurat."""

import math
from collections.abc import Mapping, Sequence

from viz.networks.graph import Graph
from viz.networks.sketch import LINE, Card, Point, Sketch, bend
from viz.networks.zones import Zones

_APART, _STALK = 2.5, 12.0


def offspring(zones: Zones) -> dict[int, list[int]]:
    """The species next outwards from each that has any."""
    children: dict[int, list[int]] = {}
    for child, parent in enumerate(zones.parent.tolist()):
        if parent >= 0:
            children.setdefault(parent, []).append(child)
    return children


class Bush:
    """A tree of cards, each with a band of its own that is broad enough for its descendants."""

    def __init__(
        self,
        graph: Graph,
        children: Mapping[int, Sequence[int]],
        bar: int,
        vertical: bool,
        rows: int | None = None,
    ) -> None:
        self.bar, self._graph, self._vertical = bar, graph, vertical
        upright = vertical and graph.named
        tail = [child for child in children[bar] if child not in children]
        self._cards: list[Card] = []
        if tail:
            rows = rows or _tail_rows(graph, tail, vertical)
            self._cards.append(Card.of(graph, tail, rows, upright))
        self._parents = [-1] * len(self._cards)
        # A list that grows as it is read, since a chain may be too long for recursion.
        waiting = [(child, -1) for child in children[bar] if child in children]
        for species, parent in waiting:
            waiting += [(child, len(self._cards)) for child in children.get(species, ())]
            self._cards.append(Card.of(graph, [species], 1, upright))
            self._parents.append(parent)

        # The extra, last place in these lists stands for the bar.
        self._bands, self._broods = [0.0] * len(self._cards), [0.0] * (len(self._cards) + 1)
        for card in reversed(range(len(self._cards))):
            self._bands[card] = max(self._extent(card)[1] + _APART, self._broods[card])
            self._broods[self._parents[card]] += self._bands[card]
        self.breadth = self._broods[-1]

    def place(self, sketch: Sketch, root: Point, base: Point, sign: int) -> None:
        """Grow from the base, along x or y as the sign says, on stalks that start at the root."""
        start, middle = base[::-1] if self._vertical else base
        tips, starts, free = {-1: root}, {-1: start}, {-1: middle - self.breadth / 2}
        for card, parent in enumerate(self._parents):
            length, near = self._extent(card)[0], starts[parent]
            across = free[parent] + self._bands[card] / 2
            free[parent] += self._bands[card]
            centre = self._point(near + sign * length / 2, across)
            self._cards[card].place(self._graph, sketch, *centre)
            stalk = bend(tips[parent], self._point(near, across), self._vertical)
            sketch.stalks[self._cards[card].members[0]] = stalk
            tips[card] = self._point(near + sign * length, across)
            starts[card] = near + sign * (length + _STALK + 0.08 * self._broods[card])
            free[card] = across - self._broods[card] / 2

    def _extent(self, card: int) -> Point:
        """Its size along the direction of growth, and across it."""
        width, height = self._cards[card].size
        return (height, width) if self._vertical else (width, height)

    def _point(self, along: float, across: float) -> Point:
        return (across, along) if self._vertical else (along, across)


def _tail_rows(graph: Graph, tail: Sequence[int], vertical: bool) -> int:
    """Cards are longer than broad, so that they stay near their bars."""
    if graph.named:
        return max(6, math.ceil(len(tail) / 4)) if vertical else max(12, math.ceil(len(tail) / 3))
    cell = Card.of(graph, tail, 1).cell
    if vertical:
        return math.ceil(math.sqrt(3 * len(tail) * cell / LINE))
    return math.ceil(len(tail) / max(4, math.sqrt(3 * len(tail) * LINE / cell)))
