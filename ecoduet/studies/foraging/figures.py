"""The figures of the report on foraging. Each way of foraging keeps one colour and marker."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import PercentFormatter

from ecoduet.studies.foraging.modules import ON_THE_EDGE
from ecoduet.studies.foraging.parts import WAYS
from scenarios.experiments.reports import Report
from viz.figures.canvas import ALARM, COLOURS, INDIVIDUALS, MEAN_FIELD, QUIET, canvas
from viz.systems.foraging.figures import shade

_MARKS = {
    "adaptive": (INDIVIDUALS, "o"),
    "generalist": (QUIET, "^"),
    "structural": (ALARM, "s"),
}
_SPECIES = (COLOURS[2], COLOURS[4], COLOURS[3])
_MODELS = {
    "fast": "Cascade webs, fast adaptation",
    "slow": "The same webs, slow adaptation",
    "niche": "Niche webs, fast adaptation",
}
_CONTESTS = {
    "generalist": "Optimal diet, against the generalist",
    "structural": "Optimal diet, against the structural control",
    "allocation": "Allocated effort at no cost, against the generalist",
}


def _style(way: str) -> dict[str, Any]:
    colour, marker = _MARKS[way]
    return {"color": colour, "marker": marker, "markersize": 4, "label": way.capitalize()}


def _legend(figure: Figure, axes: Axes) -> None:
    handles, names = axes.get_legend_handles_labels()
    figure.legend(handles, names, loc="outside lower center", ncols=len(names))


def _ticks_at(axes: Axes, values: "pd.Series[float]") -> None:
    """On a logarithmic axis, the values that were tried."""
    tried = np.unique(values)
    axes.set(xscale="log", xmargin=0.06)
    axes.set_xticks(tried, [f"{value:g}" for value in tried])
    axes.set_xticks([], minor=True)


def courses(report: Report, table: str, headline: str) -> Figure:
    """Each species through time, in each way."""
    rows = report.tables[table]
    with canvas(report, headline, 2.7) as figure:
        panels = figure.subplots(1, len(_MARKS), sharex=True, sharey=True)
        for axes, way in zip(panels, _MARKS, strict=True):
            axes.set_prop_cycle(color=_SPECIES)
            for species, own in rows[rows["behaviour"] == way].groupby("species", sort=False):
                axes.plot(own["time"], own["abundance"], lw=1, label=str(species).capitalize())
            axes.set(title=way.capitalize(), xlabel="Time", yscale="log")
        panels[0].set_ylabel("Abundance")
        _legend(figure, panels[0])
    return figure


def amplitudes(report: Report) -> Figure:
    """The adaptive predator's cycles against each control's."""
    cycles = report.tables["two_prey_cycles"]
    with canvas(report, "with two prey, cycles are smaller below the line", 2.9) as figure:
        panels = figure.subplots(1, 3, sharex=True, sharey=True)
        for axes, way in zip(panels, WAYS[1:], strict=True):
            axes.axline((0, 0), slope=1, color=QUIET, lw=0.7)
            for (rate, own), colour, marker in zip(
                cycles.groupby("death_rate"), COLOURS[2:], "oD", strict=False
            ):
                name = f"Predator's death rate {rate}"
                axes.plot(own[way], own["adaptive"], marker, c=colour, ms=4, alpha=0.7, label=name)
            axes.set(xlabel=f"{way.capitalize()}: amplitude", xmargin=0.05)
        panels[0].set_ylabel("Adaptive: amplitude")
        _legend(figure, panels[0])
    return figure


def permanence_maps(report: Report) -> Figure:
    """Where each way is permanent, over the capacities of both prey."""
    table = report.tables["two_prey_permanence"]
    rates = table.groupby("death_rate")
    with canvas(report, "permanence with two prey", 0.9 + 1.7 * len(rates)) as figure:
        grid = figure.subplots(len(rates), len(WAYS), sharex=True, sharey=True, squeeze=False)
        for panels, (rate, own) in zip(grid, rates, strict=True):
            across, up = (own[f"{prey}_capacity"].rank(method="dense") for prey in ("good", "poor"))
            for axes, way in zip(panels, WAYS, strict=True):
                edge = own[f"{way}_margin"].abs() < ON_THE_EDGE
                for name, chosen, marker, colour in (
                    ("Permanent", own[way], "o", INDIVIDUALS),
                    ("Not permanent, at a margin of exactly 0", ~own[way] & edge, "X", ALARM),
                    ("Not permanent", ~own[way] & ~edge, "x", QUIET),
                ):
                    axes.plot(across[chosen], up[chosen], marker, color=colour, ms=5, label=name)
                axes.set(title=f"{way.capitalize()}: {own[way].sum()}", xmargin=0.1, ymargin=0.1)
            panels[0].set_ylabel(f"Death rate {rate}\nK of the poor prey")
        names = [f"{capacity:g}" for capacity in np.unique(table["good_capacity"])]
        for ticks in grid[0, 0].set_xticks, grid[0, 0].set_yticks:
            ticks(np.arange(len(names)) + 1, names)
        for axes in grid[-1]:
            axes.set_xlabel("K of the good prey")
            axes.tick_params(axis="x", rotation=90 * (len(names) > 6))
        _legend(figure, grid[0, 0])
    return figure


def margins(report: Report) -> Figure:
    """The margin of permanence along the gradient of productivity."""
    table = report.tables["omnivory"]
    with canvas(report, "with an omnivore, permanence is above the line", 3) as figure:
        axes = figure.subplots()
        axes.axhline(0, color=MEAN_FIELD, lw=0.7)
        for way in _MARKS:
            axes.plot(table["capacity"], table[f"{way}_margin"], **_style(way))
        _ticks_at(axes, table["capacity"])
        axes.set_yscale("symlog", linthresh=0.01)
        axes.autoscale(axis="y")
        axes.yaxis.set_major_formatter(lambda value, _: f"{value:g}".replace("-", "−"))
        axes.set(xlabel="Carrying capacity of the resource", ylabel="Margin of permanence")
        _legend(figure, axes)
    return figure


def intact_webs(report: Report) -> Figure:
    """The share of webs that lose nobody, against connectance."""
    table = report.tables["webs"]
    with canvas(report, "complexity and persistence", 3.1) as figure:
        panels = figure.subplots(1, len(_MODELS), sharey=True)
        for axes, (model, title) in zip(panels, _MODELS.items(), strict=True):
            for way, (colour, _) in _MARKS.items():
                own = table[(table["model"] == model) & (table["behaviour"] == way)]
                axes.plot(own["connectance"], own["all_persist"], **_style(way))
                axes.vlines(own["connectance"], own["low"], own["high"], color=colour)
            axes.set(title=title, xlabel="Connectance", xticks=own["connectance"], xmargin=0.08)
        panels[0].set(ylabel="Webs that lose no species", ylim=(0, 1.03))
        panels[0].yaxis.set_major_formatter(PercentFormatter(1))
        _legend(figure, panels[0])
    return figure


def conjecture_maps(report: Report) -> Figure:
    """The advantage of adapting in each contest."""
    table = report.tables["conjecture"]
    height = 2.4 + 0.8 * table["rate_ratio"].nunique()
    with canvas(report, "adapting pays in the framed settings", height) as figure:
        panels = figure.subplots(len(_CONTESTS), sharex=True)
        for axes, (contest, title) in zip(panels, _CONTESTS.items(), strict=True):
            own = table[table["contest"] == contest].set_index(["rate_ratio", "resource_level"])
            advantage, winner = (own[column].unstack() for column in ("advantage", "winner"))
            shade(axes, advantage.to_numpy(), "Advantage")
            for row, column in np.argwhere(winner.to_numpy() == "adaptive").tolist():
                axes.add_patch(
                    Rectangle((column - 0.47, row - 0.42), 0.94, 0.84, fill=False, lw=0.8)
                )
            for ticks, values in (axes.set_xticks, winner.columns), (axes.set_yticks, winner.index):
                ticks(range(len(values)), [f"{value:g}" for value in values])
            axes.invert_yaxis()
            axes.set(title=title, ylabel="Speed of adaptation")
        panels[-1].set_xlabel("Level of resources")
    return figure


def preferences(report: Report) -> Figure:
    """The effort on the poor prey, against memory."""
    table = report.tables["preferences"]
    with canvas(report, "partial preferences", 2.5) as figure:
        axes = figure.subplots()
        axes.plot(table["memory"], table["effort"], "o-", color=INDIVIDUALS, label="Individuals")
        axes.vlines(table["memory"], table["low"], table["high"], color=INDIVIDUALS)
        axes.plot(table["memory"], table["mean_field"], "--", color=MEAN_FIELD, label="Mean field")
        _ticks_at(axes, table["memory"])
        axes.set(xlabel="Memory", ylabel="Effort on the poor prey")
        axes.legend()
    return figure


def survival(report: Report) -> Figure:
    """What lies behind the comparison of finite populations."""
    table = report.tables["finite_survival"]
    counted = report.summary["finite_populations"]["counted"].capitalize()
    titles = {"persistence": "Species alive at the end", "all_persist": "Runs that lose no species"}
    with canvas(report, "survival among individuals", 2.9) as figure:
        panels = figure.subplots(1, 2, sharey=True)
        for axes, (measure, title) in zip(panels, titles.items(), strict=True):
            for way in _MARKS:
                own = table[table["behaviour"] == way]
                axes.plot(own["individuals"], own[measure], **_style(way))
            axes.set(title=title, xlabel=counted, xscale="log", xmargin=0.05, ylim=(-0.04, 1.04))
        panels[0].yaxis.set_major_formatter(PercentFormatter(1))
        _legend(figure, panels[0])
    return figure
