"""`analyze tipping`: how much lasting stress a community bears, in equations and as individuals."""

from typing import Any

import numpy as np

from meanfield.arrays import Flags, Vector
from networks.errors import InputError
from scenarios.experiments.players import CompiledPlayer
from scenarios.experiments.risk import thresholds
from scenarios.experiments.risk.gap import judge_gap
from scenarios.experiments.risk.honesty import qualified
from scenarios.experiments.risk.stress import Stress
from scenarios.experiments.risk.thresholds import Thresholds
from scenarios.experiments.risk.tipping_words import tipping_words
from scenarios.scenario import Scenario
from scenarios.statistics import Running, share_interval
from scenarios.systems.system import Doubts, Findings, System
from scenarios.threads import Baton, core_count, in_threads

_REPLICATES, _COMMUNITIES = 100, 100
_HEADINGS = {"meanfield": "kept_by_meanfield", "individuals": "kept_by_individuals"}
_BLURRED = 100 * thresholds.PRECISION
_SET_ASIDE = "The scenario's own perturbations were set aside."
_ONE_RUN = (
    "The mean field meets only one run of good and bad years, and its levels depend on which."
)
_MIDDLE_90 = (0.05, 0.95)


def tipping(scenario: Scenario) -> Findings:
    """The first loss, the order of loss, the collapse and the recovery."""
    notes: list[str] = []
    caveats = [_SET_ASIDE] if scenario.community.document.perturbation else []
    scenario = scenario.set({"perturbation": None})
    community, options = scenario.community, scenario.community.document.analysis
    community.require_playable()
    stress, present = Stress.of(community), community.by_species(community.initial) > 0
    if not present.any():
        raise InputError(
            "initial: every species starts at 0, so there is nothing to put under stress."
        )
    doubts = community.doubts(options.given("communities", _COMMUNITIES))
    grid = np.linspace(0, 1, options.points).round(12)
    replicates = options.given("replicates", _REPLICATES)
    found = Thresholds.sought(community, stress, present, grid)
    losses, half, collapse = found.firsts()
    by_species = np.full((2, len(present)), np.nan)
    by_species[:, present] = stress.level(np.array([losses, found.returns()]))
    curve = {
        "level": stress.level(grid),
        "meanfield": found.persistence[np.isin(found.shares, grid)],
    }
    curve |= _individuals(scenario, stress, curve["level"], present, replicates, notes)
    half_of_individuals = _half_way(grid, curve["individuals"])
    half_interval = _half_interval(grid, curve["low"], curve["high"])
    first_loss, is_random = np.fmin.reduce(losses), stress.is_random_on(community)
    caveats += [_ONE_RUN] * is_random
    gap = judge_gap(community, stress, present, half, half_of_individuals, half_interval, is_random)
    summary: dict[str, Any] = {
        **{"key": stress.key, "species": stress.species, "change": stress.change},
        **{"from": stress.start, "to": stress.end, "replicates": replicates},
        "first_loss": stress.level(first_loss),
        "collapse": stress.level(collapse),
        "recovery": stress.level(_recovery(community, stress, collapse)),
        "loss_level": community.named(by_species[0]),
        "monotone": bool(np.isnan(by_species[1]).all()),
        "return_level": {k: v for k, v in community.named(by_species[1]).items() if v is not None},
        "absent": np.array(scenario.species)[~present],
        "curve": [_point(curve, index) for index in range(len(grid))],
        "half_lost": {
            "meanfield": stress.level(half),
            "individuals": stress.level(half_of_individuals),
        },
        "half_lost_interval": _levels(stress, half_interval) if replicates else None,
        "margin": (half - half_of_individuals) * abs(stress.end - stress.start)
        if gap == "shown"
        else None,
        "collapse_range": _collapse_range(doubts, stress),
        "collapse_range_basis": doubts.basis if doubts else None,
        "communities": doubts.number if doubts else None,
    }
    if 0 < first_loss < _BLURRED:
        notes.append(
            "The first loss is too near the start of so wide a range to be placed well. Bring "
            "analysis.to nearer."
        )
    order = np.argsort(stress.way * by_species[0], kind="stable")
    species = {"species": scenario.species, "group": community.roster.groups, "present": present}
    species |= {"loss_level": by_species[0], "return_level": by_species[1]}
    changes = np.append(True, np.diff(found.persistence) != 0)
    changes[-1] = True
    tables = {
        "curve": {_HEADINGS.get(key, key): values for key, values in curve.items()},
        "species": {heading: np.array(values)[order] for heading, values in species.items()},
        "meanfield": {
            "level": stress.level(found.shares[changes]),
            "persistence": found.persistence[changes],
        },
    }
    words = tipping_words(community, stress, summary, tables["species"], gap)
    return qualified(community, summary, words, tables, notes, caveats)


def _individuals(
    scenario: Scenario,
    stress: Stress,
    levels: Vector,
    present: Flags,
    replicates: int,
    notes: list[str],
) -> dict[str, Vector]:
    """Every level has the same random streams, which smooths the curve."""
    columns = {
        key: np.full(len(levels), np.nan)
        for key in ("individuals", "low", "high", "collapse_probability")
    }
    if not replicates:
        return columns
    times = np.array([0, scenario.duration])
    players = [
        CompiledPlayer(scenario.set({"perturbation": [stress.press(x)]}), times) for x in levels
    ]
    notes += players[0].notes

    def play(job: int, baton: Baton) -> float:
        replicate, point = divmod(job, len(levels))
        with players[point].started(
            replicate, under=f"with {stress.words} at {levels[point]:.4g}"
        ) as run:
            baton.play(run)
            return float((scenario.community.by_species(run.records[-1])[present] > 0).mean())

    tallies = [Running() for _ in levels]
    played = in_threads(
        play, range(replicates * len(levels)), players[0].workers, "Playing each level"
    )
    for job, persistence in enumerate(played):
        tallies[job % len(levels)].add(np.array([persistence, persistence == 0]))
    for point, tally in enumerate(tallies):
        mean, collapsed = np.clip(tally.mean, 0, 1).round(12)
        low, high = share_interval(mean, tally.variance[0], replicates, int(present.sum()))
        for key, value in zip(columns, (mean, low, high, collapsed), strict=True):
            columns[key][point] = value
    return columns


def _point(curve: dict[str, Vector], index: int) -> dict[str, Any]:
    point: dict[str, Any] = {key: values[index] for key, values in curve.items()}
    interval = point.pop("low"), point.pop("high")
    return point | {"interval": None if np.isnan(interval[0]) else interval}


def _half_way(shares: Vector, persistence: Vector) -> float:
    """Where a curve first falls to a half, between its points."""
    if not (fallen := persistence <= 0.5).any():
        return np.nan
    pair = np.maximum(fallen.argmax() - np.arange(2), 0)
    return float(np.interp(0.5, persistence[pair], shares[pair]))


def _half_interval(shares: Vector, low: Vector, high: Vector) -> Vector:
    """The points on either side. A line between two would claim a shape that was never seen."""
    perhaps, surely = low <= 0.5, high <= 0.5
    points = [int(perhaps.argmax()) - 1, int(surely.argmax())]
    return np.where([points[0] >= 0, bool(surely.any())], shares[points], np.nan)


def _levels(stress: Stress, shares: Vector) -> Vector:
    """The ends of an interval, with the smaller level first."""
    return np.asarray(stress.level(shares))[:: int(stress.way)]


def _recovery(community: System, stress: Stress, collapse: float) -> float:
    def seek(_: int, baton: Baton) -> float:
        unstressed, _mean = stress.outcome(community, stress.neutral, baton)
        start = community.document.analysis.reintroduce * unstressed
        return thresholds.recovery(community, stress, collapse, start, baton)

    return np.nan if np.isnan(collapse) else next(in_threads(seek, [0], 1, "Seeking recovery"))


def _collapse_range(doubts: Doubts | None, stress: Stress) -> Vector | None:
    if doubts is None:
        return None

    def collapse(number: int, baton: Baton) -> float:
        return thresholds.collapse_of(doubts.community(number), stress, baton)

    shares = np.sort(
        list(in_threads(collapse, range(doubts.number), core_count(), "Varying the rates"))
    )
    with np.errstate(invalid="ignore"):  # an end is unknown if it lies among those that never fell
        ends = np.quantile(shares, _MIDDLE_90) if doubts.basis == "draws" else shares
        return _levels(stress, ends)
