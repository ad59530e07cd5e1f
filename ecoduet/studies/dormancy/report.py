"""The report on dormancy in food webs."""

from collections.abc import Iterator

import pandas as pd

from ecoduet.studies.dormancy import figures
from ecoduet.studies.dormancy.cues import CAPACITIES, CUES
from ecoduet.studies.dormancy.treatments import WINTER, of_cues
from ecoduet.studies.report_sections import Section, finite_populations
from ecoduet_core.wording import counted
from scenarios.experiments.reports import Report

TITLE = "Dormancy and the stability of food webs"
SOURCE = (
    "Urbani Reininger, P. Y. (2017). El rol de la dormancia en la estabilidad las redes tróficas. "
    "Doctoral thesis, Universidad de Chile."
)

main_figure = figures.persistence_figure

_PATHS = {
    "fraction": "effects of dormancy and of the web's complexity",
    "centrality": "effects of where the dormant species sit",
}


def sections(report: Report) -> Iterator[Section]:
    """The thesis's chapters, two cautions, and individuals."""
    survivors = report.tables["without_dormancy"]
    yield _winter(report)
    yield _paths(report)
    yield _cues(report)
    yield Section(
        "Who survives without dormancy",
        "The thesis asks whether species without dormancy gain from those that have it. Its "
        "measure pools producers and consumers, which are counted apart here. If one group always "
        "survives and the other never does, the measure is only the share of producers among the "
        "species without dormancy. Giving dormancy to species high in the web then raises it, "
        "though no species is helped.",
        tables={"Species without dormancy, summed over runs, and those left at the end": survivors},
    )
    yield Section(
        "Have the webs settled?",
        f"The thesis stops after {report.summary['years']:g} years, when it says that every run "
        "had reached a fixed point or a cycle. If so, running the same webs for longer would lose "
        "no more species, and it would matter little how rare a species must be to count as "
        "extinct.",
        [figures.settling_figure(report)],
        {"Mean persistence, and its slope with the 95% interval": report.tables["settling"]},
    )
    yield _individuals(report)


def _winter(report: Report) -> Section:
    summary = report.summary
    ancova = [{"term": term, **row} for term, row in (summary["winter"]["ancova"] or {}).items()]
    return Section(
        "Dormancy and winter",
        f"Each of {counted(summary['winter']['runs'], 'niche web')} has a share f of its species, "
        "between a tenth and all, that lay resting eggs in spring. Persistence is the share of "
        f"species left after {summary['years']:g} years of the equations. The same webs are played "
        "with the thesis's winter and with none. Each dot is a web, and lines are least squares."
        "\n\nIn the table of claims, brackets are 95% intervals over webs. A claim marked "
        "undecided was not shown, but neither was it ruled out, and more webs might show it.",
        [figures.persistence_figure(report)],
        {"Analysis of covariance, with winter": pd.DataFrame(ancova)} if ancova else {},
    )


def _paths(report: Report) -> Section:
    effects = report.tables["effects"]
    used = (
        f"they use from {effects['runs'].min():,} to {effects['runs'].max():,} of the "
        f"{counted(len(figures.runs_of(report, WINTER)), 'web')}"
        if len(effects)
        else "too few webs were left to estimate them"
    )
    return Section(
        "Path coefficients",
        "A total effect is the sum of a direct one and of two that pass through the web's "
        "effective connectivity, whole and per capita. Connectance and richness are divided by "
        "their greatest values; the thesis does not say how it scaled them, so only their signs "
        "are judged. A ratio is the mean centrality of the dormant species over that of all.\n\n"
        "Paths leave out webs in which nothing is eaten at the end, and those for species without "
        f"dormancy also leave out webs where all are dormant: {used}.",
        [
            figures.paths_figure(report, model, headline)
            for model, headline in _PATHS.items()
            if (effects["model"] == model).any()
        ],
        {"Every path": effects},
    )


def _cues(report: Report) -> Section:
    slopes = report.tables["cue_slopes"]
    overall, by_kind = (slopes[slopes["richness"].isna() == pooled] for pooled in (True, False))
    by_cue = overall.pivot(index=["carrying_capacity", "role"], columns="cue", values="slope")
    consumers = pd.concat(
        {
            capacity: figures.runs_of(report, of_cues(capacity))
            .groupby("termination_cue")["consumer_persistence"]
            .mean()
            for capacity in CAPACITIES
        },
        names=["carrying_capacity"],
    ).unstack()[list(CUES)]
    return Section(
        "Cues",
        "The season, predators, crowding or food can start the laying of eggs (induction), and "
        f"their hatching (termination). Each of {counted(int(overall['webs'].max()), 'web')} meets "
        "all 16 pairs, at two carrying capacities (K), since the thesis gives none. It played only "
        "nine or ten of the pairs itself.\n\nAs in the thesis, every cue's line is "
        "drawn through one shared point at f = 0.1, so a steeper line means more species kept. A "
        "ranking is judged by differences within webs, and the table of claims shows the one that "
        f"decides it. Each point here rests on {counted(int(by_kind['webs'].max()), 'web')} at "
        "most, and carries their luck: compare cues at one connectance, not along a line.",
        [figures.cues_figure(report, capacity) for capacity in CAPACITIES],
        {
            "Slopes over all webs, by cue": by_cue[list(CUES)].reset_index(),
            "The share of consumers that persist, by termination cue": consumers.reset_index(),
        },
    )


def _individuals(report: Report) -> Section:
    webs = report.tables["paired_webs"]["seed"].nunique()
    return finite_populations(
        report,
        f"Each of {counted(webs, 'web')} of the scenario thesis-lake is played twice at each size: "
        "with a tenth of its species dormant, and with all. The statistic is how many more species "
        "the second keeps, with Student's interval over webs, which are taken to differ by at "
        "least one species. It must exceed one species, since no number of runs could show a gain "
        "to be exactly 0.\n\nAn individual is an equal parcel of biomass in every species. Each "
        "species starts with about a tenth of a producer's carrying capacity, but at least one "
        "individual, and a dormant one also with eggs of five times that capacity. This cannot "
        "decide what happens between the two fractions, in webs of other sizes or over longer "
        "times, nor where large species are few.",
        [figures.pairs_figure(report)],
    )
