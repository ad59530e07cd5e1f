"""Choosing the picture for a report."""

from collections.abc import Callable

from matplotlib.figure import Figure

from networks.errors import InputError
from scenarios.experiments.reports import Report
from viz.figures.abundances import community_figure
from viz.figures.comparison import comparison_figure
from viz.figures.trajectories import run_figure
from viz.systems import own_pictures

_GENERIC: dict[str, Callable[[Report], Figure]] = {
    "run": run_figure,
    "compare": comparison_figure,
    "community": community_figure,
}


def plot(result: Report) -> Figure:
    """The figure of what `run`, `compare`, `analyze` or `read` returned. It is not shown."""
    if not isinstance(result, Report):
        raise InputError(f"plot takes a result, not a {type(result).__name__}.")
    pictures = _GENERIC | own_pictures(result.summary["system"])
    return pictures[result.summary.get("analysis", result.command)](result)
