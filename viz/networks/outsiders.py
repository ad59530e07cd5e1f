"""The strip under the ziggurat, for species outside the giant component."""

import numpy as np

from viz.networks.graph import Graph, Integers, ranked
from viz.networks.lettering import FAINT_INK, Label
from viz.networks.shapes import Box
from viz.networks.sketch import Card, Sketch, bend
from viz.networks.untangling import untangled

_APART, _BETWEEN, _NARROWEST = 2.5, 14.0, 470.0


def place_outsiders(graph: Graph, sketch: Sketch, links: Integers) -> None:
    """Components follow one another like words on a page, each as a small two-sided web."""
    outsiders = np.flatnonzero(~graph.in_giant)
    if not len(outsiders):
        return
    above, order = sketch.bounds, ranked(outsiders, graph.component, untangled(graph))
    heading = Label(above.left, above.bottom - 16, "Outside the giant component", "left", size=7)
    sketch.headings.append(heading._replace(bold=True, colour=FAINT_INK))
    # Numbers lie in two rows. Names are long, and go in two columns.
    in_rows = not graph.named
    left = above.left + 6
    x, top, tallest = left, heading.y - 13, 0.0
    for members in np.split(order, np.flatnonzero(np.diff(graph.component[order])) + 1):
        sides = [
            [Card.of(graph, [member], 1) for member in members[chosen].tolist()]
            for chosen in (graph.is_plant[members], ~graph.is_plant[members])
        ]
        cell = [max(card.cell for card in side) for side in sides]
        line, most = sides[0][0].size[1], max(map(len, sides))
        pitch = (max(cell) if in_rows else line) + _APART
        gap = min(14 + 0.1 * most * pitch, 120)
        width, height = (
            (most * pitch, 2 * line + gap) if in_rows else (sum(cell) + gap, most * pitch)
        )
        if x > left and x + width > max(above.right, left + _NARROWEST):
            x, top, tallest = left, top - tallest - _BETWEEN, 0.0
        for second, side in enumerate(sides):
            for place, card in enumerate(side):
                along = (place + 0.5 + (most - len(side)) / 2) * pitch
                if in_rows:
                    centre = x + along, top - line / 2 - second * (line + gap)
                else:
                    centre = x + cell[second] / 2 + second * (cell[0] + gap), top - along
                card._replace(cell=cell[second]).place(graph, sketch, *centre)
        x, tallest = x + width + _BETWEEN, max(tallest, height)
    sketch.frames.append((0, Box.around((sketch.boxes[member] for member in order.tolist()), 6)))
    for link in links[~graph.in_giant[graph.link_plant[links]]]:
        plant, animal = sketch.boxes[graph.link_plant[link]], sketch.boxes[graph.link_animal[link]]
        if in_rows:
            sketch.outside_links.append(bend((plant.x, plant.bottom), (animal.x, animal.top), True))
        else:
            sketch.outside_links.append(
                bend((plant.right, plant.y), (animal.left, animal.y), False)
            )
