"""A run: abundance through time, with a panel for each group and stage."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ecoduet_core.wording import counted
from scenarios.experiments.reports import Report
from viz.figures.abundances import draw_abundances
from viz.figures.canvas import COLOURS, INDIVIDUALS, abundance_label, canvas, label, time_label

Panel = Callable[[Axes, Report], None]

_BAND = (0.05, 0.95)
_MOST_BANDS = 4
_HIDDEN = 30  # a species this much rarer than another needs a logarithmic axis


def run_figure(result: Report, further: Sequence[Panel] = (), last: Panel | None = None) -> Figure:
    """Each species' mean over the replicates; then further panels through time, and a last one."""
    table, species, runs = result.table, result.tables["species"], result.summary["replicates"]
    times = table["time"].unique()
    records = table["abundance"].to_numpy().reshape(runs, len(times), -1)
    populations = table[["species", "stage"]].head(records.shape[2]).astype(str)
    populations["group"] = populations["species"].map(species.set_index("species")["group"])
    headline = run_headline(result)
    if len(times) == 1:
        with canvas(result, headline, 4.5) as figure:
            draw_abundances(figure.subplots(), species, {"final": "At the end"})
        return figure
    ever = np.asarray(records.any(axis=(0, 1)))
    populations = populations[(populations["stage"] == "active") | ever]
    panels = populations.groupby(["group", "stage"], sort=False)
    rows = panels.ngroups + len(further)
    with canvas(result, headline, 1 + 2 * rows + 3 * bool(last)) as figure:
        grid = figure.add_gridspec(
            rows + bool(last), height_ratios=[2] * rows + ([3] if last else [])
        )
        column = [figure.add_subplot(grid[0])]
        column += [figure.add_subplot(grid[row], sharex=column[0]) for row in range(1, rows)]
        for axes in column[:-1]:
            axes.tick_params(labelbottom=False)
        if last:
            last(figure.add_subplot(grid[rows]), result)
        for axes, draw in zip(column[panels.ngroups :], further, strict=True):
            draw(axes, result)
        for axes, ((group, stage), members) in zip(column, panels, strict=False):
            title = f"{group}, dormant" if stage == "dormant" else str(group)
            _draw_group(
                axes, title, members["species"].tolist(), times, records[..., members.index]
            )
            axes.set_ylabel(abundance_label(result))
        column[-1].set_xlabel(time_label(result))
    return figure


def run_headline(result: Report) -> str:
    """Who was played, and how often."""
    who = "the mean field" if result.summary["engine"] == "meanfield" else "individuals"
    runs = result.summary["replicates"]
    return f"{who}, mean of {counted(runs, 'run')}" if runs > 1 else who


def _draw_group(axes: Axes, title: str, names: list[str], times: Any, records: Any) -> None:
    means, title = records.mean(axis=0), title.capitalize()
    if len(names) > len(COLOURS):
        opacity = max(0.1, min(0.7, 12 / len(names)))
        axes.plot(times, means, color=INDIVIDUALS, linewidth=0.7, alpha=opacity)
        title += f": a line for each of {len(names):,} species"
    else:
        axes.set_prop_cycle(color=COLOURS)
        lines = axes.plot(times, means)
        axes.legend(lines, map(label, names), loc="upper left", bbox_to_anchor=(1, 1))
        if len(names) <= _MOST_BANDS and (records != records[0]).any():
            for colour, low, high in zip(COLOURS, *np.quantile(records, _BAND, 0).mT, strict=False):
                axes.fill_between(times, low, high, color=colour, alpha=0.15, linewidth=0)
            title += " (bands hold 90% of the runs)"
    axes.set(title=title, ylim=(0, None))
    peaks = means.max(axis=0)[means.any(axis=0)]
    if 1 < len(peaks) <= len(COLOURS) and peaks.max() > _HIDDEN * peaks.min():
        axes.set_ylim(peaks.min() / _HIDDEN, 2 * peaks.max())
        axes.set_yscale("log")
