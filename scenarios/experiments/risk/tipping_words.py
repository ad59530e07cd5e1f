"""The findings of `tipping`, as paragraphs that claim no more than they show."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from networks.errors import listing
from scenarios.experiments.risk.gap import Gap
from scenarios.experiments.risk.stress import Stress
from scenarios.language.wording import counted, instant, percent
from scenarios.systems.system import Columns, System

_NO_MARGIN = {
    "unseen": "These runs show no gap between the two.",
    "unmeasured": "",
    "years": "One run of years against many gives no safety margin.",
    "start": "That gap is no safety margin: from this start, the equations fall sooner too.",
}


def tipping_words(
    community: System, stress: Stress, found: dict[str, Any], species: Columns, gap: Gap
) -> str:
    """`species` is the table of them, in order of loss."""
    end = instant(community.time_unit, community.document.duration)
    outcome = "at their equilibrium" if community.has_rest else f"at {end}"
    opening = (
        f"The stress is {stress.words}, from {stress.start:.3g} to {stress.end:.3g}. "
        f"The equations, {outcome},"
    )
    equations = [opening, *_of_losses(stress, found, species)]
    if not community.has_rest:
        equations.append("A species that is dying slowly counts as kept; a longer run may lose it.")
    if found["collapse"] != stress.start and not np.isnan(found["collapse"]):
        equations += _of_recovery(community, stress, found, species)
    paragraphs = equations, [_of_doubts(stress, found)], _of_individuals(stress, found, end, gap)
    return "\n".join(filter(None, (" ".join(filter(None, own)) for own in paragraphs)))


def _of_losses(stress: Stress, found: dict[str, Any], species: Columns) -> Iterator[str]:
    first, collapse = found["first_loss"], found["collapse"]
    earliest = listing(species["species"][species["loss_level"] == first].tolist(), 3)
    if np.isnan(first):
        yield "lose no species anywhere in this range."
        if (stress.change, stress.end) != ("factor", 0):
            yield "To seek a limit, take analysis.to further."
    elif first == collapse:
        already = ", the mildest level" if first == stress.start else ""
        yield f"lose every species at once, at {collapse:.3g}{already}."
    else:
        when = "even at the mildest level" if first == stress.start else f"first, at {first:.3g}"
        rest = (
            "but keep some species throughout"
            if np.isnan(collapse)
            else f"and every species at {collapse:.3g}"
        )
        yield f"lose {earliest} {when}, {rest}."
    if back := found["return_level"]:
        yield (
            f"The outcome is not monotone: {listing(list(back), 3)} can be lost at one level and "
            "persist at a more severe one. Levels are therefore first losses, not limits, and a "
            "narrow band of loss between two points may have been missed."
        )
    if len(found["absent"]):
        yield f"Absent from the start, and not counted: {listing(found['absent'].tolist(), 3)}."


def _of_recovery(
    community: System, stress: Stress, found: dict[str, Any], species: Columns
) -> Iterator[str]:
    recovery = found["recovery"]
    if np.isnan(recovery):
        yield "Once collapsed, it does not recover from a small reintroduction at any level tried."
        return
    gap = abs(found["collapse"] - recovery)
    if gap <= 1e-3 * abs(stress.end - stress.start):
        yield "A small reintroduction succeeds as soon as the stress is short of the collapse."
    else:
        yield (
            "Once collapsed, it recovers from a small reintroduction only if the stress is eased "
            f"to {recovery:.3g}."
        )
        if community.has_rest:
            yield f"That is a hysteresis of {gap:.3g}."
        else:
            yield f"That gap of {gap:.3g} is hysteresis only if a longer duration leaves it open."
    lost, back = (
        stress.way * (species[key] - recovery) <= 0 for key in ("loss_level", "return_level")
    )
    if gone := species["species"][lost & ~back].tolist():
        yield f"It recovers there without {listing(gone, 3)}."


def _of_doubts(stress: Stress, found: dict[str, Any]) -> str:
    def place(level: float) -> str:
        if level == stress.start:
            return "at or before the mildest level"
        return f"at {level:.3g}" if np.isfinite(level) else "beyond any level tried"

    if (ends := found["collapse_range"]) is None:
        return "No doubt about the rates was given, so these levels show none."
    varied = (
        f"Over the middle 90% of the communities drawn ({found['communities']:,} in all)"
        if found["collapse_range_basis"] == "draws"
        else "With mutualism_strength halved or doubled"
    )
    worst, best = map(place, ends[:: int(stress.way)])
    if worst == best:
        return f"{varied}, it collapses {best}."
    return f"{varied}, its earliest collapse is {worst}, and its latest {best}."


def _of_individuals(stress: Stress, found: dict[str, Any], end: str, gap: Gap) -> Iterator[str]:
    if not found["replicates"]:
        return
    runs, (theirs, ours) = counted(found["replicates"], "run"), found["half_lost"].values()
    mildest, worst = found["curve"][0], found["curve"][-1]
    yield (
        f"Individuals, in {runs} at each level, keep {percent(mildest['individuals'])} of their "
        f"species until {end} at the mildest level, and {percent(worst['individuals'])} at the "
        "most severe."
    )
    if ours == stress.start and theirs != ours:
        yield "So they lose half or more even at the mildest level, where the equations do not."
    if np.isnan(ours) or ours == stress.start:
        return
    low, high = found["half_lost_interval"]
    interval = (
        f"between {low:.3g} and {high:.3g}, with 95% confidence"
        if np.isfinite([low, high]).all()
        else "its 95% interval passes the range"
    )
    yield f"They lose half at {ours:.3g} ({interval}),"
    if np.isnan(theirs):
        yield "which the equations never do in this range."
        return
    yield f"and the equations at {theirs:.3g}."
    if gap != "shown":
        yield _NO_MARGIN[gap]
    elif found["margin"] < 0:
        yield "So individuals hold out further, but a longer run may close that gap."
    else:
        claim = f"So the equations overstate the safety margin by {found['margin']:.2g}"
        if stress.way * (ours - stress.neutral) > 0:
            claim += f", which is {percent(found['margin'] / abs(theirs - stress.neutral))} of it"
        yield f"{claim}."
