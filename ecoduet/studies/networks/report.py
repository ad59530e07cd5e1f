"""The report on the structure of mutualistic networks."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, ScalarFormatter
from scipy import stats

from ecoduet.studies.report_sections import Section
from scenarios.experiments.reports import Report
from viz.figures.canvas import COLOURS, QUIET, canvas

TITLE = "The structure of mutualistic networks"
SOURCE = (
    "García-Algarra, F. J. (2016). Contribuciones al modelado del mutualismo en ecología, "
    "chapters 3 and 5. Doctoral thesis, Universidad Politécnica de Madrid."
)

_KINDS = {"M_PL": ("Pollination", COLOURS[0], "o"), "M_SD": ("Seed dispersal", COLOURS[1], "s")}
_PANELS = (
    ("nodf", "NODF, in file order", "mean_k_radius", "Mean k-radius"),
    (
        "barber_modularity",
        "Modularity (Barber's; the thesis used Newman's)",
        "mean_k_degree",
        "Mean k-degree",
    ),
)
_COMPARED = {
    "nodf": "NODF, in file order",
    "mean_k_radius": "Mean k-radius",
    "mean_k_degree": "Mean k-degree",
    "half_giant_k_risk": "Removals to halve the giant",
    "area_plants_musrank": "Area of plants, by MusRank",
    "area_plants_eigenvector": "The same, by eigenvector",
    "z_nodf": "z of NODF",
    "z_mean_k_radius": "z of mean k-radius",
    "rewiring_correlation": "Correlation under rewiring",
}


def main_figure(report: Report) -> Figure:
    """The thesis's figure 3.10; or without its networks, its worked examples."""
    return _regressions(report) if "networks" in report.tables else _worked_examples(report)


def sections(report: Report) -> Iterator[Section]:
    """The worked examples, and then whichever networks were given."""
    yield Section(
        "Worked examples",
        "The thesis works through two small networks of birds and fruits, from Jordano (1993), and "
        "prints each species' k-magnitudes to two decimals.",
        [_worked_examples(report)],
        {"Each printed value": report.tables["species"]},
    )
    if "networks" not in report.tables:
        return
    comparison = report.tables["comparison"]
    counts = pd.DataFrame(
        {"column": column, "compared": own["compared"], "matched": own["matched"]}
        for column, own in report.summary["columns"].items()
    )
    yield Section(
        "The thesis's tables",
        f"Each of {report.summary['networks']} networks from the Web of Life was measured as the "
        "thesis measured it, and each printed value set beside ours. Crosses are outside the "
        "table's tolerance.",
        [_side_by_side(report, comparison)],
        {
            "Matches, by column": counts,
            "The values that do not match": comparison[~comparison["matched"]].iloc[:, :-1],
        },
    )
    yield Section(
        "Nestedness and modularity",
        "The thesis finds that nested networks have a small k-radius, and modular ones a small "
        "k-degree. Lines are regressions of the logarithm, with their 95% bands.",
        [_regressions(report)],
        {"Every network": report.tables["networks"]},
    )


def _side_by_side(report: Report, comparison: pd.DataFrame) -> Figure:
    columns = [column for column in _COMPARED if column in report.summary["columns"]]
    rows = -(-len(columns) // 3)
    with canvas(report, "published beside obtained", 0.4 + 2.1 * rows) as figure:
        for place, column in enumerate(columns, 1):
            axes = figure.add_subplot(rows, 3, place)
            own = comparison[comparison["column"] == column]
            for matched, marker, colour in (True, "o", COLOURS[0]), (False, "x", COLOURS[1]):
                dots = own[own["matched"] == matched]
                axes.plot(dots["published"], dots["obtained"], marker, color=colour, ms=3)
            axes.axline((own["published"].iloc[0],) * 2, slope=1, color=QUIET, lw=0.7)
            axes.set(title=_COMPARED[column], xlabel="Published", ylabel="Obtained")
    return figure


def _regressions(report: Report) -> Figure:
    table = report.tables["networks"]
    with canvas(report, "k-magnitudes against nestedness and modularity", 3.5) as figure:
        panels = figure.subplots(1, 2)
        for axes, (across, x_label, up, y_label) in zip(panels, _PANELS, strict=True):
            for prefix, (name, colour, marker) in _KINDS.items():
                own = table[table["network"].str.startswith(prefix)]
                sizes = 5 * np.log(own["plants"] + own["animals"])
                axes.scatter(
                    own[across], own[up], sizes, colour, marker=marker, alpha=0.6, lw=0, label=name
                )
            x, y = table[across].to_numpy(), np.log(table[up].to_numpy())
            if len(x) > 2 and np.ptp(x) > 0:
                fit, grid = stats.linregress(x, y), np.linspace(x.min(), x.max())
                line = fit.intercept + fit.slope * grid
                reach = (
                    stats.t.ppf(0.975, len(x) - 2) * fit.stderr * np.hypot(x.std(), grid - x.mean())
                )
                axes.fill_between(
                    grid, np.exp(line - reach), np.exp(line + reach), color=QUIET, alpha=0.2, lw=0
                )
                axes.plot(grid, np.exp(line), color="black", lw=1)
                axes.set_title(f"R² = {fit.rvalue**2:.2f}")
            axes.set(xlabel=x_label, ylabel=y_label, yscale="log")
            low, high = axes.get_ylim()
            axes.set_yticks([t for t in (0.5, 1, 1.5, 2, 3, 4, 6, 10, 15) if low <= t <= high])
            axes.yaxis.set(major_formatter=ScalarFormatter(), minor_formatter=NullFormatter())
        panels[0].legend(title="Area grows with the log of species", title_fontsize=7)
    return figure


def _worked_examples(report: Report) -> Figure:
    cells = report.tables["species"]
    with canvas(report, "the two worked examples", 3.3) as figure:
        tables = cells.groupby("table")
        for axes, (title, own) in zip(figure.subplots(1, len(tables)), tables, strict=True):
            axes.axline((0, 0), slope=1, color=QUIET, lw=0.7)
            for colour, (measure, rows) in zip(COLOURS, own.groupby("measure"), strict=False):
                name = str(measure).replace("_", "-")
                axes.plot(rows["published"], rows["obtained"], "o", color=colour, ms=4, label=name)
            axes.set(title=str(title), xlabel="Published", ylabel="Obtained")
            axes.legend()
    return figure
