"""What a finished run shows: its cycles and its efforts."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ecoduet_core.arrays import Matrix, Vector
from meanfield.simulation import Simulation
from scenarios.findings import Columns
from scenarios.language.times import recording_times
from scenarios.measures import window
from scenarios.systems.foraging.community import ForagingCommunity


def by_consumer(community: ForagingCommunity, values: Sequence[Any]) -> dict[str, dict[str, Any]]:
    """Values by link, as `{consumer: {prey: value}}` with the best prey first."""
    names, found = community.species, dict[str, dict[str, Any]]()
    for (prey, eater), value in zip(community.links.tolist(), values, strict=True):
        found.setdefault(names[eater], {})[names[prey]] = value
    return found


def mean_efforts(community: ForagingCommunity, run: Simulation) -> Vector:
    """By link, over the records of the window at which anyone made them."""
    efforts = run.watched[window(community, run.times)]
    with np.errstate(invalid="ignore"):
        return np.asarray(np.nansum(efforts, axis=0) / (~np.isnan(efforts)).sum(axis=0))


def over_the_window(community: ForagingCommunity, run: Simulation) -> dict[str, Any]:
    """The measures that foraging adds."""
    records = run.records[window(community, run.times)]
    records = records if len(records) else np.full((1, records.shape[1]), np.nan)
    least, most = records.min(axis=0), records.max(axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        amplitude = np.where(least > 0, np.log10(most) - np.log10(least), np.nan)
    return {
        "mean": community.named(records.mean(axis=0)),
        "minimum": community.named(least),
        "maximum": community.named(most),
        "amplitude": community.named(amplitude),
        "effort": by_consumer(community, _or_none(run.watched[-1])),
        "mean_effort": by_consumer(community, _or_none(mean_efforts(community, run))),
    }


def _or_none(values: Vector) -> list[float | None]:
    return [None if value != value else value for value in values.tolist()]


def times_of(community: ForagingCommunity) -> Vector:
    """When the scenario records."""
    return recording_times(community.document.duration, community.document.record_every)


def effort_table(community: ForagingCommunity, efforts: Matrix) -> Columns:
    """Efforts by time and link, as a row for each."""
    import pandas as pd

    names, times = pd.Index(community.species), times_of(community)
    prey, eater = (
        pd.Categorical.from_codes(np.tile(end, len(times)), names) for end in community.links.T
    )
    time = np.repeat(times, len(community.links))
    return {"time": time, "consumer": eater, "prey": prey, "effort": efforts.ravel()}
