"""The thesis's experiments, two checks on its measure, and its central claim with individuals."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ecoduet.studies.claims import Claim
from ecoduet.studies.context import StudyContext
from ecoduet.studies.dormancy import cautions, individuals, persistence
from ecoduet.studies.dormancy.cues import CAPACITIES, PAIRS, Cues
from ecoduet.studies.dormancy.treatments import (
    LONGER,
    LOWER_THRESHOLD,
    NO_WINTER,
    WINTER,
    Webs,
    of_cues,
    play,
)
from ecoduet_core.wording import counted
from meanfield.dormancy.rates import YEAR
from scenarios.findings import Findings


@dataclass(frozen=True)
class Size:
    """How much is played."""

    winter: Webs
    """With and without it."""
    cues: Webs
    settling: Webs
    """Some of those of `winter`, for longer and with a lower threshold."""
    paired_webs: int
    scales: Sequence[float]
    paired_richness: int = 40
    years: float = 25


QUICK = Size(Webs(25), Webs(3, (20, 40)), Webs(8), 12, (1, 3, 10, 30, 100, 1000, 10**4, 10**6))
FULL = Size(Webs(200), Webs(200), Webs(200), 100, (1, 3, 10, 30, 100, 1000, 10**4, 10**5, 10**6))

_TIMES_AS_LONG = 4
_CALIBRATED = (
    "The thesis gives no carrying capacity, half saturation, Hill exponent or extinction "
    "threshold. The last two were chosen to fit its results, so agreement in size is partly "
    "calibration."
)


def reproduce(context: StudyContext) -> tuple[list[Claim], Findings]:
    """Play every treatment, and judge each claim."""
    size = FULL if context.full else QUICK
    runs = _play_treatments(context, size)
    pairs = individuals.play_pairs(
        context, size.paired_webs, size.paired_richness, size.scales, size.years * YEAR
    )
    statistics = {name: persistence.statistics(runs[name]) for name in (WINTER, NO_WINTER)}
    winter, no_winter = statistics.values()
    cues = [Cues(runs[of_cues(capacity)], capacity) for capacity in CAPACITIES]
    survivors = {name: cautions.survivors(own) for name, own in runs.items()}
    settling = cautions.Settling(runs, size.years, _TIMES_AS_LONG * size.years)
    series = individuals.series(pairs, size.paired_richness, size.scales)
    claims = [
        *persistence.dormancy_claims(runs[WINTER], winter, no_winter),
        *persistence.structure_claims(runs[WINTER], winter),
        cues[0].shared_point_claim(),
        *(claim for own in cues for claim in own.claims()),
        *settling.claims(),
        cautions.survivors_claim(survivors[WINTER]),
        series.as_claim(),
    ]
    summary = {
        "years": size.years,
        "winter": winter,
        "no_winter": no_winter,
        "cues": [_cue_summary(own, runs[of_cues(own.capacity)]) for own in cues],
        "finite_populations": series.summary(),
    }
    tables = {
        "runs": pd.concat(runs.values(), ignore_index=True),
        "effects": persistence.effects(winter),
        "cue_slopes": pd.DataFrame([row for own in cues for row in own.slopes()]),
        "settling": pd.DataFrame(settling.rows()),
        "without_dormancy": pd.DataFrame(
            {"treatment": name, **own} for name, own in survivors.items()
        ),
        "paired_webs": pairs,
        "finite_populations": series.table(),
    }
    caveats = [cautions.survivors_caution(survivors[WINTER]), settling.caution, _CALIBRATED]
    conclusion = " ".join([_conclusion(summary), series.sentence, *individuals.bare_webs(pairs)])
    return claims, Findings(summary, conclusion, tables, caveats=caveats)


def _play_treatments(context: StudyContext, size: Size) -> dict[str, pd.DataFrame]:
    treatments: dict[str, tuple[Webs, dict[str, Any]]] = {
        WINTER: (size.winter, {}),
        NO_WINTER: (size.winter, {"parameters.winter_severity": 0}),
        LONGER: (size.settling, {"duration": _TIMES_AS_LONG * size.years * YEAR}),
        LOWER_THRESHOLD: (size.settling, {"parameters.extinction_threshold": 1e-30}),
    }
    for capacity in CAPACITIES:
        changes = {"analysis.cue_pairs": PAIRS, "parameters.carrying_capacity": capacity}
        treatments[of_cues(capacity)] = size.cues, changes
    return {
        name: play(context, name, webs, {"duration": size.years * YEAR} | changes)
        for name, (webs, changes) in treatments.items()
    }


def _cue_summary(cues: Cues, runs: pd.DataFrame) -> dict[str, Any]:
    statistics = persistence.statistics(runs)
    return {
        "carrying_capacity": cues.capacity,
        "shared_point": cues.shared_point.value,
        **{name: statistics[name] for name in ("runs", "cue_slopes", "cue_ancova")},
    }


def _conclusion(summary: Mapping[str, Any]) -> str:
    winter = summary["winter"]
    return (
        f"Over {counted(winter['runs'], 'web')}, the rank correlation of persistence with "
        f"the dormant fraction is {persistence.rank_correlation(winter)} with winter, and "
        f"{persistence.rank_correlation(summary['no_winter'])} without; brackets are 95% intervals."
    )
