"""The thesis's figures played again, and its watershed put to finite populations."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import pandas as pd

from ecoduet.studies.claims import Claim
from ecoduet.studies.context import StudyContext
from ecoduet.studies.mutualism import pairs, recovery
from ecoduet.studies.mutualism.experiments import EXPERIMENTS, Experiment
from ecoduet.studies.mutualism.runs import THESIS, course_table, play
from scenarios.findings import Findings


@dataclass(frozen=True)
class Size:
    """The thesis shows one run of each experiment, so both sizes have all of its design."""

    replicates: int
    """Of each experiment, under each scheme."""
    followed: int
    """Those of them that are followed to their fate."""
    depleted: int
    """Runs at each scale of a depleted web."""
    scales: Sequence[float]
    thesis_scales: Sequence[float]
    crossings: int
    """Runs from each start near the pair's saddle."""
    multiples_of_saddle: Sequence[float]
    watershed_points: int
    """On each side of the saddle."""
    experiments: Sequence[Experiment] = EXPERIMENTS


QUICK = Size(
    replicates=40,
    followed=20,
    depleted=500,
    scales=(0.125, 0.25, 0.5, 1, 2, 4, 8, 16),
    thesis_scales=(1 / 64, 1 / 16, 1 / 8, 1 / 4, 1),
    crossings=40,
    multiples_of_saddle=(0.7, 0.8, 0.97, 1.03, 1.2, 1.3),
    watershed_points=6,
)
FULL = replace(
    QUICK,
    replicates=400,
    followed=200,
    depleted=2000,
    thesis_scales=(1 / 64, 1 / 32, 1 / 16, 1 / 8, 1 / 4, 1 / 2, 1),
    crossings=400,
    watershed_points=12,
)

_CAVEATS = [
    "All these communities are fictional.",
    "Values marked ≈ were read from the thesis's figures, each of which shows one run.",
    "Brackets after a median span 95% of single runs; after a share, they are its 95% interval.",
    "The thesis fixes only births minus deaths. Risks under 'birth_death' rest on our split of "
    "them, and would change with another.",
]


def reproduce(context: StudyContext) -> tuple[list[Claim], Findings]:
    """The pairs' geometry, each figure's run, and then recovery among individuals."""
    size = FULL if context.full else QUICK
    points = pairs.fixed_points()
    curve, exponent = pairs.watershed(size.watershed_points)
    claims = [*pairs.fixed_point_claims(points), *pairs.watershed_claims(curve, exponent)]

    played, courses = {}, []
    for experiment in size.experiments:
        title, scenario = experiment.title, experiment.scenario()
        own = play(context, title, scenario, size.replicates, experiment.until, size.followed)
        played[title] = own
        claims += [statement.judge(title, own, played) for statement in experiment.statements]
        courses.append(course_table(own).assign(experiment=title))

    [saddle] = pairs.states(points, "Figure 2.6", "saddle")
    crossings = recovery.crossings(context, saddle, size.multiples_of_saddle, size.crossings)
    series, illustrative = recovery.depletion(
        context, recovery.ILLUSTRATIVE, size.scales, size.depleted, quiet=(THESIS, "net_rate")
    )
    slow_series, slow = recovery.depletion(
        context, recovery.THESIS_RATES, size.thesis_scales, size.depleted // 2
    )
    claims += [*recovery.crossing_claims(crossings), recovery.collapse_claim(illustrative)]
    claims += [series.as_claim(), slow_series.as_claim()]

    summary = {
        "experiments": [
            {"title": own.title, "topic": own.topic, "about": own.about} for own in size.experiments
        ],
        "replicates": size.replicates,
        "watershed_exponent": exponent,
        "finite_populations": series.summary(),
        "finite_populations_thesis_rates": slow_series.summary(),
    }
    tables = {
        "courses": pd.concat(courses).set_index("experiment").reset_index(),
        "fixed_points": points,
        "watershed": curve,
        "crossings": crossings,
        "recovery": pd.concat([illustrative, slow], ignore_index=True),
        "finite_populations": series.table(),
    }
    conclusion = (
        f"{series.sentence} Reliably means in over {series.threshold:.0%} of runs, and those rates "
        f"are illustrative. With the thesis's own rates it {slow_series.answer}."
    )
    return claims, Findings(summary, conclusion, tables, caveats=_CAVEATS)
