"""Maps of the outcome over the two ratios of body mass."""

from typing import Any

import numpy as np

from ecoduet_core.arrays import Vector
from ecoduet_core.errors import InputError
from ecoduet_core.wording import counted
from meanfield.intraguild.allometry import Constants, module_by_ratios
from meanfield.intraguild.criteria import COEXISTENCE, ZONES, Criteria
from scenarios.findings import Findings
from scenarios.language.targets import ParameterValues
from scenarios.systems.intraguild.community import IntraguildCommunity

_MOST_CELLS = 5_000_000
_LIVE_POINTS = 151


def zone_map(constants: Constants, predator: float, lower: Vector, upper: Vector) -> Criteria:
    """The modules on a grid of log₁₀ resource/consumer (rows) and consumer/predator (columns)."""
    with np.errstate(all="ignore"):
        rows, columns = np.log(10) * lower[:, None], np.log(10) * upper[None, :]
        return Criteria(module_by_ratios(np.float64(predator), rows, columns, constants))


def surroundings(community: IntraguildCommunity, parameters: ParameterValues) -> dict[str, Any]:
    """The map under these parameters, wide enough to hold the community's own point."""
    options, masses = community.document.analysis, community.masses
    point = np.log10(masses[:-1] / masses[1:])
    ends = options.log_ratio_resource_consumer, options.log_ratio_consumer_predator
    lower, upper = (
        np.linspace(min(low, np.floor(own) - 1), max(high, np.ceil(own) + 1), _LIVE_POINTS)
        for (low, high, _), own in zip(ends, point, strict=True)
    )
    constants = community.constants(parameters)
    grid, here = (
        zone_map(constants, masses[2], *axes) for axes in ((lower, upper), point[:, None])
    )
    return {
        **{"lower": lower, "upper": upper, "point": point, "predator_mass": masses[2]},
        **{"zones": _named(grid), "zone": _named(here).item()},
    }


def _named(criteria: Criteria) -> Any:
    unstable = (criteria.zone == COEXISTENCE) & ~criteria.tests()["stable_coexistence"]
    return np.where(unstable, "unstable", np.array(ZONES)[criteria.zone])


def zones(community: IntraguildCommunity) -> Findings:
    """A map for each mass of predator."""
    import pandas as pd

    options = community.document.analysis
    masses = options.predator_masses or [float(community.parameters["body_mass"][2])]
    if np.isnan(masses[0]):
        raise InputError("zones needs analysis.predator_masses, or the predator's body_mass.")
    lower, upper = (
        np.linspace(low, high, int(points))
        for low, high, points in (
            options.log_ratio_resource_consumer,
            options.log_ratio_consumer_predator,
        )
    )
    if (cells := len(lower) * len(upper)) * len(masses) > _MOST_CELLS:
        raise InputError(
            f"analysis.predator_masses: the maps may have {_MOST_CELLS:,} cells in all."
        )
    maps: list[dict[str, Any]] = []
    codes, stable = [], []
    for mass in masses:
        criteria = zone_map(community.constants(community.parameters), mass, lower, upper)
        tests = criteria.tests()
        maps.append(
            {
                "predator_mass": mass,
                "counts": {name: np.count_nonzero(flags) for name, flags in tests.items()},
                "zone": np.array(ZONES)[criteria.zone],
                "max_trophic_level": np.where(
                    criteria.zone == COEXISTENCE, criteria.trophic_level, np.nan
                ),
            }
        )
        codes.append(criteria.zone)
        stable.append(tests["stable_coexistence"])
    grid = np.meshgrid(masses, lower, upper, indexing="ij")
    headings = "predator_mass", "log_ratio_resource_consumer", "log_ratio_consumer_predator"
    table = {heading: values.ravel() for heading, values in zip(headings, grid, strict=True)} | {
        "zone": pd.Categorical.from_codes(np.ravel(codes), pd.Index(ZONES)),
        "stable_coexistence": np.ravel(stable),
        "max_trophic_level": np.ravel([one["max_trophic_level"] for one in maps]),
    }
    counts = {"predator_mass": masses} | {
        name: [one["counts"][name] for one in maps] for name in reversed(maps[0]["counts"])
    }
    said = [
        f"With a predator of {one['predator_mass']:g} kg, the three coexist in "
        f"{one['counts']['coexistence']:,} of {counted(cells, 'cell')} (stably in "
        f"{one['counts']['stable_coexistence']:,}), and the first to come wins in "
        f"{one['counts']['bistable']:,}."
        for one in maps[:6]
    ]
    summary = {"maps": maps, headings[1]: lower, headings[2]: upper}
    return Findings(summary, " ".join(said), {"zones": table, "overview": counts})
