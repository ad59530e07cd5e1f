"""The parts of a report, and the one that all the dynamic studies share."""

from collections.abc import Mapping, Sequence
from textwrap import fill
from typing import NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from scenarios.experiments.reports import Report
from viz.figures.canvas import ALARM, INDIVIDUALS, MEAN_FIELD, QUIET, canvas

_OUTCOMES = {"holds": (INDIVIDUALS, "o"), "undecided": (QUIET, "s"), "fails": (ALARM, "X")}


class Section(NamedTuple):
    """One experiment."""

    heading: str
    text: str
    """What was done, and how to read it. A blank line begins a paragraph."""
    figures: Sequence[Figure] = ()
    tables: Mapping[str, pd.DataFrame] = {}
    """By caption."""


def finite_populations(
    report: Report,
    method: str,
    figures: Sequence[Figure] = (),
    tables: Mapping[str, pd.DataFrame] = {},
) -> Section:
    """The central claim, put to individuals. `method` says how. Further figures come last."""
    series, table = report.summary["finite_populations"], report.tables["finite_populations"]
    rule = (
        f"The claim holds at a size if the 95% interval lies wholly above {series['threshold']:g}, "
        f"and fails if none of it does. It {series['answer']}."
    )
    with canvas(report, fill(f"with individuals, {series['claim']}?", 70), 3) as figure:
        axes = figure.subplots()
        axes.axhline(
            series["threshold"], color=QUIET, lw=0.8, ls=":", label="the claim's threshold"
        )
        if series["mean_field"] is not None:
            axes.axhline(series["mean_field"], color=MEAN_FIELD, lw=1, ls="--", label="mean field")
        axes.plot(table["individuals"], table["estimate"], color=QUIET, lw=0.7)
        for outcome, (colour, marker) in _OUTCOMES.items():
            if len(own := table[table["outcome"] == outcome]):
                axes.vlines(own["individuals"], own["low"], own["high"], color=colour)
                axes.plot(own["individuals"], own["estimate"], marker, color=colour, label=outcome)
        across = series["counted"][0].upper() + series["counted"][1:]
        axes.set(xscale="log", xlabel=across, ylabel=series["statistic"], xmargin=0.05)
        axes.xaxis.set_major_formatter("{x:,.10g}")
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    tables = {f"{series['statistic']}, by size": table, **tables}
    return Section("Finite populations", f"{method}\n\n{rule}", [figure, *figures], tables)
