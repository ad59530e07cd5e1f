"""The chance of loss among individuals: through time, and against the community's size."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, PercentFormatter

from scenarios.experiments.reports import Report
from scenarios.experiments.risk.extinction import ANYONE, fate
from viz.figures.canvas import (
    ALARM,
    COLOURS,
    INDIVIDUALS,
    QUIET,
    canvas,
    name_rows,
    time_label,
)

_MOST_CURVES, _MOST_NAMED = 6, 25
_DOUBT: dict[str, Any] = {"color": COLOURS[4], "lw": 6, "alpha": 0.5, "solid_capstyle": "butt"}
_DOUBT_WORDS = "In 90% of the draws of the values in doubt"


def extinction_figure(report: Report) -> Figure:
    """Cumulative curves of those most at risk, and the final chances by name."""
    species = report.tables["overview"].dropna(subset="probability")
    shown, curves = (
        species.head(_MOST_NAMED),
        report.tables["curves"].groupby("species", sort=False),
    )
    colours = [*COLOURS[:_MOST_CURVES], *[QUIET] * len(shown)][: len(shown)]
    headline = f"the chance that a species {fate(report.summary['quasi_extinction'])}"
    with canvas(report, headline, 4.3 if len(shown) > 15 else 3.6) as figure:
        left, right = figure.subplots(1, 2, width_ratios=(3, 2))
        named = list(zip(shown["species"], colours, strict=True))[:_MOST_CURVES]
        for name, colour in [(ANYONE, "black"), *named]:
            curve = curves.get_group(name)
            left.fill_between(
                curve["time"], curve["low"], curve["high"], color=colour, alpha=0.15, lw=0
            )
            left.plot(
                curve["time"],
                curve["probability"],
                color=colour,
                ls="--" if name == ANYONE else "-",
                zorder=3 if name == ANYONE else 2,
            )
        marks, words = left.lines[:1], ["Any species"]
        highest = report.summary["any_species_interval"][1]
        if ends := report.summary.get("any_species_doubt_range"):
            marks += left.plot([report.summary["time"]] * 2, ends, **_DOUBT)
            words.append(_DOUBT_WORDS)
            highest = max(highest, ends[1])
        left.legend(marks, words, loc="best")
        top = min(1.03, highest * (1.05 if report.summary["any_species"] else 5))
        left.set(xlabel=time_label(report), ylabel="Of the runs, with 95% interval", ylim=(0, top))
        left.set_title("Risk through time, for the species most at risk")
        rows = np.arange(len(shown))
        doubted = shown.reindex(columns=["doubt_low", "doubt_high"]).to_numpy(float).T
        right.hlines(rows, *doubted, colors=colours, lw=7, alpha=0.25)
        right.hlines(rows, shown["low"], shown["high"], colors=colours, lw=1.2)
        right.scatter(shown["probability"], rows, 16, colours, clip_on=False, zorder=3)
        name_rows(right, shown["species"].tolist(), 28)
        right.grid(axis="y", color="#EEEEEE")
        widest = np.nanmax([*shown["high"], *doubted[1]])
        right.set(xlim=(0, min(1.0, 1.05 * widest)), xlabel="Of the runs")
        if not np.isnan(doubted).all():
            right.set_xlabel("Of the runs (broad: 90% of the draws)")
        cut = f": {len(shown)} of {len(species):,} species" if len(shown) < len(species) else ""
        right.set_title(f"By the end{cut}")
        for axis in left.yaxis, right.xaxis:
            axis.set_major_formatter(PercentFormatter(1))
    return figure


def viability_figure(report: Report) -> Figure:
    """The risk at each scale that was tried, and the least that is safe."""
    found, table = report.summary, report.table
    with canvas(report, "how large it must be", 3.4) as figure:
        axes = figure.subplots()
        acceptable = found["acceptable_risk"]
        axes.axhline(acceptable, color=ALARM, ls="--", lw=1, label="Acceptable risk")
        if len(table):
            axes.vlines(table["scale"], table["low"], table["high"], color=INDIVIDUALS, lw=0.8)
            name = "Scales tried, with 95% interval"
            axes.plot(
                table["scale"],
                table["risk"],
                "o",
                color=INDIVIDUALS,
                ms=3,
                label=name,
                clip_on=False,
            )
            axes.set_xscale("log")
            decades = np.log10(table["scale"].max() / table["scale"].min())
            axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 3, 5, 7) if decades < 2 else (1,)))
            axes.xaxis.set_major_formatter("{x:g}")
            axes.xaxis.set_minor_formatter(NullFormatter())
            axes.margins(x=0.06)
        else:
            axes.text(0.5, 0.6, "No size is viable", transform=axes.transAxes, ha="center")
            axes.set_xticks([])
        if found["scale"] is not None:
            low, high = found["interval"]
            axes.axvspan(low, high or table["scale"].max(), color=QUIET, alpha=0.2, lw=0)
            axes.axvline(
                found["scale"], color="black", lw=1, label=f"Least safe scale: {found['scale']:g}"
            )
        if ends := found.get("doubt_range"):
            axes.plot([found["scale"]] * 2, ends, label=_DOUBT_WORDS, **_DOUBT)
        # Square roots leave room to see a small risk beside a certain loss.
        axes.set_yscale("function", functions=(lambda y: np.sqrt(np.maximum(y, 0)), np.square))
        axes.set(ylim=(0, 1), yticks=[0, 0.01, 0.05, 0.1, 0.25, 0.5, 1])
        axes.yaxis.set_major_formatter(PercentFormatter(1, 0))
        axes.set(xlabel="Individuals per unit of abundance (individuals.scale)")
        axes.set_ylabel("Chance of losing a species")
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2 if ends else 3)
    return figure
