"""The zones of invasion, and whether they grow with the predator's mass and with productivity."""

from collections.abc import Iterator, Sequence

import pandas as pd

from ecoduet.studies.claims import Claim, judged
from ecoduet.studies.context import StudyContext
from ecoduet.studies.intraguild.settings import LOG_RATIOS, PREDATOR_MASSES, Setting
from ecoduet_core.wording import percent

CRITERIA = {
    "consumer_into_resource": "the consumer invades the resource",
    "predator_into_resource": "the predator invades the resource",
    "predator_into_consumer": "the predator invades resource and consumer",
    "consumer_into_predator": "the consumer invades resource and predator",
}


def count_zones(context: StudyContext, settings: Sequence[Setting], points: int) -> pd.DataFrame:
    """For each setting and mass of predator, the cells of its map that meet each criterion."""
    return _mapped(context, "Counting zones", settings, points, "overview")


def map_zones(context: StudyContext, settings: Sequence[Setting], points: int) -> pd.DataFrame:
    """Every cell of their maps."""
    cells = _mapped(context, "Mapping zones", settings, points, "zones")
    return cells.drop(columns="max_trophic_level")


def _mapped(
    context: StudyContext, title: str, settings: Sequence[Setting], points: int, table: str
) -> pd.DataFrame:
    design = {
        "scenario": {"system": "intraguild"},
        "analysis": "zones",
        "tables": table,
        "set": {
            "analysis.predator_masses": list(PREDATOR_MASSES),
            "analysis.log_ratio_resource_consumer": [*LOG_RATIOS, points],
            "analysis.log_ratio_consumer_predator": [*LOG_RATIOS, points],
        },
        "cases": {setting.name: setting.changes() for setting in settings},
    }
    found = context.sweep(title, design).tables[f"analysis_{table}"]
    named = pd.DataFrame(settings).assign(case=[setting.name for setting in settings])
    return named.merge(found, on="case").drop(columns=["case", "point", "engine", "seed"])


def series_of(counts: pd.DataFrame, criterion: str, along: str) -> pd.DataFrame:
    """The zone's cells, with a row for each series of maps that differ only in `along`."""
    alike = [key for key in (*Setting._fields, "predator_mass") if key != along]
    return counts.pivot(index=alike, columns=along, values=criterion)


def shrinkage(series: pd.DataFrame) -> "pd.Series[float]":
    """For each series, the largest share that its zone loses of an earlier size."""
    return (1 - series / series.cummax(axis=1)).max(axis=1).fillna(0)


def grows(series: pd.DataFrame) -> "pd.Series[bool]":
    """For each, whether it never shrinks, and ends larger."""
    return (shrinkage(series) == 0) & (series.max(axis=1) > series.min(axis=1))


def growth_claims(counts: pd.DataFrame) -> Iterator[Claim]:
    """Section 4.1 says so of each criterion, for both."""
    for along, words in ("predator_mass", "predator mass"), ("productivity", "productivity"):
        for criterion, zone in CRITERIA.items():
            series = series_of(counts, criterion, along)
            growing, lost = grows(series), shrinkage(series).max()
            obtained = f"in {growing.sum()} of {len(growing)} series of maps"
            yield judged(
                f"The zone where {zone} grows with {words}",
                "it grows",
                obtained + (f"; it shrinks by up to {percent(lost)}" if lost else ""),
                bool(growing.all()),
                "in every series, it never shrinks and ends larger",
            )
