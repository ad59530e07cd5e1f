"""The foot of every view: what to know before trusting it, and its downloads."""

from collections.abc import Callable, Sequence
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from viz.dashboard import downloads, widgets
from viz.dashboard.tab_state import TabState
from viz.dashboard.widgets import box
from viz.snapshot import Snapshot

_OFFERS = {
    "scenario": ("Scenario", "With every change and intervention, for `ecoduet run`."),
    "data": ("Data", "The table, as CSV."),
    "png": ("Figure", "As PNG, at print resolution."),
    "pdf": ("PDF", "The figure, with text that stays editable."),
    "python": ("Python", "The lines that repeat what is on the screen."),
}


def footer(
    tab: TabState,
    snapshot: Snapshot,
    notes: Sequence[str] = (),
    name: str = "",
    table: Callable[[], pd.DataFrame] | None = None,
    figure: Callable[[], Figure] | None = None,
    lines: Callable[[], str] | None = None,
) -> Any:
    """Without a table, a figure and lines, there is only the scenario to download."""

    def press(offer: str) -> None:
        if offer == "scenario":
            tab.deliver(lambda: downloads.scenario_download(snapshot))
        elif offer == "data" and table:
            tab.deliver(lambda: downloads.table_download(name, table()))
        elif offer in ("png", "pdf") and figure:
            tab.deliver(lambda: downloads.figure_download(f"{name}.{offer}", figure))
        elif lines:
            tab.show_lines(lines())

    offers = [
        {"name": key, "label": label, "help": about, "disabled": key != "scenario" and not table}
        for key, (label, about) in _OFFERS.items()
    ]
    return box(
        "ed-footer",
        box("ed-notes", " ".join(notes)),
        widgets.buttons(label="Download", buttons=offers, event_press=press),
    )
