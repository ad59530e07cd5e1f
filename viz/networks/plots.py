"""Choosing among the pictures of a plant–animal network."""

import pandas as pd
from matplotlib.figure import Figure

from scenarios.experiments.reports import Report
from viz.figures.canvas import styled
from viz.networks.graph import Graph
from viz.networks.matrix import matrix_figure, matrix_places
from viz.networks.polar import polar_figure, polar_places
from viz.networks.web import web_figure, web_places
from viz.networks.ziggurat import ziggurat_figure, ziggurat_places

_PICTURES = {
    "ziggurat": (ziggurat_places, ziggurat_figure),
    "polar": (polar_places, polar_figure),
    "matrix": (matrix_places, matrix_figure),
    "web": (web_places, web_figure),
}
KINDS = tuple(_PICTURES)


def arrange(kind: str, species: pd.DataFrame, links: pd.DataFrame, names: bool) -> pd.DataFrame:
    """Where each species goes: `x`, `y` and the kind's own keys, in the order of `species`."""
    places, _ = _PICTURES[kind]
    return places(Graph(species, links, names)).set_axis(species.index)


def network_figure(report: Report) -> Figure:
    """The figure of what `network.layout` returned."""
    _, figure = _PICTURES[report.summary["kind"]]
    graph = Graph(report.tables["species"], report.tables["links"], report.summary["names"])
    with styled():
        return figure(report, graph)
