"""Choosing the picture for a report."""

from collections.abc import Callable
from pkgutil import resolve_name

from matplotlib.figure import Figure

from networks.errors import InputError
from scenarios.experiments.reports import Report
from viz.figures.abundances import community_figure
from viz.figures.comparison import comparison_figure
from viz.figures.extinction import extinction_figure, viability_figure
from viz.figures.sweeps import sweep_figure
from viz.figures.table import table_figure
from viz.figures.tipping import tipping_figure
from viz.figures.trajectories import run_figure
from viz.reports import study_page
from viz.systems import own_pictures

_GENERIC: dict[str, Callable[[Report], Figure]] = {
    "run": run_figure,
    "compare": comparison_figure,
    "sweep": sweep_figure,
    "community": community_figure,
    "tipping": tipping_figure,
    "extinction": extinction_figure,
    "viability": viability_figure,
}
# Each is imported only if it is asked for.
_OF_NETWORKS = {
    "metrics": "viz.structure.metrics:metrics_figure",
    "nulls": "viz.structure.chance:nulls_figure",
    "rewire": "viz.structure.chance:rewiring_figure",
    "robustness": "viz.structure.robustness:robustness_figure",
    "plot": "viz.networks.plots:network_figure",
}


def plot(result: Report) -> Figure:
    """The figure of what a command returned. It is not shown."""
    if not isinstance(result, Report):
        raise InputError(f"plot takes a result, not a {type(result).__name__}.")
    summary = result.summary
    draw: Callable[[Report], Figure]
    if result.command == "network":
        draw = resolve_name(_OF_NETWORKS[summary["action"]])
    elif result.command == "reproduce":
        draw = study_page(summary["study"]).main_figure
    else:
        name = summary["analysis"] if result.command == "analyze" else result.command
        draw = (_GENERIC | own_pictures(summary["system"])).get(name, table_figure)
    return draw(result)
