"""`plot`, which joins the studies' figures to all the others."""

from matplotlib.figure import Figure

from ecoduet.studies.report_page import study_page
from ecoduet_core.errors import InputError
from scenarios.experiments.reports import Report
from viz import plotting


def plot(result: Report) -> Figure:
    """The figure of what a command returned. It is not shown."""
    if not isinstance(result, Report):
        raise InputError(f"plot takes a result, not a {type(result).__name__}.")
    if result.command == "reproduce":
        return study_page(result.summary["study"]).main_figure(result)
    return plotting.plot(result)
