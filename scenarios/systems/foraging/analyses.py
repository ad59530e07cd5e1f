"""The analyses of foraging, by name; and the two that need no search."""

from typing import Any

import numpy as np

from ecoduet_core.errors import listing
from meanfield.foraging.rates import links_of
from scenarios.findings import Findings, rows_to_columns
from scenarios.systems.foraging import experiments, stability
from scenarios.systems.foraging.community import ForagingCommunity
from scenarios.systems.foraging.controls import controlled, each, solved

_CONTROLS = ("structural", "generalist", "specialist")
_OF_CYCLES = ("mean", "minimum", "maximum", "amplitude")


def diet(community: ForagingCommunity) -> Findings:
    """The sharp rule of the optimal diet, at the initial abundances."""
    web, names = community.unperturbed.tables, community.species
    consumers: dict[str, Any] = {}
    rows = []
    for eater in np.flatnonzero(community.arrays.diet).tolist():
        links = links_of(web, eater)
        prey, search = web.prey[links], web.search_rate[links]
        handling, worth = web.handling_time[links], web.efficiency[links]
        met = search * community.initial[prey]
        intakes = np.cumsum(met * worth) / (1 + np.cumsum(met * handling))
        taken = np.logical_and.accumulate(
            worth > handling * np.append(0, intakes[:-1]) * (1 + 1e-12)
        )
        switch = None
        if len(prey) > 1 and search[0] > 0:
            poorer_by = worth[0] * handling[1] - worth[1] * handling[0]
            is_poorer = poorer_by > 1e-12 * worth[0] * handling[1]
            switch = worth[1] / (search[0] * poorer_by) if is_poorer else None
        consumers[names[eater]] = {
            "ranking": [names[one] for one in prey],
            "included": [names[one] for one in prey[taken]],
            "intake_rate": intakes[taken.sum() - 1],
            "switch_abundance": switch,
        }
        rows += [
            {
                "consumer": names[eater],
                "rank": rank + 1,
                "prey": names[one],
                "included": bool(taken[rank]),
                "profitability": worth[rank] / handling[rank] if handling[rank] else np.nan,
                "intake_rate": intakes[rank],
            }
            for rank, one in enumerate(prey)
        ]
    said = [_describe_diet(name, found) for name, found in list(consumers.items())[:5]]
    conclusion = " ".join(said) + (" The table has the others." if len(consumers) > 5 else "")
    headings = ("consumer", "rank", "prey", "included", "profitability", "intake_rate")
    table = rows_to_columns(rows, headings)
    return Findings({"consumers": consumers}, conclusion or "No species has prey.", {"diet": table})


def _describe_diet(name: str, found: dict[str, Any]) -> str:
    ranking, included, switch = found["ranking"], found["included"], found["switch_abundance"]
    said = f"{name} should take {listing(included)}"
    if ignored := ranking[len(included) :]:
        said += f", and ignore {listing(ignored)}"
    if switch is not None:
        said += f"; {ranking[1]} is worth taking while {ranking[0]} is below {switch:.4g}"
    return f"{said}."


def contrast(community: ForagingCommunity) -> Findings:
    """The adaptive community beside its three controls."""
    (adaptive,) = each(solved, [community], "Solving the mean field")
    others = [controlled(community, control, adaptive) for control in _CONTROLS]
    runs = dict(
        zip(
            ("adaptive", *_CONTROLS),
            [adaptive, *each(solved, others, "Solving the controls")],
            strict=True,
        )
    )
    summary = {way: community.model.measures(community, run) for way, run in runs.items()}
    names, times = community.species, adaptive.times
    rows = [
        {"species": name, "behaviour": way, **{key: found[key][name] for key in _OF_CYCLES}}
        for name in names
        for way, found in summary.items()
    ]
    table = rows_to_columns(rows, ("species", "behaviour", *_OF_CYCLES))
    table["amplitude"] = np.array(table["amplitude"], float)
    courses = {
        "behaviour": np.repeat(list(runs), len(times) * len(names)),
        "time": np.tile(np.repeat(times, len(names)), len(runs)),
        "species": np.tile(names, len(times) * len(runs)),
        "abundance": np.concatenate([run.records.ravel() for run in runs.values()]),
    }
    notes = [note for run in runs.values() for note in run.notes][:1]
    if not community.arrays.adaptive(community.parameters).any():
        notes.append("No consumer is adaptive, so the controls change nothing.")
    return Findings(summary, _compare_cycles(summary), {"cycles": table, "courses": courses}, notes)


def _compare_cycles(summary: dict[str, Any]) -> str:
    said = []
    for way, found in summary.items():
        lost = [name for name, amplitude in found["amplitude"].items() if amplitude is None]
        widest = max([a for a in found["amplitude"].values() if a is not None], default=0)
        fate = "nearly constant" if widest < 0.005 else f"up to {_fold(widest)}"
        said.append(f"{way} {fate}" + (f" (without {listing(lost, 3)})" if lost else ""))
    return (
        f"From trough to peak in the window, abundances vary as follows: {'; '.join(said)}. The "
        "structural control has the adaptive run's mean efforts, so it alone shows what changing "
        "them adds."
    )


def _fold(decades: float) -> str:
    return f"{10**decades:.3g}-fold" if decades < 3 else f"{decades:.0f} orders of magnitude"


ANALYSES = {
    "diet": diet,
    "contrast": contrast,
    "equilibria": stability.equilibria,
    "permanence": stability.permanence,
    "conjecture": experiments.conjecture,
    "complexity": experiments.complexity,
}
