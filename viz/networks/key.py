"""The key from numbers to names."""

from collections.abc import Collection

from viz.networks.graph import Graph
from viz.networks.lettering import LEADING, Label, one_line, text_width
from viz.networks.palette import hue

_SIZE, _GUTTER, _FEWEST_ROWS = 6.0, 9.0, 7
_LINE = _SIZE * LEADING + 0.3


def key_labels(graph: Graph, species: Collection[int], width: float) -> list[Label]:
    """Columns that fill that width, running down from the origin."""
    entries = _entries(graph, species)
    widths = [text_width(entry.text, _SIZE, entry.bold) + _GUTTER for entry in entries]
    rows = max(_FEWEST_ROWS, int(sum(widths) / width))
    while True:
        columns = _columns(entries, rows)
        breadths = [max(widths[entry] for entry in column) for column in columns]
        if sum(breadths) - _GUTTER <= width or len(columns) == 1:
            break
        rows += 1
    labels, x = [], 0.0
    for column, breadth in zip(columns, breadths, strict=True):
        y = -_LINE / 2
        for entry in column:
            y -= _LINE / 2 if entries[entry].bold and entry != column[0] else 0
            labels.append(entries[entry]._replace(x=x, y=y))
            y -= _LINE
        x += breadth
    return labels


def _entries(graph: Graph, species: Collection[int]) -> list[Label]:
    entries, blank = [], Label(0, 0, "", "left", size=_SIZE)
    for title, guild in zip(("Plants", "Animals"), graph.guilds, strict=True):
        if members := [member for member in guild.tolist() if member in species]:
            colour = hue(title == "Plants").dark
            entries.append(blank._replace(text=title, bold=True, colour=colour))
            digits = len(str(graph.numbers[members[-1]]))
            for member in members:
                number = str(graph.numbers[member]).rjust(digits, "\N{FIGURE SPACE}")
                entries.append(blank._replace(text=f"{number}  {one_line(graph.names[member])}"))
    return entries


def _columns(entries: list[Label], rows: int) -> list[list[int]]:
    """A guild starts a column of its own if little room is lost by that."""
    columns: list[list[int]] = [[]]
    for place, entry in enumerate(entries):
        free = rows - len(columns[-1])
        if not free or (entry.bold and free < _FEWEST_ROWS):
            columns.append([])
        columns[-1].append(place)
    return columns
