"""Three species, of which one chooses between two prey."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from ecoduet.studies.claims import Claim, judged
from ecoduet.studies.context import StudyContext, finished
from ecoduet.studies.foraging.parts import MAIN_WAYS, WAYS, Part, but, cases, figures
from ecoduet_core.wording import counted

_NAMES = {
    "parameters.death_rate.predator": "death_rate",
    "parameters.carrying_capacity.good": "good_capacity",
    "parameters.carrying_capacity.poor": "poor_capacity",
    "parameters.carrying_capacity.resource": "capacity",
}
_DEATH_RATES = [0.2, 0.3]
_VIABLE = 0.001  # a predator that averages less is on its way out, and its decline is no cycle
_ALIKE = 0.05  # orders of magnitude
ON_THE_EDGE = 1e-7
"""A margin of permanence that is 0 but for the solver's error."""


def two_prey(context: StudyContext, capacities: Sequence[float]) -> Part:
    """An optimal diet's cycles and permanence, over the capacities of both prey."""
    grid = dict(zip(_NAMES, [_DEATH_RATES, list(capacities), list(capacities)], strict=False))
    design = {"scenario": "two-prey", "vary": grid}
    runs = finished(context.sweep("Two prey: cycles", design | {"analysis": "contrast"}))
    cycles = runs[list(grid)].rename(columns=_NAMES).join(amplitudes(runs))
    permanence = _permanence(context, "Two prey: permanence", design, WAYS)
    of_cycles, smaller = judge_cycles(cycles)
    of_permanence, wider = judge_permanence(permanence)
    return Part(
        of_cycles + of_permanence,
        {"two_prey_cycles": cycles, "two_prey_permanence": permanence},
        {"smaller cycles with two prey": smaller, "wider permanence with two prey": wider},
    )


def amplitudes(runs: pd.DataFrame) -> pd.DataFrame:
    """The predator's, in each way of foraging; missing unless all three species last."""
    return pd.DataFrame(
        {
            way: runs[f"{way}.amplitude.predator"].where(
                (runs[f"{way}.persistence"] == 1) & (runs[f"{way}.mean.predator"] > _VIABLE)
            )
            for way in WAYS
        }
    )


def judge_cycles(cycles: pd.DataFrame) -> tuple[list[Claim], bool]:
    """The claims, and whether the effect remains against the structural control."""

    def against(control: str) -> tuple[bool, str]:
        change = (cycles["adaptive"] - cycles[control]).dropna()
        smaller, larger = int((change < -_ALIKE).sum()), int((change > _ALIKE).sum())
        alike = len(change) - smaller - larger
        return (
            smaller > larger,
            f"Smaller in {counted(smaller, 'setting')}, larger in {larger}, alike in {alike}",
        )

    (holds, said), (remains, evidence) = against("generalist"), against("structural")
    return [
        judged(
            "Two prey: an optimal diet makes smaller cycles than a generalist's",
            "Smaller amplitude (Křivan 1996)",
            said,
            holds,
            f"so in most settings where the predator's amplitudes differ by over {_ALIKE}",
        ),
        but("the cycles are mostly smaller", remains, evidence),
    ], remains


def judge_permanence(permanent: pd.DataFrame) -> tuple[list[Claim], bool]:
    """The claims, and whether the effect remains against the structural control."""
    own = permanent["adaptive"]
    more = {way: int((own & ~permanent[way]).sum()) for way in WAYS}
    fewer = {way: int((~own & permanent[way]).sum()) for way in WAYS}
    edge = permanent["adaptive_margin"].abs() < ON_THE_EDGE
    barely = {way: int((~own & permanent[way] & edge).sum()) for way in WAYS}
    said = {
        way: f"Permanent in {own.sum()} of {len(own)} settings, and the {way} control in "
        f"{permanent[way].sum()}: adapting gains {more[way]} and loses {fewer[way]}"
        + (f", {barely[way]} of them at a margin of exactly 0" if barely[way] else "")
        for way in WAYS
    }
    remains = more["structural"] > fewer["structural"]
    return [
        judged(
            "Two prey: an optimal diet can bring permanence",
            "It can allow it (Křivan and Sikder 1999)",
            said["generalist"],
            more["generalist"] > 0,
            "so in some setting where the generalist is not permanent",
        ),
        judged(
            "Two prey: permanence is rarer than with a specialist",
            "A smaller region (Křivan and Sikder 1999)",
            said["specialist"],
            more["specialist"] < fewer["specialist"],
            "it is permanent in fewer settings",
        ),
        but("permanence is commoner", remains, said["structural"]),
    ], remains


def omnivory(context: StudyContext, capacities: Sequence[float]) -> Part:
    """The permanence of intraguild predation, along a gradient of productivity."""
    vary = {"parameters.carrying_capacity.resource": list(capacities)}
    design = {"scenario": "flexible-omnivore", "vary": vary}
    permanence = _permanence(context, "Omnivory", design, MAIN_WAYS)
    claims, remains = judge_omnivory(permanence)
    return Part(claims, {"omnivory": permanence}, {"wider coexistence with an omnivore": remains})


def judge_omnivory(permanent: pd.DataFrame) -> tuple[list[Claim], bool]:
    """The claims, and whether the effect remains against the structural control."""
    tried = permanent["capacity"]
    adaptive, generalist, structural = (set(tried[permanent[way]]) for way in MAIN_WAYS)

    def where(capacities: set[float]) -> str:
        if not capacities:
            return "at no K"
        least, most = min(capacities), max(capacities)
        if len(capacities) > 2 and len(capacities) == tried.between(least, most).sum():
            return f"from K = {least:.3g} to {most:.3g}"
        return f"at K = {figures(sorted(capacities), '.3g')}"

    remains = adaptive > structural
    return [
        judged(
            "Omnivory: fixed foragers coexist only at middling productivity",
            "Neither at very low nor at very high (Holt and Polis 1996)",
            f"Permanent {where(generalist)}, of {tried.min():g} to {tried.max():g}",
            bool(generalist) and generalist.isdisjoint({tried.min(), tried.max()}),
            "the generalist is permanent somewhere, and at neither end",
        ),
        judged(
            "Omnivory: an adaptive omnivore widens coexistence",
            "A wider region (Křivan and Diehl 2005)",
            f"Permanent {where(adaptive)}",
            adaptive > generalist,
            "it is permanent wherever the generalist is, and elsewhere too",
        ),
        but("coexistence is wider", remains, f"The control is permanent {where(structural)}"),
    ], remains


def _permanence(
    context: StudyContext, title: str, design: Mapping[str, Any], ways: Sequence[str]
) -> pd.DataFrame:
    """For each setting in which no run failed, each way's verdict and margin."""
    found = context.sweep(title, {**design, "analysis": "permanence", "cases": cases(ways)})
    runs = finished(found).rename(columns=_NAMES)
    setting = [_NAMES[key] for key in design["vary"]]
    verdicts, margins = (
        runs.pivot(index=setting, columns="case", values=measure)
        .reindex(columns=list(ways))
        .dropna()
        for measure in ("permanent", "margin")
    )
    table = verdicts.astype(bool).join(margins.add_suffix("_margin"))
    return table.rename_axis(columns=None).reset_index()
