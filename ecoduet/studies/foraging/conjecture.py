"""The review's figure 3: adapting should pay only if it is fast and resources are rich."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from ecoduet.studies.claims import Claim, judged, unpublished
from ecoduet.studies.context import StudyContext
from ecoduet.studies.foraging.parts import Part, but, cases, every_run, figures

_CONTESTS: dict[str, dict[str, Any]] = {
    **cases(["generalist", "structural"]),
    "allocation": {"parameters.decision": "allocation", "parameters.plasticity_cost": 0},
}
_COLUMNS = ["resource_level", "rate_ratio", "adaptive", "control", "advantage", "winner"]


def disturbed_prey(context: StudyContext, levels: Sequence[float], ratios: Sequence[float]) -> Part:
    """A rare predator's growth, while its better prey crashes again and again."""
    design = {
        "scenario": "disturbed-prey",
        "analysis": "conjecture",
        "tables": ["advantage"],
        "set": {"analysis.rate_ratios": list(ratios)},
        "cases": _CONTESTS,
        "vary": {"analysis.resource_levels": [[level] for level in levels]},
    }
    found = context.sweep("The conjecture", design)
    every_run(found)
    cells = found.tables["analysis_advantage"].rename(columns={"case": "contest"})
    cells = cells[["contest", *_COLUMNS]]
    return Part(judge_conjecture(cells), {"conjecture": cells})


def _edges(cells: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """The richest and fastest, the poorest, and the slowest: the conjecture sets no thresholds."""
    levels, ratios = cells["resource_level"], cells["rate_ratio"]
    best = (levels == levels.max()) & (ratios == ratios.max())
    return cells[best], cells[levels == levels.min()], cells[ratios == ratios.min()]


def _always(winner: str, cells: pd.DataFrame) -> bool:
    return bool((cells["winner"] == winner).all())


def _tally(cells: pd.DataFrame) -> str:
    wins, losses = ((cells["winner"] == winner).sum() for winner in ("adaptive", "control"))
    return f"adapting wins in {wins} of {len(cells)} settings and loses in {losses}"


def judge_conjecture(cells: pd.DataFrame) -> list[Claim]:
    """Its three parts against the generalist, whom it names; and then the other contests."""
    generalist, structural, allocation = (cells[cells["contest"] == name] for name in _CONTESTS)
    best, poorest, slowest = _edges(generalist)
    despite = slowest["resource_level"][slowest["winner"] == "adaptive"]
    winners = ("adaptive", "control", "control")
    return [
        judged(
            "Conjecture: fast adaptation pays where resources are rich",
            "Conjectured, not tested (figure 3)",
            f"Its advantage in growth when rare is {figures(best['advantage'], '+.2g')}",
            _always("adaptive", best),
            "it beats the generalist at the richest level and the fastest rate",
        ),
        judged(
            "Conjecture: the generalist wins where resources are poor",
            "Conjectured, not tested (figure 3)",
            f"At level {poorest['resource_level'].min():g}, {_tally(poorest)}",
            _always("control", poorest),
            "so at the poorest level, for every rate",
        ),
        judged(
            "Conjecture: the generalist wins where adaptation is slow",
            "Conjectured, not tested (figure 3)",
            f"At ratio {slowest['rate_ratio'].min():g}, {_tally(slowest)}"
            + (f"; it wins at levels {figures(despite, '.3g')}" if len(despite) else ""),
            _always("control", slowest),
            "so at the slowest rate, for every level",
        ),
        but(
            "all three parts of the conjecture hold",
            all(map(_always, winners, _edges(structural))),
            _tally(structural).capitalize(),
        ),
        unpublished(
            "The conjecture's test, with effort allocated between prey at no cost",
            f"Against the generalist, {_tally(allocation)}",
        ),
    ]
