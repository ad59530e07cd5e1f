"""Figures of plots of individuals."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from scenarios.experiments.reports import Report
from viz.figures.canvas import COLOURS, INDIVIDUALS, QUIET, canvas

_ENDS = {"mixed": COLOURS[0], "monospecific": COLOURS[4], "bare": "#cccccc"}
_VARIED = {"scale": "Area of the plot", "germination": "Germination, with a lasting seed bank"}


def map_figure(report: Report) -> Figure:
    """The error of a well-mixed plot, and the gap of a grid."""
    errors, gaps = report.tables["error_by_area"], report.tables["gap_by_radii"]
    with canvas(report, "individuals beside the map", 2.7) as figure:
        mixed, *grids = figure.subplots(1, 3)
        areas, error = errors["scale"], errors["error"]
        expected = error.iloc[-1] * np.sqrt(areas.iloc[-1] / areas)
        mixed.plot(areas, expected, color=QUIET, lw=0.8, label="slope −1/2")
        mixed.vlines(areas, errors["error_low"], errors["error_high"], color=INDIVIDUALS)
        mixed.plot(areas, error, "o", color=INDIVIDUALS, ms=3)
        mixed.set(xscale="log", yscale="log", xlabel="Area of the plot", ylabel="Relative error")
        mixed.set(title="Well mixed", xmargin=0.06)
        mixed.legend()
        most = gaps["gap"].abs().max()
        for axes, (species, own) in zip(grids, gaps.groupby("species", sort=False), strict=True):
            grid = own.pivot(index="dispersal_radius", columns="neighbourhood_radius", values="gap")
            axes.imshow(grid, cmap="RdBu", vmin=-most, vmax=most, origin="lower", aspect="auto")
            for (row, column), gap in np.ndenumerate(grid.to_numpy()):
                colour = "white" if abs(gap) > 0.6 * most else "black"
                words = f"{gap:+z.0%}".replace("-", "−")
                axes.text(column, row, words, color=colour, size=6, ha="center", va="center")
            axes.set_xticks(range(grid.shape[1]), map(str, grid.columns))
            axes.set_yticks(range(grid.shape[0]), map(str, grid.index))
            axes.set(title=f"On a grid: the {species}", xlabel="Neighbourhood radius")
            axes.set_ylabel("Dispersal radius")
    return figure


def switching_figure(report: Report) -> Figure:
    """How long each state lasts."""
    table = report.tables["switching_times"]
    with canvas(report, "how long a stand lasts, and bare ground", 2.7) as figure:
        panels = figure.subplots(1, 2, sharey=True)
        for axes, (varied, words) in zip(panels, _VARIED.items(), strict=True):
            for state, colour, mark in ("stand", COLOURS[2], "o"), ("bare ground", COLOURS[7], "s"):
                own = table[(table["varied"] == varied) & (table["state"] == state)]
                axes.vlines(own["value"], own["mean_time_low"], own["mean_time_high"], color=colour)
                axes.plot(own["value"], own["mean_time"], f"-{mark}", c=colour, ms=3, label=state)
            axes.set(xlabel=words, xticks=own["value"], yscale="log", xmargin=0.06)
        panels[0].set_ylabel("Mean generations until a switch")
        panels[0].legend()
    return figure


def sown_figure(report: Report) -> Figure:
    """How the plots of the series of sizes ended."""
    table, levels = report.tables["sown_plots"], report.tables["finite_populations"]
    plants = {row["scale"]: f"{row['individuals']:,.0f}" for row in levels.to_dict("records")}
    with canvas(report, "how the sown plots ended", 2.9) as figure:
        panels = figure.subplots(1, 2, sharey=True)
        for axes, (scenario, own) in zip(panels, table.groupby("scenario"), strict=True):
            shares = own[list(_ENDS)].div(own[list(_ENDS)].sum(axis=1), axis=0)
            for end, colour in _ENDS.items():
                below = shares.cumsum(axis=1)[end] - shares[end]
                axes.bar(range(len(own)), shares[end], bottom=below, color=colour, label=end)
            names = [plants.get(scale, "map") for scale in own["scale"]]
            axes.set_xticks(range(len(own)), names, rotation=45, ha="right", rotation_mode="anchor")
            axes.set(title=str(scenario), xlabel="Plants in a typical stand", ylim=(0, 1))
            axes.yaxis.set_major_formatter(PercentFormatter(1, 0))
        panels[0].set_ylabel("Plots")
        panels[1].legend(loc="upper left", bbox_to_anchor=(1, 1), reverse=True)
    return figure
