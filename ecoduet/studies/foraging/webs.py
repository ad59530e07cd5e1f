"""Complexity and persistence, in generated food webs."""

from collections.abc import Mapping
from math import ceil
from typing import Any

import pandas as pd

from ecoduet.studies.claims import Claim, judged
from ecoduet.studies.context import StudyContext
from ecoduet.studies.estimates import Estimate, between_samples, share, within_pairs
from ecoduet.studies.foraging.parts import MAIN_WAYS, Part, but, figures

_MOST_AT_A_POINT = 25  # webs of each connectance: about a second's work

_CASCADE = {"analysis.connectances": [0.1, 0.25, 0.45]}
MODELS: dict[str, dict[str, Any]] = {
    "fast": _CASCADE | {"parameters.adaptation_rate": 0.25},
    "slow": _CASCADE | {"parameters.adaptation_rate": 0.0025},
    # Here only producers grow by themselves, where in the cascade webs every species does.
    "niche": {
        "duration": 5000,
        "record_every": 50,
        "network.generator": "niche",
        "parameters.growth_rate": {"producers": [0.5, 1]},
        "parameters.death_rate": {"consumers": [0, 0.01]},
        "parameters.self_limitation": {"producers": 1, "consumers": 0.1},
        "analysis.connectances": [0.1, 0.2, 0.35],
    },
}
"""As changes to `complex-webs`. `fast` and `slow` draw the same webs."""


def complex_webs(context: StudyContext, cascade_webs: int, niche_webs: int) -> Part:
    """So many webs at each connectance, each with adaptive foragers and with two controls."""
    counts = {"fast": cascade_webs, "slow": cascade_webs, "niche": niche_webs}
    webs = {model: _play(context, model, count) for model, count in counts.items()}
    of_cascade, in_cascade = judge_cascade(webs["fast"], webs["slow"])
    of_niche, in_niche = judge_niche(webs["niche"])
    return Part(
        of_cascade + of_niche,
        {"webs": pd.DataFrame(_shares(webs))},
        {"more intact cascade webs": in_cascade, "more intact niche webs": in_niche},
    )


def _play(context: StudyContext, model: str, count: int) -> pd.DataFrame:
    """A row for each web that was solved, with its persistence in each way."""
    points = ceil(count / _MOST_AT_A_POINT)
    design = {
        "scenario": "complex-webs",
        "analysis": "complexity",
        "tables": ["webs"],
        "set": MODELS[model] | {"analysis.communities": ceil(count / points)},
        "vary": {"seed": context.seeds(points)},
    }
    webs = context.sweep(f"Webs: {model}", design).tables["analysis_webs"]
    return webs.dropna(subset=list(MAIN_WAYS))


def _intact(webs: pd.DataFrame, way: str) -> list["pd.Series[bool]"]:
    """By rising connectance, whether each web kept every species."""
    return [own[way] == 1 for _, own in webs.groupby("connectance")]


def _trend(webs: pd.DataFrame, way: str) -> Estimate:
    sparsest, *_, densest = _intact(webs, way)
    return between_samples(densest.sum(), len(densest), sparsest.sum(), len(sparsest))


def _course(webs: pd.DataFrame, way: str) -> str:
    shares = figures(own.mean() for own in _intact(webs, way))
    return f"{shares} intact; densest less sparsest {_trend(webs, way)}"


def _gains(webs: pd.DataFrame, control: str) -> tuple[list[Estimate], str]:
    """By connectance, how many more of the same webs adapting keeps intact; and that in words."""
    gains = list(map(within_pairs, _intact(webs, "adaptive"), _intact(webs, control)))
    return gains, f"Adapting adds {', '.join(map(str, gains))}"


def _helps(name: str, webs: pd.DataFrame, published: str) -> Claim:
    gains, said = _gains(webs, "generalist")
    at = figures(sorted(set(webs["connectance"])), "g")
    return judged(
        f"{name} webs: adaptation keeps more of them intact",
        published,
        f"{said} to the generalists' share, at C = {at}",
        all(gain.low > 0 for gain in gains),
        "the 95% interval is above 0 at every connectance",
        refuted=any(gain.high <= 0 for gain in gains),
    )


def _falls(claim: str, published: str, webs: pd.DataFrame, way: str) -> Claim:
    trend, rule = _trend(webs, way), "the 95% interval is below 0"
    return judged(claim, published, _course(webs, way), trend.high < 0, rule, trend.low >= 0)


def _but(name: str, webs: pd.DataFrame) -> tuple[Claim, bool]:
    gains, said = _gains(webs, "structural")
    remains = all(gain.low > 0 for gain in gains)
    shares = figures(own.mean() for own in _intact(webs, "structural"))
    return but(f"more {name} webs stay intact", remains, f"{said} to its {shares}"), remains


def judge_cascade(fast: pd.DataFrame, slow: pd.DataFrame) -> tuple[list[Claim], bool]:
    """The claims, and whether the effect remains against the structural control."""
    structural, remains = _but("cascade", fast)
    return [
        _falls(
            "Cascade webs: without adaptation, complexity destabilises",
            "A negative relation (May 1972)",
            fast,
            "generalist",
        ),
        _helps("Cascade", fast, "Greater persistence (Kondoh 2003)"),
        judged(
            "Cascade webs: with fast adaptation, complexity stabilises",
            "The relation turns positive (Kondoh 2003)",
            _course(fast, "adaptive"),
            _trend(fast, "adaptive").low > 0,
            "the 95% interval is above 0",
            refuted=_trend(fast, "adaptive").high <= 0,
        ),
        _falls(
            "Cascade webs: with slow adaptation, it still destabilises",
            "The relation stays negative (Kondoh 2003)",
            slow,
            "adaptive",
        ),
        structural,
    ], remains


def judge_niche(webs: pd.DataFrame) -> tuple[list[Claim], bool]:
    """The claims, and whether the effect remains against the structural control."""
    structural, remains = _but("niche", webs)
    return [
        _helps("Niche", webs, "It stabilises other models too (Brose et al. 2003)"),
        _falls(
            "Niche webs: adaptation does not reverse the trend",
            "The relation stays negative (Brose et al. 2003)",
            webs,
            "adaptive",
        ),
        structural,
    ], remains


def _shares(webs: Mapping[str, pd.DataFrame]) -> list[dict[str, Any]]:
    rows = []
    for model, drawn in webs.items():
        for way in MAIN_WAYS:
            for connectance, own in drawn.groupby("connectance")[way]:
                intact, low, high = share((own == 1).sum(), len(own))
                rows.append(
                    {"model": model, "behaviour": way, "connectance": connectance, "webs": len(own)}
                    | {"all_persist": intact, "low": low, "high": high, "persistence": own.mean()}
                )
    return rows
