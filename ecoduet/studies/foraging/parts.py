"""What the experiments share: their controls, and the form of what they find."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import pandas as pd

from ecoduet.studies.claims import Claim, unpublished
from ecoduet_core.errors import RunError
from scenarios.experiments.reports import Sweep

WAYS = ("adaptive", "generalist", "specialist", "structural")
MAIN_WAYS = ("adaptive", "generalist", "structural")
"""Without the specialist, which only the claims about two prey need."""


class Part(NamedTuple):
    """What one experiment found."""

    claims: list[Claim]
    tables: Mapping[str, pd.DataFrame]
    beats_structural: Mapping[str, bool] = {}
    """For each effect of adaptation, whether it remains against the structural control."""


def cases(ways: Iterable[str]) -> dict[str, dict[str, str]]:
    """For a design whose analysis takes a control."""
    return {way: {} if way == "adaptive" else {"analysis.control": way} for way in ways}


def every_run(found: Sweep) -> pd.DataFrame:
    """The runs of an experiment so small that it means nothing if one is missing."""
    for cause in found.runs["cause"].dropna():
        raise RunError(f"A run that the reproduction cannot do without failed: {cause}")
    return found.runs


def but(claim: str, remains: bool, evidence: str) -> Claim:
    """A claim put to the structural control, which the review proposes and does not run."""
    return unpublished(
        f"But against the structural control: {claim}", f"{'Yes' if remains else 'No'}. {evidence}"
    )


def figures(values: Iterable[float], form: str = ".2f") -> str:
    """Numbers, for a cell of the table of claims."""
    return ", ".join(format(value, form) for value in values) or "none"
