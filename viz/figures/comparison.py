"""A comparison in four panels: what is lost, who is at risk, when it begins and why."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from ecoduet_core.wording import instant
from scenarios.experiments.reports import Report
from viz.figures.abundances import MOST_NAMED
from viz.figures.canvas import (
    ALARM,
    INDIVIDUALS,
    MEAN_FIELD,
    QUIET,
    abundance_label,
    canvas,
    label,
    time_label,
)
from viz.figures.risks import draw_risks

_HEADLINES = {
    "departs": "individuals depart from the mean field",
    "agrees": "individuals agree with the mean field",
    "undecided": "undecided whether individuals depart from the mean field",
}
_PARTS = {"noise": "Chance (noise)", "time_step": "Time step", "structure": "Rules (structure)"}
_MOST_IN_A_CORNER = 14
_MOST_TURNS = 24  # more ups and downs than this would hide the onset


def comparison_figure(comparison: Report) -> Figure:
    """The figure of `compare`."""
    summary, species = comparison.summary, comparison.tables["species"]
    tall = _MOST_IN_A_CORNER < len(species) <= MOST_NAMED
    mosaic, heights = ("ab;cb;db", [3, 3, 1.5]) if tall else ("ab;cd", [1, 1])
    with canvas(comparison, _HEADLINES[summary["verdict"]], 7.2 if tall else 5.8) as figure:
        panels = figure.subplot_mosaic(mosaic, height_ratios=heights, width_ratios=[1.25, 1])
        _draw_richness(panels["a"], comparison)
        draw_risks(panels["b"], species)
        _draw_worst_species(panels["c"], comparison)
        if summary["parts"]:
            _draw_parts(panels["d"], summary)
        else:
            _draw_gaps(panels["d"], comparison)
        for letter, axes in panels.items():
            axes.set_title(f"({letter}) {axes.get_title('left')}", loc="left")
        panels["a"].legend(loc="best")
    return figure


def _draw_both(axes: Axes, course: pd.DataFrame, comparison: Report) -> None:
    if comparison.provenance.time_unit == "generation":  # between two, a record repeats the last
        course = course[course["time"] % 1 == 0]
    times, mean = course["time"], f"Individuals, mean of {comparison.summary['replicates']:,} runs"
    axes.plot(times, course["meanfield"], "--", color=MEAN_FIELD, label="Mean field", zorder=3)
    axes.plot(times, course["individuals"], color=INDIVIDUALS, label=mean)
    band: Any = {"color": INDIVIDUALS, "alpha": 0.18, "linewidth": 0}
    axes.fill_between(times, course["low"], course["high"], label="90% of the runs", **band)
    highest = course[["meanfield", "individuals", "high"]].to_numpy().max()
    axes.set(xlabel=time_label(comparison), ylim=(0, 1.08 * highest or 1))


def _draw_richness(axes: Axes, comparison: Report) -> None:
    _draw_both(axes, comparison.tables["richness"], comparison)
    axes.set(title="Species that remain", ylabel="Species with at least one individual")
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))


def _relative_gaps(comparison: Report) -> pd.DataFrame:
    """Gaps and margins as shares of each population's time average in the mean field."""
    gaps = comparison.tables["gaps"]
    gaps = gaps[gaps["average"] > 0]
    return gaps.assign(
        gap=gaps["gap"].abs() / gaps["average"], margin=gaps["margin"] / gaps["average"]
    )


def _draw_worst_species(axes: Axes, comparison: Report) -> None:
    onset, courses = comparison.summary["onset"], comparison.tables["trajectories"]
    gaps = _relative_gaps(comparison)
    worst = onset or (gaps.iloc[int(gaps["gap"].argmax())] if len(gaps) else courses.iloc[0])
    stage = worst["stage"] or "active"
    course = courses[(courses["species"] == worst["species"]) & (courses["stage"] == stage)]
    changes = np.diff(course["meanfield"])
    turns = np.count_nonzero(np.diff(changes[abs(changes) > 0.01 * course["meanfield"].max()] > 0))
    if onset and turns > _MOST_TURNS:
        course = course[course["time"] <= 4 * onset["time"]]
    _draw_both(axes, course, comparison)
    name = label(worst["species"], 30) + (", dormant" if stage == "dormant" else "")
    axes.set(
        title=f"{'First to depart' if onset else 'Widest gap'}: {name}",
        ylabel=abundance_label(comparison),
    )
    if onset:
        when = f"Departs by {instant(label(comparison.provenance.time_unit), onset['time'])}"
        axes.legend([axes.axvline(onset["time"], color=ALARM, linewidth=1)], [when], loc="best")


def _draw_parts(axes: Axes, summary: dict[str, Any]) -> None:
    parts, gap = summary["parts"] | summary["mechanisms"], summary["onset"]["gap"]
    shares = np.array(list(parts.values())) / gap
    colours = [ALARM if name in summary["causes"] else "#BBBBBB" for name in parts]
    margins = np.array([summary["part_margins"][name] for name in parts]) / abs(gap)
    names, whiskers = (
        [_PARTS.get(name, f"Of these, due to\n{name}") for name in parts],
        {"elinewidth": 0.8},
    )
    axes.barh(names, shares, 0.55, color=colours, xerr=margins, error_kw=whiskers)
    for row, share in enumerate(shares):
        place = max(share + margins[row], 0), row
        text = f"{round(100 * share)}%".replace("-", "−")
        axes.annotate(text, place, (3, 0), textcoords="offset points", va="center", size=7)
    axes.axvline(0, color=MEAN_FIELD, linewidth=0.8)
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.set_xlim(min(0, *(shares - margins)) - 0.05, 1.25 * max(1, *(shares + margins)))
    axes.invert_yaxis()
    axes.tick_params(axis="y", length=0)
    axes.set(title="Why it departs", xlabel="Share of that gap, with margin of error")


def _draw_gaps(axes: Axes, comparison: Report) -> None:
    gaps = _relative_gaps(comparison)
    widest = gaps.assign(bound=gaps["gap"] + gaps["margin"]).groupby("time")[["gap", "bound"]].max()
    axes.plot(widest.index, widest["gap"], color=INDIVIDUALS, label="Widest gap")
    axes.plot(widest.index, widest["bound"], ":", color=QUIET, label="With its margin of error")
    axes.axhline(comparison.summary["tolerance"], color=ALARM, linewidth=1, label="Tolerance")
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.set(title="Gaps in abundance", xlabel=time_label(comparison), ylabel="Of the time average")
    axes.set_ylim(0, 1.15 * axes.get_ylim()[1])
    axes.legend(loc="best")
