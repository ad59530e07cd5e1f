"""The geometry of the polar plot: angles, the size of the markers, and room for labels."""

import math
from collections.abc import Iterator

import numpy as np
from matplotlib.ticker import MaxNLocator
from scipy.spatial import KDTree

from viz.networks.graph import Floats, Graph, Integers, ranked
from viz.networks.lettering import FAINT_INK, Label
from viz.networks.shapes import Box

_MARGIN = 5.0  # degrees
_SIMILAR = 0.2  # Radii that differ by less share a ring.
_STAGGERS = (0.5, 0.35, 0.65, 0.2, 0.8)  # fractions of the angle between neighbours
_DISC, _WIDEST_DISC = 190.0, 340.0  # radii, in points
_MARKER, _SMALLEST_MARKER = 0.125, 0.07  # diameters for the highest k-degree, in radii


def polar_angles(graph: Graph) -> Floats:
    """In degrees, anticlockwise from the right; NaN outside the giant."""
    angles = np.full(graph.size, np.nan)
    for guild, start in zip(graph.guilds, (0, 180), strict=True):
        inner, last = np.empty(0, np.intp), math.inf
        for ring in _rings(graph, guild[graph.in_giant[guild]]):
            count = len(ring)
            inner = inner[graph.k_radius[inner] > graph.k_radius[ring].min() - 1]
            # The ring is shifted, and its species passed along it, to keep clear of those inside.
            staggers = [stagger for stagger in _STAGGERS if abs(stagger - last) > 0.2]
            shifts = range(0, count, math.ceil(count / 12))
            places = np.array([np.roll(np.arange(count), shift) for shift in shifts])
            steps = np.concatenate([places + stagger for stagger in staggers])
            options = start + _MARGIN + steps * (180 - 2 * _MARGIN) / count
            best = int(np.argmin(_crowding(graph, ring, options, inner, angles[inner])))
            angles[ring], last = options[best], staggers[best // len(places)]
            inner = np.concatenate([inner, ring])
    return angles


def _rings(graph: Graph, members: Integers) -> Iterator[Integers]:
    """From the centre out. Generalists alternate with specialists, whose markers are small."""
    order = ranked(members, graph.k_radius)
    while len(order):
        count = np.searchsorted(graph.k_radius[order], graph.k_radius[order[0]] + _SIMILAR - 1e-9)
        by_size, order = ranked(order[:count], -graph.k_degree), order[count:]
        # Multiples of the golden ratio put the first few far apart, however many there are.
        yield by_size[np.argsort((0.5 + np.arange(count) * (math.sqrt(5) - 1) / 2) % 1)]


def _crowding(graph: Graph, ring: Integers, options: Floats, inner: Integers, at: Floats) -> Floats:
    """For each row of angles, a cost that is mostly that of the closest pair of markers."""
    if not len(inner):
        return np.zeros(len(options))
    points = cartesian(np.tile(graph.k_radius[ring], len(options)), options.ravel())
    tree = KDTree(cartesian(graph.k_radius[inner], at))
    distance, near = tree.query(points, list(range(1, min(3, len(inner)) + 1)))
    own = np.tile(np.sqrt(graph.k_degree[ring]), len(options))[:, None]
    cost = ((own + np.sqrt(graph.k_degree[inner[near]])) / np.maximum(distance, 1e-9)) ** 6
    return np.asarray(np.log(cost.reshape(len(options), -1).sum(axis=1)).round(6), float)


def cartesian(radius: Floats, degrees: Floats) -> Floats:
    """Rows of x and y."""
    turn = np.radians(degrees)
    return np.column_stack([radius * np.cos(turn), radius * np.sin(turn)])


class Disc:
    """The giant's species on the page, in points from the centre."""

    def __init__(self, graph: Graph, angles: Floats) -> None:
        self.members = np.flatnonzero(graph.in_giant)
        radii, k_degree = graph.k_radius[self.members], graph.k_degree[self.members]
        ticks = MaxNLocator(12, integer=True, steps=[1, 2, 5, 10]).tick_values(0, radii.max())
        step = max(1, round(ticks[1] - ticks[0]))
        self.rings = list(range(step, round(radii.max() / step) * step + 1, step))
        edge = max(self.rings[-1], radii.max())
        points = cartesian(radii, angles[self.members]) / edge
        sizes = np.sqrt(k_degree / k_degree.max())

        # The markers shrink until no two touch, or until they would be lost to sight.
        distance, near = KDTree(points).query(points, list(range(2, min(8, len(points)) + 1)))
        fit = float(np.min(2 * distance / (sizes[:, None] + sizes[near]))) / 1.2
        self.radius = float(np.clip(13 * math.sqrt(len(points)), _DISC, _WIDEST_DISC))
        widest = self.radius * float(np.clip(fit, _SMALLEST_MARKER, _MARKER))
        self.unit = self.radius / edge
        self._size = 7 * math.sqrt(self.radius / _DISC)
        self.diameter_of_one = widest / math.sqrt(k_degree.max())
        self.points, self.diameters = points * self.radius, sizes * widest
        half = self.diameters[:, None] / 2 + 0.8
        self._taken = np.hstack([self.points - half, self.points + half])

        self.headings = [self._ring_label(ring) for ring in self.rings]
        for text, side in (("Plants", 1), ("Animals", -1)):
            corner = Label(-self.radius, side * 0.93 * self.radius, text, "left", bold=True)
            self.headings.append(
                self._take(corner._replace(size=1.3 * self._size, colour=FAINT_INK))
            )
        innermost = ranked(self.members, graph.k_radius, -graph.k_degree)[:3]
        outermost = ranked(self.members, -graph.k_radius, graph.k_degree)[:3]
        self.labels: dict[int, Label] = {}
        self.leaders: list[Floats] = []
        for species in dict.fromkeys([*innermost.tolist(), *outermost.tolist()]):
            place = int(np.searchsorted(self.members, species))
            self.labels[species] = self._species_label(graph.labels[species], place)

    @property
    def bounds(self) -> Box:
        """The rings, the markers and the labels."""
        taken = Box(*self._taken[:, :2].min(axis=0), *self._taken[:, 2:].max(axis=0))
        return Box.around([taken, Box.at(0, 0, 2 * self.radius, 2 * self.radius)], 3)

    def _take(self, label: Label) -> Label:
        self._taken = np.vstack([self._taken, Box.around([label.box], 1)])
        return label

    def _ring_label(self, ring: int) -> Label:
        """Beside its ring, on the axis, where the margins leave room."""
        label = Label(0, 0, str(ring), size=self._size, colour=FAINT_INK)
        beside = label.box.width / 2 + 1.5
        options = [
            label._replace(x=side * (ring * self.unit + shift), y=y)
            for shift in (beside, -beside, 2.5 * beside, -2.5 * beside)
            for side in (1, -1)
            for y in (-0.7 * self._size, 0.7 * self._size)
        ]
        free = (option for option in options if not option.box.touches(self._taken))
        return self._take(next(free, options[0]))

    def _species_label(self, text: str, place: int) -> Label:
        """In the nearest gap, at the end of a line from its marker."""
        point, rim = self.points[place], self.diameters[place] / 2
        label = Label(0, 0, text, size=self._size, bold=text.isdigit())
        half = np.array([label.box.width, label.box.height]) / 2 + 1
        outwards = math.degrees(math.atan2(point[1], point[0]))
        turns = outwards + np.array(sorted(range(-165, 181, 15), key=abs), float)
        reach = rim + 6
        while True:
            for direction in cartesian(np.ones(len(turns)), turns):
                end = point + reach * direction
                x, y = end + half * direction / np.abs(direction).max()
                # A label keeps to its guild's half, which tells whose number it is.
                own_half = y * np.sign(point[1]) > half[1]
                if not own_half or Box.at(x, y, *(2 * half)).touches(self._taken):
                    continue
                path = np.linspace(point, end, int(reach / 3))
                leader = np.hstack([path - 0.5, path + 0.5])
                crosses = any(other.box.touches(leader) for other in self.labels.values())
                if not crosses or reach > self.radius:
                    self.leaders.append(np.array([point, end]))
                    self._taken = np.vstack([self._taken, leader])
                    return self._take(label._replace(x=x, y=y))
            reach += 4
