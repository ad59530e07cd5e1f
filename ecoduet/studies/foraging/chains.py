"""Food chains, whose foragers choose only how active to be."""

from collections.abc import Sequence

import pandas as pd

from ecoduet.studies.claims import Claim, judged
from ecoduet.studies.context import StudyContext
from ecoduet.studies.foraging.parts import MAIN_WAYS, Part, but, cases, every_run, figures

_COURSE = ["behaviour", "time", "species", "abundance"]
_ROOT = {
    "equilibria.1.stability": "stability",
    "equilibria.1.eigenvalues.1": "leading_eigenvalue",
    "equilibria.1.effort.grazer.plant": "activity",
}
_START = "initial.active.prey"


def three_levels(context: StudyContext) -> Part:
    """The local stability of a plant, a grazer and a carnivore."""
    design = {"scenario": "wary-grazer", "analysis": "equilibria", "cases": cases(MAIN_WAYS)}
    runs = every_run(context.sweep("A chain's equilibria", design))
    roots = runs.reindex(columns=["case", *_ROOT]).rename(columns={"case": "behaviour", **_ROOT})
    design |= {"analysis": "contrast", "cases": cases(["adaptive"]), "tables": ["courses"]}
    courses = context.sweep("A chain's cycles", design).tables["analysis_courses"]
    claims, remains = judge_equilibria(roots)
    tables = {"chain": roots, "chain_courses": _shown(courses, courses["time"] >= 1500)}
    return Part(claims, tables, {"a stable chain": remains})


def judge_equilibria(roots: pd.DataFrame) -> tuple[list[Claim], bool]:
    """The claims, and whether the effect remains against the structural control."""
    by_way = {row["behaviour"]: row for row in roots.to_dict("records")}
    stable = {way: root["stability"] == "stable" for way, root in by_way.items()}
    unstable = {way: root["stability"] in ("saddle", "unstable") for way, root in by_way.items()}
    said = {
        way: "No equilibrium was found"
        if pd.isna(root["stability"])
        else f"Leading eigenvalue {root['leading_eigenvalue']:+.3f}, "
        f"at an activity of {root['activity']:.2f}"
        for way, root in by_way.items()
    }
    remains = stable["adaptive"] and not stable["structural"]
    return [
        judged(
            "Chain: adaptive activity gives a stable equilibrium",
            "Locally stable (Abrams 1984)",
            said["adaptive"],
            stable["adaptive"],
            "every eigenvalue has a negative real part",
        ),
        judged(
            "Chain: fixed activity can be unstable",
            "Cycles or chaos (Hastings and Powell 1991)",
            said["generalist"],
            unstable["generalist"],
            "the generalist's has a positive one",
        ),
        but("only the adaptive chain is stable", remains, said["structural"]),
    ], remains


def two_levels(context: StudyContext, starts: Sequence[float]) -> Part:
    """Lotka and Volterra's cycles, whose troughs deepen the further out they start."""
    design = {
        "scenario": "resting-predator",
        "analysis": "contrast",
        "tables": ["courses"],
        "vary": {_START: list(starts)},
    }
    found = context.sweep("Cycles of a pair", design)
    runs, courses = every_run(found), found.tables["analysis_courses"]
    troughs = pd.DataFrame(
        {"starting_prey": runs[_START], **{way: runs[f"{way}.minimum.prey"] for way in MAIN_WAYS}}
    )
    prey = courses[(courses["behaviour"] == "adaptive") & (courses["species"] == "prey")]
    troughs["adaptive_crash"] = runs[_START].map(prey.groupby(_START)["abundance"].min())
    troughs["mean_activity"] = runs["adaptive.mean_effort.predator.prey"]
    claims, remains = judge_troughs(troughs)
    early = (courses[_START] == starts[0]) & (courses["time"] <= 60)
    tables = {"troughs": troughs, "pair_courses": _shown(courses, early)}
    return Part(claims, tables, {"a floor under cycles": remains})


def judge_troughs(troughs: pd.DataFrame) -> tuple[list[Claim], bool]:
    """A floor is higher than the control's troughs, and stays put wherever the prey start."""
    own = troughs["adaptive"]
    level = own.max() < 2 * own.min()
    floor = {way: bool(level and (own >= 2 * troughs[way]).all()) for way in MAIN_WAYS[1:]}
    said = {way: figures(troughs[way], ".2g") for way in MAIN_WAYS}
    return [
        judged(
            "Pair: adaptive activity puts a floor under Lotka–Volterra cycles",
            "A lower limit to the oscillations (Křivan 2007)",
            f"From {figures(troughs['starting_prey'], 'g')} prey, troughs settle at "
            f"{said['adaptive']}, after crashes to {figures(troughs['adaptive_crash'], '.2g')}; "
            f"generalist {said['generalist']}",
            floor["generalist"],
            "settled troughs are at least twice the generalist's, and within twofold of each other",
        ),
        but("the floor remains", floor["structural"], f"Its troughs are {said['structural']}"),
    ], floor["structural"]


def _shown(courses: pd.DataFrame, chosen: "pd.Series[bool]") -> pd.DataFrame:
    return courses.loc[chosen & courses["behaviour"].isin(MAIN_WAYS), _COURSE]
