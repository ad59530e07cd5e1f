"""The study's statistics: rank correlation, analyses of covariance and path analysis."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np
from scipy import stats

from ecoduet_core.arrays import Vector
from ecoduet_core.wording import counted
from scenarios.findings import Columns, rows_to_columns
from scenarios.systems.dormancy.regression import LinearFit, fit, sequential_anova
from scenarios.systems.dormancy.runs_table import RATIOS

Runs = Mapping[str, Any]

LEAST_FRACTION = 0.1
"""Of dormant species, in the experiment."""

_MEDIATORS = {
    "via_connectivity": "effective_connectivity",
    "via_per_capita": "effective_connectivity_per_capita",
}
_MODELS = {
    "fraction": ["dormant_fraction", "connectance", "richness"],
    "centrality": [*(f"{name}_ratio" for name in RATIOS), "connectance", "richness"],
}
_RESPONSES = ("persistence", "persistence_without_dormancy")
_CUES = ("induction_cue", "termination_cue")


def summarise(runs: Runs) -> dict[str, Any]:
    """Every statistic. One that lacks its columns, or cannot be estimated, is None."""
    by_cues = _complete(runs, *_CUES)
    several = by_cues is not None and len(set(zip(*by_cues, strict=True))) > 1
    return {
        "runs": len(next(iter(runs.values()))),
        "spearman": _spearman(runs),
        "line": _line(_complete(runs, "dormant_fraction", "persistence")),
        "line_without_dormancy": _line(_complete(runs, "dormant_fraction", _RESPONSES[1])),
        "ancova": _ancova(runs),
        "paths": {
            model: {response: _paths(runs, predictors, response) for response in _RESPONSES}
            for model, predictors in _MODELS.items()
        },
        "cue_ancova": _cue_ancova(runs) if several else None,
        "cue_slopes": _cue_slopes(runs) if several else None,
    }


def _complete(runs: Runs, *headings: str) -> list[Any] | None:
    """These columns, less the rows with a blank in any of them."""
    if not runs.keys() >= set(headings):
        return None
    columns = [
        np.array(runs[heading], object if heading in _CUES else float) for heading in headings
    ]
    filled = [c != None if c.dtype == object else ~np.isnan(c) for c in columns]  # noqa: E711
    kept = np.all(filled, axis=0)
    return [column[kept] for column in columns] if kept.any() else None


def _spearman(runs: Runs) -> dict[str, float] | None:
    columns = _complete(runs, "dormant_fraction", "persistence")
    if columns is None or len(columns[0]) < 3 or not all(map(np.ptp, columns)):
        return None
    rho, p = stats.spearmanr(columns[0], columns[1])
    return {"rho": float(rho), "p": float(p)}


def _line(columns: Sequence[Vector] | None) -> dict[str, float] | None:
    if columns is None or (line := fit([columns[0]], columns[1])) is None:
        return None
    slope = float(line.slopes[0])
    at_tenth = line.intercept + LEAST_FRACTION * slope
    return {"slope": slope, "at_tenth": at_tenth, "runs": len(columns[0])}


def _ancova(runs: Runs) -> dict[str, Any] | None:
    if (columns := _complete(runs, "dormant_fraction", "connectance", "persistence")) is None:
        return None
    fraction, connectance, response = columns
    return _with_interactions({"fraction": [fraction], "connectance": [connectance]}, response)


def _cue_ancova(runs: Runs) -> dict[str, Any] | None:
    numbers = ("dormant_fraction", "connectance", "richness", "persistence")
    if (columns := _complete(runs, *numbers, *_CUES)) is None:
        return None
    fraction, connectance, richness, response, induction, termination = columns
    pairs = induction + " " + termination
    terms = {"fraction": [fraction], "connectance": [connectance], "richness": [richness]}
    terms["cues"] = [(pairs == pair) * 1.0 for pair in np.unique(pairs)[1:]]
    return _with_interactions(terms, response) if terms["cues"] else None


def _with_interactions(terms: dict[str, list[Vector]], response: Vector) -> dict[str, Any] | None:
    interactions = {
        f"{first}:{second}": [one * other for one in terms[first] for other in terms[second]]
        for first, second in combinations(terms, 2)
    }
    return sequential_anova(terms | interactions, response)


def _paths(runs: Runs, predictors: list[str], response: str) -> dict[str, Any] | None:
    if (columns := _complete(runs, *predictors, *_MEDIATORS.values(), response)) is None:
        return None
    *causes, connectivity, per_capita, outcome = columns
    for name in ("connectance", "richness"):
        causes[predictors.index(name)] /= np.nanmax(runs[name]) or 1
    whole, total = fit([*causes, connectivity, per_capita], outcome), fit(causes, outcome)
    if whole is None or total is None or not total.spare:
        return None
    indirect = {}
    for name, mediator, onward in zip(
        _MEDIATORS, (connectivity, per_capita), whole.slopes[-2:], strict=True
    ):
        towards: LinearFit | None = fit(causes, mediator)
        assert towards is not None  # it has the predictors of `total`
        indirect[name] = towards.slopes * onward
    effects = {"direct": whole.slopes, **indirect, "total": total.slopes}
    effects["total_se"] = total.robust_errors
    return {
        predictor: {name: float(values[index]) for name, values in effects.items()}
        | {"runs": len(outcome)}
        for index, predictor in enumerate(predictors)
    }


def _cue_slopes(runs: Runs) -> dict[str, dict[str, float | None]] | None:
    """Each cue's slope through one shared point, so that slopes alone rank the cues."""
    if (columns := _complete(runs, "dormant_fraction", "persistence", *_CUES)) is None:
        return None
    fraction, response, *cues = columns
    groups = {
        (role.removesuffix("_cue"), cue): (fraction[words == cue], response[words == cue])
        for role, words in zip(_CUES, cues, strict=True)
        for cue in dict.fromkeys(words)
    }
    lines = [_line(group) for group in groups.values()]
    if None in lines:
        return None
    shared = np.mean([line["at_tenth"] for line in lines if line])
    slopes: dict[str, dict[str, float | None]] = {}
    for (role, cue), (own_fraction, own_response) in groups.items():
        run = own_fraction - LEAST_FRACTION
        slopes.setdefault(role, {})[cue] = float(run @ (own_response - shared) / (run @ run))
    return slopes


def effects_table(summary: Mapping[str, Any]) -> Columns:
    """The paths, as a row for each model, response and predictor."""
    rows = [
        {"model": model, "response": response, "predictor": predictor, **effects}
        for model, responses in summary["paths"].items()
        for response, predictors in responses.items()
        for predictor, effects in (predictors or {}).items()
    ]
    headings = (
        "model",
        "response",
        "predictor",
        "direct",
        *_MEDIATORS,
        "total",
        "total_se",
        "runs",
    )
    return rows_to_columns(rows, headings)


def conclusion(summary: Mapping[str, Any]) -> str:
    """The main findings, in words."""
    runs, line, rank = counted(summary["runs"], "run"), summary["line"], summary["spearman"]
    if line is None:
        return f"These {runs} are too few, or too alike, to relate persistence to dormancy."
    said = [
        f"Over {counted(line['runs'], 'run')}, the least-squares line puts persistence at "
        f"{line['at_tenth']:.2f} when a tenth of the species are dormant, and at "
        f"{line['at_tenth'] + 0.9 * line['slope']:.2f} when all are: a slope of "
        f"{line['slope']:.2f}."
    ]
    if rank is not None:
        said.append(f"Spearman's rho is {rank['rho']:.2f} (p = {rank['p']:.2g}).")
    if others := summary["line_without_dormancy"]:
        said.append(f"For the species without dormancy the slope is {others['slope']:.2f}.")
    whole = summary["paths"]["fraction"]["persistence"]
    if whole and (used := whole["richness"]["runs"]) < 0.9 * line["runs"]:
        said.append(
            f"The paths rest on only the {counted(used, 'run')} with no blank, which leaves out "
            "webs that lost every consumer."
        )
    for role, slopes in (summary["cue_slopes"] or {}).items():
        if len(slopes) > 1:
            ranked = sorted(slopes.items(), key=lambda item: -item[1])
            each = ", ".join(f"{cue} {slope:.2f}" for cue, slope in ranked)
            said.append(f"By {role} cue, the slopes are: {each}.")
    if summary["cue_slopes"]:
        said.append("Runs of one web under several cues are not independent, so p is too small.")
    return " ".join(said)
