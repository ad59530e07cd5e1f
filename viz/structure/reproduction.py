"""The thesis's figure 3.10; or without its networks, its worked examples."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, ScalarFormatter
from scipy import stats

from scenarios.experiments.reports import Report
from viz.figures.canvas import COLOURS, QUIET, canvas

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


def networks_figure(report: Report) -> Figure:
    """The k-magnitudes against the customary measures, with regressions and their 95% bands."""
    if "networks" not in report.tables:
        return _worked_examples(report)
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
