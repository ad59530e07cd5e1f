"""The geometry of the two-row web."""

import numpy as np

from viz.networks.graph import Floats, Graph, Integers, ranked
from viz.networks.lettering import LEADING, SIZE, Label, text_width
from viz.networks.shapes import Box

_USUAL_WIDTH, _APART = 488.0, 1.5


class WebLayout:
    """Each species has a slot that holds both its bar and its label. The axis lies between."""

    def __init__(self, graph: Graph, rank: Integers) -> None:
        self._graph, self._rank = graph, rank
        most = max(map(len, graph.guilds))
        size = SIZE if most <= 45 else 5.5 if most <= 300 else 5.0
        lengths = np.array([text_width(label, size) + 3 for label in graph.labels])
        self._share = graph.weight / graph.weight.sum()
        share = graph.total_weight / graph.weight.sum()
        upright, least = np.zeros(graph.size, bool), lengths.copy()
        for guild in graph.guilds:
            if lengths[guild].sum() > 0.7 * _USUAL_WIDTH:
                upright[guild], least[guild] = True, size * LEADING

        def slots(scale: float) -> Floats:
            return np.asarray(np.maximum(scale * share + _APART, least), float)

        def needed(scale: float) -> float:
            return max(float(slots(scale)[guild].sum()) for guild in graph.guilds)

        # The bars of a guild together take as much of the row as its labels allow.
        width = max(_USUAL_WIDTH, 1.2 * needed(0))
        scales = width * np.linspace(0.8, 0.1, 36)
        self._scale = next((float(scale) for scale in scales if needed(scale) <= width), scales[-1])
        self._gap = float(np.clip(0.15 * width, 85, 450))
        thickness = min(self._gap / 8, 30)

        x = np.zeros(graph.size)
        for guild in graph.guilds:
            order = ranked(guild, rank)
            taken = slots(self._scale)[order]
            taken += (width - taken.sum()) / len(order)
            x[order] = np.cumsum(taken) - taken / 2
        self.bars: list[Box] = []
        self.labels: list[Label] = []
        for species, text in enumerate(graph.labels):
            side, breadth = -1 if graph.is_plant[species] else 1, self._scale * share[species]
            self.bars.append(
                Box.at(x[species], side * (self._gap + thickness / 2), breadth, thickness)
            )
            label = Label(x[species], side * (self._gap + thickness + 3), text, size=size)
            if upright[species]:
                label = label._replace(upright=True, align="left" if side > 0 else "right")
            else:
                label = label._replace(y=label.y + side * size / 2)
            self.labels.append(label)

    def ribbons(self, links: Integers) -> Floats:
        """For each link, up its left edge and down its right, as two Bézier curves."""
        graph, breadth = self._graph, self._scale * self._share[links]
        low = self._left_edges(graph.link_plant, graph.link_animal)[links]
        high = self._left_edges(graph.link_animal, graph.link_plant)[links]
        left = [low, low, high, high]
        x = np.column_stack([*left, *(edge + breadth for edge in reversed(left)), low])
        y = self._gap * np.array([-1, -0.3, 0.3, 1, 1, 0.3, -0.3, -1, -1])
        return np.stack([x, np.broadcast_to(y, x.shape)], axis=-1)

    def _left_edges(self, own: Integers, partner: Integers) -> Floats:
        """A bar's ribbons leave it side by side, in the order of its partners."""
        order = np.argsort(own * self._graph.size + self._rank[partner])
        before = np.cumsum(self._share[order]) - self._share[order]
        before -= before[np.searchsorted(own[order], np.arange(own.max() + 1))[own[order]]]
        edges = np.array([bar.left for bar in self.bars])[own]
        edges[order] += self._scale * before
        return edges
