"""Ours: where the equations say that the predator invades, do a few founders?"""

from collections.abc import Sequence

import pandas as pd

from ecoduet.studies.claims import Claim, unpublished
from ecoduet.studies.context import StudyContext
from ecoduet_core.wording import counted

ESTABLISHED = 50
"""The predators that founders must become."""


def send_founders(context: StudyContext, counts: Sequence[int], attempts: int) -> pd.DataFrame:
    """For each number of founders, its chance by the branching process and among individuals."""
    design = {
        "scenario": "few-founders",
        "analysis": "founders",
        "tables": "founders",
        "set": {"analysis.replicates": attempts, "analysis.established_at": ESTABLISHED},
        "vary": {"analysis.founder_counts": [[count] for count in counts]},
    }
    found = context.sweep("Sending founders", design)
    table = found.tables["analysis_founders"].merge(found.runs[["point", "invades"]], on="point")
    table = table.astype({"invades": bool}).assign(attempts=attempts)
    return table[["founders", "invades", "branching", "simulated", "low", "high", "attempts"]]


def founders_claim(chances: pd.DataFrame) -> Claim:
    """Of the fewest."""
    fewest = chances.sort_values("founders").iloc[0]
    return unpublished(
        f"The chance that a predator establishes from {counted(fewest['founders'], 'founder')}, "
        f"where its rate of invasion is {'positive' if fewest['invades'] else 'not positive'}",
        f"{fewest['branching']:.3f} by a branching process; {fewest['simulated']:.3f} "
        f"({fewest['low']:.3f} to {fewest['high']:.3f}) in {fewest['attempts']:,} attempts",
    )
