"""Foragers who judge by their own encounters, and so disagree."""

import pandas as pd

from ecoduet.studies.claims import unpublished
from ecoduet.studies.context import StudyContext, finished
from ecoduet.studies.estimates import around
from ecoduet.studies.foraging.parts import Part

_MEMORY, _EFFORT = "individuals.memory", "mean_effort.predator.poor"
_MEMORIES = [0.5, 2, 10]


def partial_preferences(context: StudyContext, replicates: int, scale: float) -> Part:
    """The effort on a prey that the equations refuse, by how long foragers remember."""
    design = {
        "scenario": "choosy-foragers",
        "engines": ["compiled", "meanfield"],
        "replicates": replicates,
        "set": {"individuals.scale": scale},
        "vary": {_MEMORY: _MEMORIES},
    }
    runs = finished(context.sweep("Partial preferences", design))
    table = efforts_by_memory(runs)
    said = "; ".join(
        f"{effort:.3f} ± {high - effort:.3f} with a memory of {memory:g}"
        for memory, effort, high in table[["memory", "effort", "high"]].to_numpy()
    )
    claim = unpublished(
        "Individuals who judge by their own encounters: effort on the poor prey",
        f"{said}. Mean field {table['mean_field'].max():.3f}",
    )
    return Part([claim], {"preferences": table})


def efforts_by_memory(runs: pd.DataFrame) -> pd.DataFrame:
    """Means over runs, with Student's 95% intervals. A run without predators has no effort."""
    individuals, equations = (
        runs[runs["engine"] == engine].groupby(_MEMORY)[_EFFORT]
        for engine in ("compiled", "meanfield")
    )
    count = individuals.count()
    means = map(around, individuals.mean(), individuals.sem(), count - 1)
    table = pd.DataFrame(means, count.index, ["effort", "low", "high"])
    return table.assign(runs=count, mean_field=equations.mean()).rename_axis("memory").reset_index()
