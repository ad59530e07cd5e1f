"""The findings of `tipping`, as a paragraph that claims no more than they show."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from networks.errors import listing
from scenarios.experiments.risk.stress import Stress
from scenarios.language.wording import counted, instant, percent
from scenarios.systems.system import Columns, System

_SCATTERED = {
    "draws": "Over the middle 90% of the communities drawn, it collapses",
    "strength_halved_doubled": "With mutualism_strength halved or doubled, it collapses",
}


def tipping_words(
    community: System, stress: Stress, found: dict[str, Any], species: Columns
) -> str:
    """`species` is the table of them, in order of loss."""
    end = instant(community.time_unit, community.document.duration)
    outcome = "at their equilibrium" if community.has_rest else f"at {end}"
    opening = (
        f"The stress is {stress.words}, from {stress.start:.3g} to {stress.end:.3g}. "
        f"The equations, {outcome},"
    )
    paragraphs = [
        [opening, *_of_losses(stress, found, species), *_of_recovery(community, stress, found)],
        list(_of_doubts(found)),
        list(_of_individuals(stress, found, end)),
    ]
    return "\n".join(" ".join(sentences) for sentences in paragraphs if sentences)


def _of_losses(stress: Stress, found: dict[str, Any], species: Columns) -> Iterator[str]:
    first, collapse = found["first_loss"], found["collapse"]
    earliest = listing(species["species"][species["loss_level"] == first].tolist(), 3)
    if np.isnan(first):
        yield "lose no species anywhere in this range; take analysis.to further to find a limit."
    elif first == collapse:
        already = ", the mildest level" if first == stress.start else ""
        yield f"lose every species at once, at {collapse:.3g}{already}."
    else:
        already = (
            " even at the mildest level" if first == stress.start else f" first, at {first:.3g}"
        )
        rest = (
            "but keep some species throughout"
            if np.isnan(collapse)
            else f"and every species at {collapse:.3g}"
        )
        yield f"lose {earliest}{already}, {rest}."
    if back := found["return_level"]:
        yield (
            f"The outcome is not monotone: {listing(list(back), 3)} can be lost at one level and "
            "persist at a more severe one. Levels are therefore first losses, not limits, and a "
            "narrow band of loss between two points may have been missed."
        )
    if len(found["absent"]):
        yield f"Absent from the start, and not counted: {listing(found['absent'].tolist(), 3)}."


def _of_recovery(community: System, stress: Stress, found: dict[str, Any]) -> Iterator[str]:
    collapse, recovery = found["collapse"], found["recovery"]
    if np.isnan(recovery) and not np.isnan(collapse):
        yield "Once collapsed, it does not recover from a small reintroduction at any level tried."
    elif abs(collapse - recovery) <= 1e-3 * abs(stress.end - stress.start):
        yield "A small reintroduction succeeds as soon as the stress is short of the collapse."
    elif not np.isnan(recovery):
        gap = f"{abs(collapse - recovery):.3g}"
        yield (
            "Once collapsed, it recovers from a small reintroduction only if the stress is eased "
            f"to {recovery:.3g}."
        )
        if community.has_rest:
            yield f"That is a hysteresis of {gap}."
        else:
            yield f"That gap of {gap} is hysteresis only if a longer duration leaves it open."


def _of_doubts(found: dict[str, Any]) -> Iterator[str]:
    if (ends := found["collapse_range"]) is None:
        yield "No uncertainty in the rates was given, so these levels carry none."
    elif not np.isfinite(ends).any():
        yield f"{_SCATTERED[found['collapse_range_basis']]} at no level that was tried."
    else:
        low, high = (
            f"{end:.3g}" if np.isfinite(end) else "no level that was tried" for end in ends
        )
        yield f"{_SCATTERED[found['collapse_range_basis']]} at between {low} and {high}."


def _of_individuals(stress: Stress, found: dict[str, Any], end: str) -> Iterator[str]:
    if not found["replicates"]:
        return
    runs, (theirs, ours) = counted(found["replicates"], "run"), found["half_lost"].values()
    mildest, worst = found["curve"][0], found["curve"][-1]
    yield (
        f"Individuals, in {runs} at each level, keep {percent(mildest['individuals'])} of their "
        f"species until {end} at the mildest level, and {percent(worst['individuals'])} at the "
        "most severe."
    )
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
    elif not (theirs <= low or theirs >= high):
        yield f"and the equations at {theirs:.3g}: these runs show no gap between the two."
    elif found["margin"] > 0:
        share = percent(found["margin"] / abs(theirs - stress.start))
        yield (
            f"and the equations at {theirs:.3g}. So the equations overstate the safety margin by "
            f"{found['margin']:.2g}, which is {share} of it."
        )
    else:
        yield f"and the equations sooner, at {theirs:.3g}. A longer run may close that gap."
