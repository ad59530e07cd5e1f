"""The geometry of the ziggurat: the core at left, then a column for each lower shell."""

import math

import numpy as np

from viz.networks.bushes import Bush, offspring
from viz.networks.graph import Floats, Graph, Integers
from viz.networks.lettering import FAINT_INK, SIZE, Label, halved, text_width
from viz.networks.outsiders import place_outsiders
from viz.networks.shapes import Box, spread
from viz.networks.sketch import LINE, PADDING, Curve, Sketch, bend
from viz.networks.zones import Zones

_FRAME = 4.0  # between bars and their frame
_SHORTEST_CORE_BAR = 0.4
_USUAL_REACH = 78.0  # the height of the core's tallest bar
_USUAL_WIDTH = 400.0  # A small network is let out to fill the page.


class Ziggurat:
    """Places every box. A side is +1 above the axis and −1 below it."""

    def __init__(self, graph: Graph, zones: Zones, links: Integers) -> None:
        self.sketch = Sketch()
        self._graph, self._zones, self._links = graph, zones, links
        self._children = offspring(zones)
        self._shells = sorted({shell for shell, _ in zones.bars} - {graph.k_max}, reverse=True)
        tallest = max(
            (len(order) for (shell, _), order in zones.bars.items() if shell < graph.k_max),
            default=0,
        )
        self._step = float(np.clip(120 / (tallest + 1), LINE + 0.6, 13))
        # The core grows with the stacks, or it would be lost beside them.
        self._reach = max(_USUAL_REACH, 0.24 * tallest * self._step, 3.2 * math.sqrt(len(links)))
        self._reach = min(self._reach, 600.0)
        self.zoom = math.sqrt(self._reach / _USUAL_REACH)
        """How much bolder a large picture's lines and headings are."""

        self._room_at_left: dict[int, float] = {}
        core = self._place_core()
        self._place_stacks(core)
        place_outsiders(graph, self.sketch, links)

    def centres(self) -> Floats:
        """The centre of each species' box."""
        boxes = (self.sketch.boxes[species] for species in range(self._graph.size))
        return np.array([(box.x, box.y) for box in boxes])

    def curves(self) -> dict[tuple[int, int], list[Curve]]:
        """The links between species that have bars, by the lower shell and the higher."""
        graph, has_bar = self._graph, self._zones.rank > 0
        pairs = zip(graph.link_plant[self._links], graph.link_animal[self._links], strict=True)
        curves: dict[tuple[int, int], list[Curve]] = {}
        for plant, animal in pairs:
            if has_bar[plant] and has_bar[animal]:
                lower, higher = sorted((int(graph.shell[plant]), int(graph.shell[animal])))
                curves.setdefault((lower, higher), []).append(self._curve(plant, animal))
        return curves

    def _curve(self, plant: int, animal: int) -> Curve:
        shell, boxes = self._graph.shell, self.sketch.boxes
        lower, higher = (plant, animal) if shell[plant] <= shell[animal] else (animal, plant)
        low, high = boxes[lower], boxes[higher]
        if shell[lower] == self._graph.k_max:
            return bend((low.x, low.bottom), (high.x, high.top), vertical=True)
        start = low.left, low.y
        if shell[lower] == shell[higher]:
            bow = min(10 + 0.12 * abs(low.y - high.y), 1.2 * self._room_at_left[shell[lower]])
            bulge = min(low.left, high.left) - bow
            return start, (bulge, low.y), (bulge, high.y), (high.left, high.y)
        if shell[higher] < self._graph.k_max:
            return bend(start, (high.right, high.y), vertical=False)
        # It comes in from beyond the bar's end, clear of the shorter bars on its right.
        side, end = (1, high.top) if high.y > 0 else (-1, high.bottom)
        run = low.left - high.x
        arrival = high.x + 0.25 * run, end + side * min(0.12 * run, 0.4 * self._reach)
        return start, (low.left - 0.4 * run, low.y), arrival, (high.x, end)

    def _place_core(self) -> Box:
        graph, sketch = self._graph, self.sketch
        rows = {side: self._zones.bars[graph.k_max, side > 0].tolist() for side in (1, -1)}
        lines = {bar: halved(graph.labels[bar]) for row in rows.values() for bar in row}
        lengths = {bar: max(map(text_width, lines[bar])) + 2 * PADDING for bar in lines}
        tapers = {side: np.linspace(1, _SHORTEST_CORE_BAR, len(row)) for side, row in rows.items()}
        most = max(map(len, rows.values()))
        upright = graph.named or most > 30
        height, narrowest = self._reach, max(lengths.values())
        if upright:
            narrowest = LINE * max(map(len, lines.values())) + PADDING
            for side, row in rows.items():
                height = max(height, *(np.array([lengths[bar] for bar in row]) / tapers[side]))
        usual = 1.2 * self._reach if self._shells else 0.7 * _USUAL_WIDTH
        width = max(most * narrowest, min(usual, 0.3 * self._reach * most))
        gap = float(np.clip(0.08 * width, 0.25 * self._reach, 150))
        size = SIZE if upright else SIZE * min(self.zoom, width / most / narrowest)
        for side, row in rows.items():
            # The shorter row has broader bars, so that the two face each other.
            pitch = min(width / len(row), 2.5 * width / most)
            for place, (bar, taper) in enumerate(zip(row, tapers[side], strict=True)):
                x, y = (place + 0.5) * pitch, side * (gap + taper * height / 2)
                sketch.boxes[bar] = Box.at(x, y, pitch, taper * height)
                for number, line in enumerate(lines[bar]):
                    shift = (number + 0.5 - len(lines[bar]) / 2) * LINE
                    sketch.labels.append(Label(x + shift, y, line, upright=upright, size=size))
        frame = Box.around((sketch.boxes[bar] for bar in lines), _FRAME)
        sketch.frames.append((graph.k_max, frame))
        heading = self._heading(frame.left - 4, 0, f"{graph.k_max}-shell (core)")
        sketch.headings.append(heading._replace(align="right"))
        for side, row in rows.items():
            self._place_core_bushes(row, side, frame)
        return frame

    def _place_core_bushes(self, row: list[int], side: int, frame: Box) -> None:
        graph, sketch, clear = self._graph, self.sketch, frame.top
        if row[0] in self._children:
            bar = sketch.boxes[row[0]]
            count = len(self._children[row[0]])
            rows = int(bar.height / LINE)
            rows = rows if graph.named else min(rows, math.ceil(math.sqrt(2.5 * count)))
            bush = Bush(graph, self._children, row[0], vertical=False, rows=rows)
            middle = max(abs(bar.y), 12 * self.zoom + bush.breadth / 2)
            base = frame.left - 12 - 0.08 * bush.breadth, side * middle
            bush.place(sketch, (bar.left, bar.y), base, -1)
            clear = max(clear, middle + bush.breadth / 2)
        fan = self._bushes(row[1:], vertical=True)
        wishes = np.array([sketch.boxes[bush.bar].x for bush in fan])
        places = spread(wishes, [bush.breadth + 1.5 for bush in fan], high=frame.right)
        rise = 10 + min(0.22 * np.abs(places - wishes).max(initial=0), 150)
        for bush, x in zip(fan, places, strict=True):
            bar = sketch.boxes[bush.bar]
            root = bar.x, bar.top if side > 0 else bar.bottom
            bush.place(sketch, root, (x, side * (clear + rise)), side)

    def _place_stacks(self, core: Box) -> None:
        inner_ends = {side: self._inner_ends(side, core) for side in (1, -1)}
        span = sum(max(ends.values(), default=0) for ends in inner_ends.values())
        wanted = max(_USUAL_WIDTH - core.width, 0.95 * span)
        gap = float(np.clip(wanted / max(1, len(self._shells)) - 75, 16, 0.7 * self._reach))
        right = core.right
        for shell in self._shells:
            room = max(gap, 0.55 * self._reach) if shell == self._shells[0] else gap
            self._room_at_left[shell] = room
            stacks = {
                side: self._zones.bars[shell, side < 0].tolist()
                for side in (1, -1)
                if shell in inner_ends[side]
            }
            widths = {side: self._bar_widths(stack) for side, stack in stacks.items()}
            x = right + room + max(each[0] for each in widths.values()) / 2
            for side, stack in stacks.items():
                self._place_stack(stack, widths[side], x, inner_ends[side][shell], side)
            right = self.sketch.bounds.right

    def _inner_ends(self, side: int, core: Box) -> dict[int, float]:
        """How far each stack keeps from the axis: the outline of the almond."""
        ends: dict[int, float] = {}
        end = middle = 0.0
        for column, shell in enumerate(reversed(self._shells), 1):
            if (stack := self._zones.bars.get((shell, side < 0))) is not None:
                outline = core.top * math.sin(math.pi / 2 * column / (len(self._shells) + 0.25))
                half = len(stack) * self._step / 2
                # The middle must approach the axis too, however tall the lower shells are.
                ends[shell] = end = max(outline, end + 5, middle + 5 - half, 14)
                middle = end + half
        return ends

    def _bar_widths(self, stack: list[int]) -> Floats:
        narrowest = max(0.75 if self._graph.named else 0.4, 1 - 0.14 * (len(stack) - 1))
        taper = np.linspace(1, narrowest, len(stack))
        needed = np.array([text_width(self._graph.labels[bar]) + 2 * PADDING for bar in stack])
        heading = self._heading(0, 0, f"{self._graph.shell[stack[0]]}-shell").box.width
        usual = min(26 + 0.9 * len(stack), 120)
        return np.asarray(taper * max(usual, heading - 2 * _FRAME, *(needed / taper)), float)

    def _place_stack(
        self, stack: list[int], widths: Floats, x: float, end: float, side: int
    ) -> None:
        sketch = self.sketch
        for place, (bar, width) in enumerate(zip(stack, widths, strict=True)):
            y = side * (end + (len(stack) - place - 0.5) * self._step)
            sketch.boxes[bar] = Box.at(x, y, width, self._step)
            sketch.labels.append(Label(x, y, self._graph.labels[bar]))
        frame = Box.around((sketch.boxes[bar] for bar in stack), _FRAME)
        shell = int(self._graph.shell[stack[0]])
        sketch.frames.append((shell, frame))
        heading = self._heading(x, 0, f"{shell}-shell")
        beyond = frame.height / 2 + heading.box.height / 2 + 1.5
        sketch.headings.append(heading._replace(y=frame.y + side * beyond))

        bushes = self._bushes(stack[::-1], vertical=False)
        wishes = np.array([abs(sketch.boxes[bush.bar].y) for bush in bushes])
        places = spread(wishes, [bush.breadth for bush in bushes], low=end - _FRAME)
        base = frame.right + 8 + min(0.2 * np.abs(places - wishes).max(initial=0), 80)
        for bush, y in zip(bushes, places, strict=True):
            box = sketch.boxes[bush.bar]
            bush.place(sketch, (box.right, box.y), (base, side * y), 1)

    def _bushes(self, bars: list[int], vertical: bool) -> list[Bush]:
        parents = (bar for bar in bars if bar in self._children)
        return [Bush(self._graph, self._children, bar, vertical) for bar in parents]

    def _heading(self, x: float, y: float, text: str) -> Label:
        return Label(x, y, text, size=7 * self.zoom, bold=True, colour=FAINT_INK)
