"""The thesis's seven scenarios, and the attractors of their biotas."""

from typing import Any, NamedTuple

import pandas as pd

from ecoduet.studies.context import StudyContext, finished
from ecoduet.studies.facilitation.size import Size

KINDS = ("obligate", "facultative")
SEEDS_APART = 50_000
"""No two scenarios share a seed, so that their biotas are independent, as the tests assume."""


class Treatment(NamedTuple):
    """What the thesis calls a scenario."""

    name: str
    generator: str
    connectance: float
    monospecific: float
    """Its table 6."""
    biotas: int
    """How many it drew."""

    def keys(self, recipe: str) -> dict[str, Any]:
        """Those that draw such a biota."""
        return {
            "network.generator": self.generator,
            "network.connectance": self.connectance,
            "network.recipe": recipe,
        }


TREATMENTS = (
    Treatment("competition", "competition", 1.0, 0.048, 1000),
    Treatment("obligate 1/3", "obligate", 1 / 3, 0.339, 500),
    Treatment("obligate 2/3", "obligate", 2 / 3, 0.266, 500),
    Treatment("obligate 1", "obligate", 1.0, 0.270, 1000),
    Treatment("facultative 1/3", "facultative", 1 / 3, 0.240, 500),
    Treatment("facultative 2/3", "facultative", 2 / 3, 0.160, 500),
    Treatment("facultative 1", "facultative", 1.0, 0.105, 1000),
)


def search_biotas(context: StudyContext, size: Size) -> tuple[pd.DataFrame, list[str]]:
    """A row for each attractor, and any notes. Within a recipe, `seed` names the biota."""
    searched: dict[tuple[str, str], tuple[pd.DataFrame, pd.DataFrame]] = {}
    parts = []
    for recipe in size.recipes:
        for treatment in TREATMENTS:
            # The thesis's slip is in its obligate biotas; its others are the log-uniform ones.
            alike = recipe == "thesis" and treatment.generator != "obligate"
            drawn = "log_uniform" if alike else recipe
            if (treatment.name, drawn) not in searched:
                searched[treatment.name, drawn] = _search(context, size, treatment, drawn)
            parts.append(searched[treatment.name, drawn][0].assign(recipe=recipe))
    table = pd.concat(parts, ignore_index=True)
    runs = pd.concat([runs for _, runs in searched.values()])
    return table[["recipe", *table.columns[:-1]]], _unresolved(runs)


def _search(
    context: StudyContext, size: Size, treatment: Treatment, recipe: str
) -> tuple[pd.DataFrame, pd.DataFrame]:
    count = size.biotas if treatment.connectance == 1 else size.biotas // 2
    options = {
        "analysis.starts": size.starts,
        "analysis.basin_samples": size.basin_samples,
        "analysis.basin_limit": 630 if treatment.generator == "facultative" else 40,
    }
    design = {
        "scenario": "random-biota",
        "analysis": "stability",
        "tables": ["states"],
        "set": treatment.keys(recipe) | options,
        "vary": {"seed": context.seeds(count, SEEDS_APART * TREATMENTS.index(treatment))},
    }
    found = context.sweep(f"Biotas: {treatment.name}, {recipe}", design)
    states = found.tables["analysis_states"].drop(columns=["point", "engine"])
    labels: dict[str, Any] = {
        "scenario": treatment.name,
        "generator": treatment.generator,
        "connectance": treatment.connectance,
    }
    states = states.sort_values(["seed", "state"]).assign(**labels)[[*labels, *states.columns]]
    states["attractors"] = states.groupby("seed")["state"].transform("size")
    return states, finished(found)[["count", "unresolved"]]


def _unresolved(runs: pd.DataFrame) -> list[str]:
    unsure, empty = int((runs["unresolved"] > 0).sum()), int((runs["count"] == 0).sum())
    note = (
        f"In {unsure:,} of {len(runs):,} biotas, some starts reached no attractor, so one may be "
        "missing."
    ) + (f" Those with no attractor at all, {empty:,}, are left out." if empty else "")
    return [note] if unsure else []
