"""Every cell of the maps in which the three rest together: is it as the thesis says?"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ecoduet.studies.claims import Claim, judged, unpublished
from ecoduet.studies.intraguild.settings import (
    DIRECT,
    INDIRECT,
    LOG_RATIOS,
    PREDATOR_MASSES,
    Setting,
)
from ecoduet.studies.intraguild.thresholds import conditions
from ecoduet_core import progress
from ecoduet_core.arrays import Flags, Vector
from meanfield.intraguild.criteria import COEXISTENCE, Criteria
from scenarios.systems.intraguild.zones import zone_map

_LEVELS = np.linspace(2, 3, 26)


def interior_cells(settings: Sequence[Setting], points: int) -> pd.DataFrame:
    """A row for each cell with a positive equilibrium. `setting` is a place in `settings`."""
    axis, maps = np.linspace(*LOG_RATIOS, points), []
    with progress.task("Examining equilibria", len(settings)) as done:
        for number, setting in enumerate(settings):
            constants = setting.constants()
            for mass in PREDATOR_MASSES:
                cells = _cells(setting, mass, axis, zone_map(constants, mass, axis, axis))
                maps.append(pd.DataFrame({"setting": number, "predator_mass": mass, **cells}))
            done(number + 1)
    table = pd.concat(maps, ignore_index=True)
    efficiencies = pd.Categorical([setting.efficiencies for setting in settings])
    return table.assign(efficiencies=efficiencies[table["setting"].to_numpy()])


def _cells(setting: Setting, mass: float, axis: Vector, criteria: Criteria) -> dict[str, Any]:
    interior = np.array(criteria.interior)
    positive = (np.isfinite(interior) & (interior > 0)).all(axis=0)
    lower, upper = (axis[places] for places in np.nonzero(positive))
    by_masses = conditions(setting, np.full(len(lower), mass), 10**lower, 10**upper)
    return {
        "log_ratio_resource_consumer": lower,
        "log_ratio_consumer_predator": upper,
        "coexistence": criteria.zone[positive] == COEXISTENCE,
        "consumer_competes_better": by_masses.consumer_competes_better,
        "trophic_level": criteria.trophic_level[positive],
        "stable": leading_eigenvalues(criteria, positive) < 0,
        "stable_by_inequality": criteria.is_stable[positive],
    }


def leading_eigenvalues(criteria: Criteria, chosen: Flags) -> Vector:
    """The largest real part at each chosen equilibrium, which owes nothing to the inequality."""
    r, capacity, (a1, a2, a3), (e1, e2, e3), _ = criteria.module
    effects = [[-r / capacity, -a1, -a2], [e1 * a1, 0, -a3], [e2 * a2, e3 * a3, 0]]
    jacobians = np.empty((np.count_nonzero(chosen), 3, 3))
    for row, column in np.ndindex(3, 3):
        jacobians[:, row, column] = (effects[row][column] * criteria.interior[column])[chosen]
    return np.asarray(np.linalg.eigvals(jacobians).real.max(axis=1))


def tally(cells: pd.DataFrame) -> pd.DataFrame:
    """By efficiencies: the equilibria of coexistence, where A > 0, and those where A < 0."""
    flagged = cells.assign(
        unstable=~cells["stable"], disputed=cells["stable"] != cells["stable_by_inequality"]
    )
    table = flagged.groupby(["efficiencies", "coexistence"], observed=True).agg(
        cells=("stable", "size"),
        consumer_competes_better=("consumer_competes_better", "sum"),
        unstable=("unstable", "sum"),
        disputed=("disputed", "sum"),
        highest_trophic_level=("trophic_level", "max"),
    )
    return table.sort_index(ascending=False).reset_index().astype({"efficiencies": str})


def trophic_levels(cells: pd.DataFrame) -> pd.DataFrame:
    """A histogram of the predator's level in coexistence, by efficiencies."""
    parts = []
    for efficiencies, own in cells[cells["coexistence"]].groupby("efficiencies", observed=True):
        counts, _ = np.histogram(own["trophic_level"], _LEVELS)
        bins = {"lowest": _LEVELS[:-1], "highest": _LEVELS[1:], "cells": counts}
        parts.append(pd.DataFrame({"efficiencies": efficiencies, **bins}))
    return pd.concat(parts[::-1], ignore_index=True)


def equilibrium_claims(tallied: pd.DataFrame) -> Iterator[Claim]:
    """Sections 4.2 and 4.3. Each is offered as a proof, so one exception is too many."""
    coexisting, total = tallied[tallied["coexistence"]], tallied["cells"].sum()
    better, highest = (
        coexisting["consumer_competes_better"].sum(),
        coexisting["highest_trophic_level"].max(),
    )
    yield judged(
        "Coexistence needs the consumer to be the better competitor",
        "R_C < R_P (4.30)",
        f"in {better:,} of {coexisting['cells'].sum():,} coexisting cells",
        better == coexisting["cells"].sum(),
        "in every cell",
    )
    yield judged(
        "The predator's trophic level stays below 3",
        "3 is never reached",
        f"at most 3 {'−' if highest < 3 else '+'} {abs(3 - highest):.1e}",
        highest < 3,
        "in every coexisting cell",
    )
    for efficiencies in DIRECT, INDIRECT:
        own = coexisting[coexisting["efficiencies"] == efficiencies]
        cells, unstable = own["cells"].sum(), own["unstable"].sum()
        yield judged(
            f"Coexistence is stable if {efficiencies}",
            "always",
            f"{unstable:,} of {cells:,} cells are unstable",
            cells > 0 and unstable == 0,
            "every eigenvalue has a negative real part",
        )
    cells, unstable = (tallied[key][~tallied["coexistence"]].sum() for key in ("cells", "unstable"))
    yield judged(
        "An equilibrium with A < 0 is unstable",
        "always",
        f"{unstable:,} of {cells:,} cells are unstable",
        cells > 0 and unstable == cells,
        "some eigenvalue has a positive real part",
    )
    yield unpublished(
        "Our inequality for stability, against the eigenvalues",
        f"{tallied['disputed'].sum():,} disagreements in {total:,} equilibria",
    )
