"""The parts of a ziggurat, as they are placed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from viz.networks.graph import Graph
from viz.networks.lettering import LEADING, SIZE, Label, text_width
from viz.networks.shapes import Box

LINE = SIZE * LEADING
PADDING = 2.0

Point = tuple[float, float]
Curve = tuple[Point, Point, Point, Point]  # a cubic Bézier


@dataclass
class Sketch:
    """Everything is in points, with the horizontal axis at y = 0."""

    boxes: dict[int, Box] = field(default_factory=dict)
    """By species. Those of one tail have the same box."""
    labels: list[Label] = field(default_factory=list)
    frames: list[tuple[int, Box]] = field(default_factory=list)
    """Each with its shell, which is 0 for the strip of other components."""
    headings: list[Label] = field(default_factory=list)
    stalks: dict[int, Curve] = field(default_factory=dict)
    """The line inwards from each box of the 1-shell, by its first species."""
    outside_links: list[Curve] = field(default_factory=list)

    @property
    def bounds(self) -> Box:
        """All that has been placed so far."""
        headings = (heading.box for heading in self.headings)
        frames = (frame for _, frame in self.frames)
        return Box.around([*self.boxes.values(), *frames, *headings])


class Card(NamedTuple):
    """A box of labels in a grid, before it has a place."""

    members: Sequence[int]
    rows: int
    cell: float
    upright: bool

    @classmethod
    def of(cls, graph: Graph, members: Sequence[int], rows: int, upright: bool = False) -> "Card":
        """With at most that many lines of text, in columns of even length."""
        cell = max(text_width(graph.labels[member]) for member in members) + 2 * PADDING
        columns = math.ceil(len(members) / max(1, rows))
        return cls(members, math.ceil(len(members) / columns), max(cell, LINE + PADDING), upright)

    @property
    def size(self) -> Point:
        """Its width and height on the page."""
        along, across = self.cell * self._columns, self.rows * LINE + PADDING
        return (across, along) if self.upright else (along, across)

    @property
    def _columns(self) -> int:
        return math.ceil(len(self.members) / self.rows)

    def place(self, graph: Graph, sketch: Sketch, x: float, y: float) -> Box:
        """Add it to the sketch, with that centre."""
        box = Box.at(x, y, *self.size)
        for place, member in enumerate(self.members):
            # Names are read down the columns, and numbers along the lines.
            row, column = divmod(place, self._columns)
            if graph.named:
                column, row = divmod(place, self.rows)
            along = (column + 0.5 - self._columns / 2) * self.cell
            down = (row + 0.5 - self.rows / 2) * LINE
            if graph.named:
                along -= self.cell / 2 - PADDING
            at = (x + down, y + along) if self.upright else (x + along, y - down)
            text = graph.labels[member]
            sketch.labels.append(
                Label(*at, text, "left" if graph.named else "center", self.upright)
            )
            sketch.boxes[member] = box
        return box


def bend(start: Point, end: Point, vertical: bool) -> Curve:
    """An S that leaves and arrives in the same direction."""
    if vertical:
        middle = (start[1] + end[1]) / 2
        return start, (start[0], middle), (end[0], middle), end
    middle = (start[0] + end[0]) / 2
    return start, (middle, start[1]), (middle, end[1]), end
