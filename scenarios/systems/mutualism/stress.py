"""What `tipping` asks of a mutualistic community: its usual stress, its rest, and its doubts."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from meanfield.arrays import Vector
from meanfield.mutualism.maximum import ceilings, collapse_level, settle, settle_in_time
from meanfield.mutualism.rates import is_doomed
from meanfield.simulation import Conditions
from networks.errors import InputError
from scenarios.language.streams import stream
from scenarios.systems.mutualism.landmarks import Landmarks
from scenarios.systems.mutualism.sources import Source

if TYPE_CHECKING:
    from scenarios.systems.mutualism.system import Mutualism

_BEYOND_COLLAPSE = 1.1


def usual_stress(community: "Mutualism", given: dict[str, Any]) -> dict[str, Any]:
    """A rise in the animals' death rate, to a little past the collapse."""
    stress = {"key": "death_rate"} | given
    key = stress["key"].removeprefix("parameters.")
    if key == "extinction_threshold" and community.has_rest:
        raise InputError(f"analysis.key: the vital maximum does not depend on {key}.")
    if key != "death_rate":
        return stress
    stress, landmarks = {"species": "animals"} | stress, community.landmarks
    if "to" in stress or stress.get("change", "add") != "add" or not landmarks.is_bounded:
        return stress
    chosen = community.roster.select(stress["species"], "analysis.species")
    stressed = np.isin(np.arange(community.wiring.mutualists), chosen)
    if level := collapse_level(landmarks.web, stressed.astype(float)):
        if given.get("from_", 0) >= level:
            raise InputError(f"analysis.from is beyond the collapse, which is at {level:.3g}.")
        return stress | {"to": _BEYOND_COLLAPSE * level}
    cause = "nothing persists" if level == 0 else "some species persist without those under stress"
    raise InputError(f"analysis.to is missing, and there is no collapse level to go by: {cause}.")


def rest(community: "Mutualism", conditions: Conditions, start: Vector | None) -> Vector:
    """The vital maximum of those that are present; or where the community settles from a start."""
    web = conditions.tables
    if start is not None:
        return np.zeros(len(start)) if is_doomed(web, start) else settle_in_time(web, start)
    Landmarks(web, community.roster).require_bounded("At this level, the analysis 'tipping'")
    present = community.initial > 0 if community.landmarks.maximum.any() else True
    return settle(web, ceilings(web) * present)


def require_counts(source: Source) -> Vector:
    """The visits, if they can be resampled."""
    visits = source.visits
    if visits is None or np.ptp(visits) == 0 or (visits % 1).any() or visits.sum() > 1e15:
        raise InputError(
            "analysis.resample_visits needs whole counts of visits, and this network has none."
        )
    return visits


def resampled(source: Source, seed: int) -> Source:
    """As another survey of as many visits might have found it.

    Some links go unseen. But every species is known to have a partner, so one that would have none
    gets back one of its visits.
    """
    visits = require_counts(source)
    ranks = np.argsort(source.roster.alphabetical)[source.pairs]
    by_name, drawn = np.lexsort(ranks.T), np.zeros(len(visits))
    rng = stream(seed, "visits")
    drawn[by_name] = rng.multinomial(int(visits.sum()), visits[by_name] / visits.sum())
    for species in np.setdiff1d(ranks, ranks[drawn > 0]):
        links = by_name[(ranks[by_name] == species).any(axis=1)]
        if not drawn[links].any():
            drawn[rng.choice(links, p=visits[links] / visits[links].sum())] = 1
    return replace(source, pairs=source.pairs[drawn > 0], visits=drawn[drawn > 0])
