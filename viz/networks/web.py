"""The two-row web: animals above, plants below, and ribbons between them."""

import numpy as np
import pandas as pd
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure
from matplotlib.path import Path

from scenarios.experiments.reports import Report
from viz.networks.graph import Graph
from viz.networks.page import MOST_LINKS, Page, Swatch, thinning
from viz.networks.palette import ANIMALS, PLANTS
from viz.networks.shapes import Box
from viz.networks.untangling import untangled
from viz.networks.web_layout import WebLayout

_CURVE = [Path.CURVE4] * 3
_RIBBON = [Path.MOVETO, *_CURVE, Path.LINETO, *_CURVE, Path.CLOSEPOLY]


def web_places(graph: Graph) -> pd.DataFrame:
    """The centre of each species' bar, in points, and its rank from the left."""
    rank = untangled(graph)
    x, y = np.round([(bar.x, bar.y) for bar in WebLayout(graph, rank).bars], 3).T
    return pd.DataFrame({"x": x, "y": y, "rank": pd.array(rank, "Int64")})


def web_figure(report: Report, graph: Graph) -> Figure:
    """The picture of the kind `web`."""
    rows = WebLayout(graph, report.tables["species"]["rank"].to_numpy(np.intp))
    caption = (
        "The width of a bar is the species' total weight, and that of a ribbon the link's."
        if graph.weighted
        else "The width of a bar is the species' number of partners; each ribbon is one link."
    )
    page = Page(
        report,
        graph,
        Box.around([*rows.bars, *(label.box for label in rows.labels)], 2),
        headline="web of interactions",
        legend=[[Swatch("Animals, above", ANIMALS.tones[0]), Swatch("Plants, below", PLANTS.dark)]],
        caption=f"{caption} Species are ordered so that few links cross.{thinning(graph)}",
    )
    outlines = rows.ribbons(graph.heaviest_links(MOST_LINKS))
    ribbons = PathCollection([Path(each, _RIBBON) for each in outlines], gid="links", zorder=1)
    # A hairline round each ribbon and bar keeps the rarest in sight.
    opacity = float(np.clip(14 / np.sqrt(len(outlines)), 0.1, 0.42))
    ribbons.set(color="#55606B", linewidth=0.12, alpha=opacity)
    page.axes.add_collection(ribbons, autolim=False)
    colours = [PLANTS.dark if is_plant else ANIMALS.tones[0] for is_plant in graph.is_plant]
    page.fill(rows.bars, "bars", color=colours, lw=0.3, zorder=2, snap=False)
    page.write(rows.labels)
    return page.figure
