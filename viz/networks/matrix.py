"""The matrix of links, sorted so that a nested network fills its upper left corner."""

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection
from matplotlib.colorizer import Colorizer, ColorizingArtist
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from scenarios.experiments.reports import Report
from viz.networks.graph import Floats, Graph, Integers, ranked, ranks
from viz.networks.lettering import LEADING, SIZE, Label, text_width
from viz.networks.page import MOST_LINKS, Page
from viz.networks.palette import ANIMALS, PLANTS
from viz.networks.shapes import Box

_FILLED = "#27364B"
_SMALLEST_CELL, _LARGEST_CELL, _USUAL_SIDE = 6.4, 20.0, 450.0
_MOST_PIXELS = 600  # a side, in a squeezed matrix


def matrix_places(graph: Graph) -> pd.DataFrame:
    """In cells from the upper left corner: plants down the side, animals along the top."""
    keys = -graph.degree, -graph.total_weight.round(9)
    rank = ranks(*(ranked(guild, *keys) for guild in graph.guilds))
    x, y = np.where(graph.is_plant, 0, rank), np.where(graph.is_plant, -rank, 0)
    return pd.DataFrame(
        {"x": x.astype(float), "y": y.astype(float), "rank": pd.array(rank, "Int64")}
    )


def matrix_figure(report: Report, graph: Graph) -> Figure:
    """The picture of the kind `matrix`."""
    place = report.tables["species"]["rank"].to_numpy(np.intp) - 1
    rows, columns = len(graph.plants), len(graph.animals)
    room = _USUAL_SIDE - max(text_width(graph.labels[plant]) for plant in graph.plants)
    cell = float(np.clip(min(room / columns, _USUAL_SIDE / rows), _SMALLEST_CELL, _LARGEST_CELL))
    grid = Box(0, -rows * cell, columns * cell, 0)
    labels = _labels(graph, place, cell)
    edge = Box.around(label.box for label in labels)
    size = float(np.clip(grid.width / 100, 8, 20))
    headings = [
        Label(edge.left - size - 4, grid.y, "Plants", "center", True, size, True, PLANTS.dark),
        Label(grid.x, edge.top + size + 4, "Animals", "center", False, size, True, ANIMALS.dark),
    ]
    caption = "Species are sorted by their number of partners, from the upper left"
    caption += ", and then by total weight." if graph.weighted else ". A filled cell is a link."
    if max(rows, columns) > _MOST_PIXELS:
        caption += " Plants are rows and animals are columns."
    page = Page(
        report,
        graph,
        Box.around([grid, edge, *(heading.box for heading in headings)], 2),
        headline="sorted matrix",
        legend=[],
        caption=caption,
        inset=42 if graph.weighted else 0,
    )
    shades = _shades(graph)
    row, column = place[graph.link_plant], place[graph.link_animal]
    if page.squeezed or len(row) > MOST_LINKS:
        _draw_image(page, graph, shades, grid, row, column)
    else:
        centres = zip((column + 0.5) * cell, -(row + 0.5) * cell, strict=True)
        cells = (Box.at(x, y, cell, cell) for x, y in centres)
        page.fill(
            cells,
            "cells",
            facecolors=shades.to_rgba(_darkness(graph, graph.weight)),
            lw=0,
            zorder=1,
        )
    if not page.squeezed:
        _draw_rules(page, grid, rows, columns)
    page.fill([grid], "frames", facecolor="none", edgecolor="#777777", lw=0.6, zorder=3)
    page.write(labels)
    page.head(headings)
    if graph.weighted:
        _draw_scale(page, graph, shades)
    return page.figure


def _labels(graph: Graph, place: Integers, cell: float) -> list[Label]:
    size = min(SIZE, cell / LEADING)
    upright = max(text_width(graph.labels[animal], size) for animal in graph.animals) > cell - 2
    labels = []
    for text, is_plant, at in zip(graph.labels, graph.is_plant, (place + 0.5) * cell, strict=True):
        if is_plant:
            labels.append(Label(-3, -at, text, "right", size=size))
        elif upright:
            labels.append(Label(at, 3, text, "left", upright=True, size=size))
        else:
            labels.append(Label(at, 2 + size * LEADING / 2, text, size=size))
    return labels


def _is_logarithmic(graph: Graph) -> bool:
    """Counts of visits are mostly so skewed that a linear scale would show only a few links."""
    return bool(graph.weight.max() > 20 * graph.weight.min())


def _darkness(graph: Graph, weights: Floats) -> Floats:
    """From 0 to 1. Matplotlib's own scales fail on very small weights."""
    if not graph.weighted:
        return np.ones(len(weights))
    values = np.append([graph.weight.min(), graph.weight.max()], weights)
    values = np.log(values) if _is_logarithmic(graph) else values
    return np.asarray((values[2:] - values[0]) / (values[1] - values[0]))


def _shades(graph: Graph) -> Colorizer:
    # The palest shades are left out, since the lightest link must differ from none.
    colours = matplotlib.colormaps["YlGnBu"](np.linspace(0.33, 1, 256))
    return Colorizer(ListedColormap(colours if graph.weighted else [_FILLED]), Normalize(0, 1))


def _draw_rules(page: Page, grid: Box, rows: int, columns: int) -> None:
    cell = grid.width / columns
    lines = [[(0, -at * cell), (grid.right, -at * cell)] for at in range(1, rows)]
    lines += [[(at * cell, 0), (at * cell, grid.bottom)] for at in range(1, columns)]
    # In a large matrix every tenth is darker, to lead the eye to the labels.
    tenth = (np.r_[1:rows, 1:columns] % 10 == 0) & (max(rows, columns) > 40)
    colours = np.where(tenth, "#AAAAAA", "#DDDDDD").tolist()
    page.axes.add_collection(LineCollection(lines, colors=colours, linewidths=0.35, zorder=2))


def _draw_image(
    page: Page, graph: Graph, shades: Colorizer, grid: Box, row: Integers, column: Integers
) -> None:
    """For cells too many to draw one by one. Where several share a pixel, it shows the heaviest."""
    rows, columns = len(graph.plants), len(graph.animals)
    most = _MOST_PIXELS if page.squeezed else graph.size
    image = np.full((min(rows, most), min(columns, most)), -1.0)
    pixels = row * image.shape[0] // rows, column * image.shape[1] // columns
    np.maximum.at(image, pixels, _darkness(graph, graph.weight))
    x = np.linspace(grid.left, grid.right, image.shape[1] + 1)
    y = np.linspace(grid.top, grid.bottom, image.shape[0] + 1)
    # A mesh needs a tenth of the memory that matplotlib takes to enlarge an image.
    shown = np.ma.masked_equal(image, -1)
    page.axes.pcolormesh(x, y, shown, colorizer=shades, rasterized=True)


def _draw_scale(page: Page, graph: Graph, shades: Colorizer) -> None:
    bar = page.figure.colorbar(
        ColorizingArtist(shades), cax=page.inset(150, 7), orientation="horizontal"
    )
    low, high, logarithmic = graph.weight.min(), graph.weight.max(), _is_logarithmic(graph)
    if logarithmic:
        decades = 10 ** np.arange(np.floor(np.log10(low)), np.log10(high) + 1e-9)
        ticks = decades[:: 1 + len(decades) // 6]
        if high < 500 * low:
            ticks = np.outer(decades, [1, 3]).ravel()
    else:
        locator = MaxNLocator(5, integer=True, steps=[1, 2, 5, 10])
        ticks = np.asarray(locator.tick_values(low, high))
    ticks = ticks[(ticks >= low) & (ticks <= high)]
    ticks = ticks if len(ticks) else np.array([low, high])
    if max(len(f"{tick:.8g}") for tick in ticks) > 5:
        ticks = ticks[[0, -1]]  # Long numbers would run together.
    bar.set_ticks(_darkness(graph, ticks).tolist(), labels=[f"{tick:.8g}" for tick in ticks])
    bar.minorticks_off()
    bar.ax.tick_params(labelsize=7 * page.zoom, length=2.5, pad=2)
    bar.ax.set_title(
        f"Weight of the link{' (logarithmic)' * logarithmic}", size=7 * page.zoom, pad=3
    )
    bar.ax.spines["outline"].set_linewidth(0.5)
