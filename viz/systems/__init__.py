"""Each system's own pictures, imported only when one is drawn."""

from collections.abc import Callable
from pkgutil import resolve_name

from matplotlib.figure import Figure

from scenarios.experiments.reports import Report

_PICTURES = {
    "dormancy": "viz.systems.dormancy:PICTURES",
    "facilitation": "viz.systems.facilitation:PICTURES",
    "foraging": "viz.systems.foraging:PICTURES",
    "intraguild": "viz.systems.intraguild:PICTURES",
    "mutualism": "viz.systems.mutualism:PICTURES",
}


def own_pictures(system: str) -> dict[str, Callable[[Report], Figure]]:
    """By the name of the analysis or the command that each draws."""
    return dict(resolve_name(_PICTURES[system])) if system in _PICTURES else {}
