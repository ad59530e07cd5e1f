"""The modules of the Benguela food web, along a gradient of productivity (section 4.4)."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ecoduet.studies.claims import Claim, judged, unpublished
from ecoduet.studies.context import StudyContext
from ecoduet.studies.intraguild.settings import CAPTURE_EXPONENTS, PRODUCTIVITIES
from ecoduet_core.arrays import Vector
from ecoduet_core.errors import InputError, listing
from ecoduet_core.wording import counted
from scenarios.experiments.analyzing import analyze
from scenarios.experiments.reports import notes_silenced
from scenarios.scenario import Scenario

GRADIENT = [float(f"1e{power}") for power in range(-7, 5)]

_VISIBLE = 0.01
"""The thesis reads its trends from a figure of shares, which would show no smaller change."""
_JUDGED_AT = 2.0  # φ; the others have a claim of their own
_MODULES, _PRODUCTIVE = 588, 553
"""The marks of cheddar's web: its modules, and how many meet μ₁ by default if masses are in kg."""


def rises(shares: Vector) -> bool:
    """It ends visibly higher, and is never visibly below an earlier value."""
    fall = np.maximum.accumulate(shares) - shares
    return bool(shares[-1] - shares[0] >= _VISIBLE and fall.max() < _VISIBLE)


def falls(shares: Vector) -> bool:
    """The reverse."""
    return rises(shares[::-1])


def peaks(shares: Vector) -> bool:
    """It rises to its highest, and then falls."""
    top = int(shares.argmax())
    return rises(shares[: top + 1]) and falls(shares[top:])


class _Trend(NamedTuple):
    column: str
    subject: str
    shape: Callable[[Vector], bool]


_TRENDS = (
    _Trend("consumer_into_resource", "μ₁, the consumer's invasion of the resource,", rises),
    _Trend("predator_into_resource", "μ₂, the predator's invasion of the resource,", rises),
    _Trend("predator_rate_positive", "μ₃, a positive rate for the rare predator,", rises),
    _Trend("consumer_rate_positive", "μ₄, a positive rate for the rare consumer,", falls),
    _Trend("predator_into_consumer", "the predator's invasion of resource and consumer", rises),
    _Trend("consumer_into_predator", "the consumer's invasion of resource and predator", rises),
    _Trend("coexistence", "coexistence", peaks),
    _Trend("mutual_invasibility", "mutual invasibility", peaks),
)
_TOLERANCES: dict[Callable[[Vector], bool], str] = {
    rises: "it gains 1% of the modules, and never loses as many",
    falls: "it loses 1% of the modules, and never gains as many",
    peaks: "it gains 1% of the modules, and then loses as many",
}
_OF_CAPTURE = "Benguela: φ changes none of these trends"


def _title(trend: _Trend) -> str:
    when = "at middling" if trend.shape is peaks else "with"
    return f"Benguela: {trend.subject} {trend.shape.__name__} {when} productivity"


CLAIMS = [*map(_title, _TRENDS), _OF_CAPTURE]
"""Those that cannot be tested without the web."""


def inspect(web: Scenario) -> tuple[list[str], list[str]]:
    """Notes on the files, and a caveat if they are not the known web. Bad ones are refused."""
    with notes_silenced():
        found = analyze(web, "modules")
    modules, (living,) = found.summary["modules"], found.summary["counts"]["consumer_into_resource"]
    files = listing(list(web.files.used))
    if not modules:
        raise InputError(f"{files}: this web has no module of intraguild predation.")
    if (modules, living) == (_MODULES, _PRODUCTIVE):
        return found.notes, []
    how = (
        f"it has {counted(modules, 'module')}, not {_MODULES}"
        if modules != _MODULES
        else "its masses give other rates (they must be in kilograms)"
    )
    caveat = (
        f"The web in {files} is not Benguela as cheddar has it: {how}. The claims about Benguela "
        "were judged on the web that was given."
    )
    return [*found.notes, caveat], [caveat]


def scan(context: StudyContext, web: Scenario) -> pd.DataFrame:
    """The modules that meet each criterion, by dimension, φ and productivity."""
    varied = {"dimension": list(PRODUCTIVITIES), "capture_exponent": list(CAPTURE_EXPONENTS)}
    design: dict[str, Any] = {
        "scenario": web,
        "analysis": "modules",
        "tables": "counts",
        "set": {"analysis.productivities": GRADIENT},
        "vary": {f"parameters.{key}": values for key, values in varied.items()},
    }
    found = context.sweep("Scanning Benguela", design)
    table = found.tables["analysis_counts"].merge(found.runs[["point", "modules"]], on="point")
    table = table.drop(columns=["point", "engine", "seed"]).astype({"modules": int})
    return table.rename(columns=lambda heading: heading.removeprefix("parameters."))


def web_claims(counts: pd.DataFrame) -> Iterator[Claim]:
    """Each trend must hold in both dimensions. These are counts of a whole web, not samples."""
    curves = dict(iter(counts.groupby(["dimension", "capture_exponent"])))
    changed = []
    for trend in _TRENDS:
        shown = {
            place: trend.shape((own[trend.column] / own["modules"]).to_numpy())
            for place, own in curves.items()
        }
        obtained = [
            f"{dimension}D: {_course(curves[dimension, _JUDGED_AT], trend)}"
            for dimension in PRODUCTIVITIES
        ]
        yield judged(
            _title(trend),
            f"it {trend.shape.__name__}",
            f"{'; '.join(obtained)}, of {counts['modules'].iloc[0]:,}",
            all(shown[dimension, _JUDGED_AT] for dimension in PRODUCTIVITIES),
            f"{_TOLERANCES[trend.shape]}, at φ = {_JUDGED_AT:g}",
        )
        for dimension in PRODUCTIVITIES:
            usual = shown[dimension, _JUDGED_AT]
            if odd := [phi for phi in CAPTURE_EXPONENTS if shown[dimension, phi] != usual]:
                course = _course(curves[dimension, odd[0]], trend)
                words = trend.column.replace("_", " ")
                changed.append(f"{words} in {dimension}D ({course}, with φ = {odd[0]:g})")
    yield judged(
        _OF_CAPTURE,
        "no qualitative change",
        f"it changes {listing(changed)}" if changed else "it changes none",
        not changed,
        "each has the same verdict at every φ",
    )
    yield unpublished("Benguela: coexistence at the productivities of table 2", _at_table_2(counts))


def _course(curve: pd.DataFrame, trend: _Trend) -> str:
    counts = curve[trend.column].to_numpy()
    top = int(counts.argmax())
    if trend.shape is peaks and counts[top]:
        return f"at most {counts[top]}, at κ₀ = {curve['productivity'].iloc[top]:g}"
    ends = counts[[0, -1]]
    return " → ".join(
        map(str, (ends[0], counts[top], ends[1]) if counts[top] > max(ends) else ends)
    )


def _at_table_2(counts: pd.DataFrame) -> str:
    parts = []
    for dimension, (low, _, high) in PRODUCTIVITIES.items():
        own = counts[(counts["dimension"] == dimension) & counts["productivity"].between(low, high)]
        parts.append(f"{dimension}D ({low:g} to {high:g}): at most {own['coexistence'].max()}")
    return "; ".join(parts)
