"""Three experiments that the thesis did not make, on what its map leaves out."""

from typing import Any

import numpy as np
import pandas as pd

from ecoduet.studies.claims import Claim, unpublished
from ecoduet.studies.context import StudyContext, finished
from ecoduet.studies.estimates import Estimate
from ecoduet.studies.facilitation.resampling import Resampled
from ecoduet.studies.facilitation.size import Size
from ecoduet_core.streams import stream
from ecoduet_core.wording import rounded

_SPECIES = ("nurse", "herb")
_SCALE, _GERMINATION = "individuals.scale", "parameters.germination"
_RADII = ["individuals.neighbourhood_radius", "individuals.dispersal_radius"]


def _gaps(
    context: StudyContext, size: Size, title: str, design: dict[str, Any]
) -> tuple[Any, Resampled]:
    """Runs of individuals, with each species' last plants as a share of the map's, less 1."""
    design = design | {"engines": ["meanfield", "compiled"], "replicates": size.replicates}
    runs = finished(context.sweep(title, design | {"final": True}))
    mapped, played = (runs[runs["engine"] == engine] for engine in design["engines"])
    for species in _SPECIES:
        plants = f"final.{species}.active"
        played = played.assign(**{species: played[plants] / mapped[plants].iloc[0] - 1})
    # A replicate has the same random stream at every point, so it is resampled whole.
    return played, Resampled(played["replicate"], 0, size.resamples, stream(context.seed, title))


def error_by_area(context: StudyContext, size: Size) -> tuple[Claim, pd.DataFrame]:
    """How fast a well-mixed plot nears the map as it grows."""
    areas = [10**power for power in range(2, 7)]
    design = {"scenario": "nurse-and-herb", "set": {"duration": 16}, "vary": {_SCALE: areas}}
    runs, resampled = _gaps(context, size, "Error by area", design)
    squares = (runs[list(_SPECIES)] ** 2).mean(axis=1)
    errors = np.sqrt([resampled.mean(squares, runs[_SCALE] == area) for area in areas])
    power = Estimate.of(np.polyfit(np.log(areas), np.log(errors), 1)[0])
    table = pd.DataFrame(
        {"scale": area} | Estimate.of(draws).columns("error")
        for area, draws in zip(areas, errors, strict=True)
    )
    claim = "A well-mixed plot's error from the map goes as its area to the power"
    return unpublished(claim, power.written("{:.2f}".format)), table


def gap_by_radii(context: StudyContext, size: Size) -> tuple[Claim, pd.DataFrame]:
    """How far a grid departs from the map, as plants feel and sow more locally."""
    design = {"scenario": "small-neighbourhoods", "vary": {key: list(size.radii) for key in _RADII}}
    runs, resampled = _gaps(context, size, "Gap by radii", design)
    gaps = {
        (species, felt, sown): Estimate.of(
            resampled.mean(runs[species], (runs[_RADII] == [felt, sown]).all(axis=1))
        )
        for species in _SPECIES
        for felt in size.radii
        for sown in size.radii
    }
    headings = "species", "neighbourhood_radius", "dispersal_radius"
    table = pd.DataFrame(
        dict(zip(headings, cell, strict=True)) | gap.columns("gap") for cell, gap in gaps.items()
    )
    least, most = min(size.radii), max(size.radii)
    obtained = ", ".join(
        gaps["nurse", felt, most].written("{:+.1%}".format) for felt in (most, least)
    )
    claim = f"A widely dispersed nurse's gap from the map, at neighbourhood radius {most}, {least}"
    return unpublished(claim, obtained), table


def switching_times(context: StudyContext, size: Size) -> tuple[list[Claim], pd.DataFrame]:
    """How long a stand and bare ground last, by the plot's area and with a seed bank."""
    claims, tables = [], []
    for name, words, key, values, fixed in (
        ("scale", "in plots of area", _SCALE, [2, 4, 8, 16], {}),
        (
            "germination",
            "with a lasting seed bank, at germination",
            _GERMINATION,
            [1.0, 0.75, 0.5, 0.25],
            {"parameters.seed_survival": 1},
        ),
    ):
        design = {
            "scenario": "flickering-stand",
            "analysis": "switching",
            "tables": ["switches"],
            "set": {"analysis.replicates": size.switching_replicates, **fixed},
            "vary": {key: values},
        }
        found = context.sweep(f"Switching by {name}", design).tables["analysis_switches"]
        found = found.sort_values(["point", "residents"])
        table = pd.DataFrame(
            {
                "varied": name,
                "value": found[key].astype(float),
                "state": np.where(found["residents"] == "", "bare ground", "stand"),
            }
        ).join(found[["switched", "mean_time", "mean_time_low", "mean_time_high"]])
        stands = table[table["state"] == "stand"]
        times = (Estimate(*row).written(rounded) for row in stands.iloc[:, -3:].to_numpy())
        settings = ", ".join(f"{value:g}" for value in stands["value"])
        claim = f"Generations that a stand lasts, {words} {settings}"
        claims.append(unpublished(claim, ", ".join(times)))
        tables.append(table)
    return claims, pd.concat(tables, ignore_index=True)
