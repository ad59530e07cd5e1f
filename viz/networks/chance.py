"""A network beside its null networks, and beside rewired copies of itself."""

import numpy as np
from matplotlib.figure import Figure

from scenarios.experiments.network.nulls import MEASURES
from scenarios.experiments.reports import Report
from viz.figures.canvas import ALARM, COLOURS, canvas

_ACROSS = 3


def nulls_figure(report: Report) -> Figure:
    """For each measure, the null networks' values and the observed one."""
    tests, drawn = report.summary["measures"], report.tables["nulls"]
    rows, across = -(-len(tests) // _ACROSS), min(len(tests), _ACROSS)
    headline = f"against the null model '{report.summary['model']}'"
    with canvas(report, headline, 0.7 + 2.2 * rows) as figure:
        for place, (name, test) in enumerate(tests.items(), 1):
            axes, words = figure.add_subplot(rows, across, place), MEASURES[name][0]
            if test["mean"] is not None:
                values = drawn[name].dropna().round(9)
                axes.hist(values, min(30, 2 * values.nunique() - 1), color=COLOURS[5], label="Null")
                axes.axvline(test["observed"], color=ALARM, label="Observed")
                axes.margins(x=0.06)
            axes.set_title("No z" if test["z"] is None else f"z = {test['z']:.2f}")
            axes.set_xlabel(words[0].upper() + words[1:])
            axes.set_ylabel("Null networks" if place % across == 1 % across else "")
        if handles := figure.axes[0].get_legend_handles_labels()[0]:
            figure.legend(handles=handles, loc="outside right upper")
    return figure


def rewiring_figure(report: Report) -> Figure:
    """Both measures against the share of links moved, and against each other."""
    each, steps = report.tables["rewired"], report.tables["steps"]
    observed, correlation = report.summary["observed"], report.summary["correlation"]
    names = {"nodf": "NODF", "mean_k_radius": "Mean k-radius"}
    with canvas(report, "as links are moved at random", 2.9) as figure:
        *panels, both = figure.subplots(1, 3)
        for axes, (key, name) in zip(panels, names.items(), strict=True):
            axes.plot(100 * each["fraction"], each[key], ".", color=COLOURS[5], ms=2.5)
            axes.plot(100 * steps["fraction"], steps[key], color=COLOURS[0])
            axes.plot(0, observed[key], "D", color=ALARM, ms=4, clip_on=False)
            axes.set(xlabel="Links moved (%)", ylabel=name)
        both.plot(each["nodf"], np.log(each["mean_k_radius"]), ".", color=COLOURS[5], ms=2.5)
        start = observed["nodf"], np.log(observed["mean_k_radius"])
        both.plot(*start, "D", color=ALARM, ms=4, clip_on=False, label="Observed")
        both.set(xlabel="NODF", ylabel="ln mean k-radius")
        both.set_title("No correlation" if correlation is None else f"r = {correlation:.2f}")
        both.legend(loc="upper right")
    return figure
