"""One scenario, played as equations and under both schemes of individuals."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ecoduet.studies.context import StudyContext, finished
from ecoduet_core.arrays import Matrix, Vector
from ecoduet_core.errors import RunError
from meanfield.mutualism.rates import growth
from scenarios.experiments.reports import Sweep
from scenarios.scenario import Scenario

MEAN_FIELD, THESIS, OURS = "meanfield", "sigmund", "birth_death"
WAYS = (MEAN_FIELD, THESIS, OURS)


@dataclass(frozen=True)
class Played:
    """Its finished runs, for each of the three ways of playing. Columns are species."""

    scenario: Scenario
    courses: Mapping[str, pd.DataFrame]
    """Abundance by replicate and time, for as long as the thesis's figure lasts."""
    until: float
    ends: Mapping[str, pd.DataFrame]
    """Abundance by replicate in the year `until`. A doomed community's stragglers count as 0."""

    def course(self, way: str, species: str) -> pd.DataFrame:
        """One species' abundance, with a row for each time and a column for each replicate."""
        return self.courses[way][species].unstack("replicate")


def play(
    context: StudyContext,
    name: str,
    scenario: Scenario,
    replicates: int,
    until: float,
    followed: int,
) -> Played:
    """Play so many replicates, and follow the first few of them on to their fate."""
    design = {"scenario": scenario, "replicates": replicates, "trajectories": True}
    courses = {
        way: _by_species(_own(found.tables["trajectories"], way), scenario)
        for way, found in _each_way(context, name, design).items()
    }
    design = {"scenario": scenario, "set": {"duration": until}, "replicates": followed}
    ends = {}
    for way, found in _each_way(context, f"{name}, fate", design | {"final": True}).items():
        runs = _own(finished(found), way).set_index("replicate")
        final = pd.DataFrame({own: runs[f"final.{own}.active"] for own in scenario.species})
        ends[way] = final.mul(1 - runs["collapsed"], axis=0)
    return Played(scenario, courses, until, ends)


def _each_way(context: StudyContext, title: str, design: dict[str, Any]) -> dict[str, Sweep]:
    cases = {scheme: {"individuals.scheme": scheme} for scheme in (THESIS, OURS)}
    equations = {"engines": "meanfield", "cases": {MEAN_FIELD: {}}}
    mean_field = context.sweep(f"{title}, mean field", design | equations)
    individuals = context.sweep(f"{title}, individuals", design | {"cases": cases})
    return {MEAN_FIELD: mean_field, THESIS: individuals, OURS: individuals}


def _own(table: pd.DataFrame, way: str) -> pd.DataFrame:
    if (rows := table[table["case"] == way]).empty:
        raise RunError(f"Every run of an experiment failed under {way!r}, so it cannot be judged.")
    return rows


def _by_species(records: pd.DataFrame, scenario: Scenario) -> pd.DataFrame:
    abundance = records.set_index(["replicate", "time", "species"])["abundance"]
    return abundance.unstack("species")[list(scenario.species)]


def growth_rates(scenario: Scenario, replicate: int, times: Vector, states: Matrix) -> Matrix:
    """Each living species' g at each time, under the perturbations then in force."""
    community = scenario.community
    changes = [moment for moment in community.timeline.moments(replicate) if moment.conditions]
    webs = [community.unperturbed, *(moment.conditions for moment in changes if moment.conditions)]
    in_force = np.searchsorted([moment.time for moment in changes], times, side="right")
    rates = np.full(states.shape, np.nan)
    for time, state, own, index in zip(times, states, rates, in_force, strict=True):
        growth(webs[index].tables, time, state, own, 0)
    return rates


def single_runs(values: Any) -> tuple[Any, Any]:
    """Along the last axis, the two runs between which at least 95% of further runs would fall.

    With fewer than 39 runs they are the extremes, which would hold less.
    """
    ranked = np.sort(values, axis=-1)
    outside = max(1, (ranked.shape[-1] + 1) // 40)
    return ranked[..., outside - 1], ranked[..., -outside]


def course_table(played: Played) -> pd.DataFrame:
    """The first run of each way with its growth rates, and the range of all the runs."""
    parts = []
    for way, courses in played.courses.items():
        replicate = courses.index[0][0]
        first = courses.loc[replicate]
        rates = growth_rates(played.scenario, replicate, first.index.to_numpy(), first.to_numpy())
        for species, own in zip(first, rates.T, strict=True):
            low, high = single_runs(played.course(way, species))
            columns = {"time": first.index, "abundance": first[species].to_numpy()}
            columns |= {"growth_rate": own, "low": low, "high": high}
            parts.append(pd.DataFrame({"played_as": way, "species": species, **columns}))
    return pd.concat(parts, ignore_index=True)
