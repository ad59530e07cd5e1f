"""`analyze viability`: the least size at which a community keeps what its equations keep."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from meanfield.arrays import Flags, Indices, Matrix, Vector
from networks.errors import InputError, listing
from scenarios.experiments.players import CompiledPlayer, MeanFieldPlayer
from scenarios.experiments.risk.extinction import fate
from scenarios.experiments.risk.honesty import ONLY_CHANCE, qualified
from scenarios.language.wording import counted, instant, percent, rounded
from scenarios.scenario import Scenario
from scenarios.statistics import wilson_interval
from scenarios.systems.system import Findings, rows_to_columns
from scenarios.threads import Baton, core_count, in_threads

_LEAST_REPLICATES, _LOSSES_EXPECTED = 1000, 50
_STRIDE, _PRECISION = 4.0, 1.02  # ratios between scales
_FADED, _GLIMPSES = 0.1, 201
_MOST_INDIVIDUALS, _MOST_TURNS = 1e13, 1e11


@dataclass(frozen=True)
class Trial:
    """The runs at one scale. They stop once it is sure to be too small."""

    scale: float
    runs: int
    failures: int
    losses: Indices
    """How often each species was the first to be lost."""
    founders: Vector

    def risks(self) -> tuple[float, float, float]:
        """The low end of the interval, the estimate, and the high end."""
        low, high = wilson_interval(self.failures, self.runs)
        return float(low), self.failures / self.runs, float(high)


class Search:
    """Tries scales, and remembers them."""

    def __init__(self, scenario: Scenario, replicates: int) -> None:
        self._scenario, self._replicates = scenario, replicates
        self._options, community = scenario.community.document.analysis, scenario.community
        self.trials: dict[float, Trial] = {}
        self.obstacle = f"at analysis.max_scale, {self._options.max_scale:g}"
        self._times = np.linspace(0, scenario.duration, _GLIMPSES)
        forecaster = MeanFieldPlayer(scenario, self._times)
        count = replicates if community.timeline.is_random else 1
        self._forecast, kept = np.zeros((len(forecaster.times), len(community.initial))), []
        for outcome in in_threads(
            forecaster.play, range(count), core_count(), "Solving the mean field"
        ):
            self._forecast = np.maximum(self._forecast, outcome.records)
            kept.append(community.by_species(outcome.records[-1]) > 0)
        self.kept: Flags = np.array(kept)
        """By the mean field; a row for each replicate, if their environments differ."""
        # A run in which the equations keep nothing cannot fail, and would pass for a success.
        self._telling = [run for run in range(replicates) if self.kept[run % count].any()]

    def best_course(self) -> Matrix:
        """Each species' greatest abundance in any replicate of the mean field, through time."""
        return np.array(list(map(self._scenario.community.by_species, self._forecast)))

    def bracket(self) -> None:
        """Go up until a scale is surely safe, and down until one is surely not."""
        ceiling, acceptable = self._options.max_scale, self._options.acceptable_risk
        scale = min(self._scenario.community.document.individuals.scale, ceiling)
        while (trial := self._tried(scale)) is None and not self.trials and scale > 1e-300:
            scale /= _STRIDE
        first = scale
        while trial and trial.risks()[2] > acceptable and scale < ceiling:
            trial = self._tried(scale := min(_tidy(scale * _STRIDE), ceiling))
        trial = self.trials.get(scale := first)
        while trial and trial.risks()[0] <= acceptable and trial.founders.any():
            trial = self._tried(scale := _tidy(scale / _STRIDE))

    def boundary(self, end: int) -> tuple[Trial | None, Trial | None]:
        """The greatest unsafe trial and the safe one above it, by this end of `Trial.risks`."""
        while True:
            tried = [self.trials[scale] for scale in sorted(self.trials)]
            unsafe = [
                trial for trial in tried if trial.risks()[end] > self._options.acceptable_risk
            ]
            below = unsafe[-1] if unsafe else None
            above = next((own for own in tried if not below or own.scale > below.scale), None)
            if not (below and above) or above.scale <= _PRECISION * below.scale:
                return below, above
            middle = _tidy(math.sqrt(below.scale * above.scale))
            if middle in self.trials or not self._tried(middle):
                return below, above

    def _tried(self, scale: float) -> Trial | None:
        scenario = self._scenario.set({"individuals.scale": scale})
        if (self._forecast * scenario.community.scales).max() > _MOST_INDIVIDUALS:
            self.obstacle = f"short of {scale:g}, where a species would pass 1e13 individuals"
            return None
        try:
            player = CompiledPlayer(scenario, self._times)
        except InputError:
            if not self.trials:
                raise
            player = None
        if (
            not player
            or player.turns(self._forecast, scenario.duration) * self._replicates > _MOST_TURNS
        ):
            self.obstacle = f"short of {scale:g}, where separate individuals are too many to play"
            return None
        self.trials[scale] = trial = self._played(player, scale)
        return trial

    def _played(self, player: CompiledPlayer, scale: float) -> Trial:
        def play(replicate: int, baton: Baton) -> Flags:
            # One that should have come, but was rounded away, is lost too.
            lost_at = np.nan_to_num(
                player.losses(replicate, baton), nan=player.times[-1], posinf=np.inf
            )
            lost_at[~self.kept[replicate % len(self.kept)]] = np.inf
            return np.asarray((lost_at < np.inf) & (lost_at == lost_at.min()))

        runs, failures, losses = 0, 0, np.zeros(self.kept.shape[1], np.int64)
        acceptable, most = self._options.acceptable_risk, len(self._telling)
        for first in in_threads(
            play, self._telling, player.workers, f"Trying a scale of {scale:g}"
        ):
            runs, failures, losses = runs + 1, failures + bool(first.any()), losses + first
            if first.any() and wilson_interval(failures, most)[0] > acceptable:
                break
        return Trial(scale, runs, failures, losses, player.community.by_species(player.founders))


def _tidy(scale: float) -> float:
    return float(f"{scale:.3g}")


def viability(scenario: Scenario) -> Findings:
    """The least `individuals.scale` with an acceptable risk of losing a species."""
    community, options = scenario.community, scenario.community.document.analysis
    community.require_playable()
    usual = max(_LEAST_REPLICATES, math.ceil(_LOSSES_EXPECTED / options.acceptable_risk))
    replicates = options.given("replicates", usual)
    if not replicates or wilson_interval(0, replicates)[1] > options.acceptable_risk:
        raise InputError(
            f"analysis.replicates: {replicates:,} runs cannot show a risk of "
            f"{options.acceptable_risk:g}; use about {usual:,}."
        )
    search = Search(scenario, replicates)
    summary: dict[str, Any] = dict.fromkeys(
        ("scale", "interval", "individuals", "limiting_species")
    )
    summary |= {"acceptable_risk": options.acceptable_risk, "replicates": replicates}
    course = search.best_course()
    lost = (1 - search.kept.mean(axis=0)) * course.any(axis=0)
    summary["lost_by_meanfield"] = {k: share for k, share in community.named(lost).items() if share}
    if search.kept.any():
        search.bracket()
        for end in 1, 0, 2:  # a later search may move an earlier one's boundary
            search.boundary(end)
        (_, low), (below, least), (_, high) = map(search.boundary, range(3))
        if below:
            summary["limiting_species"] = scenario.species[int(below.losses.argmax())]
        if least:
            summary |= {
                "scale": least.scale,
                "interval": [own and own.scale for own in (low, high)],
            }
            summary["individuals"] = community.named(least.founders.astype(np.int64))
    rows = [
        {"scale": scale, "founders": trial.founders.sum(), "runs": trial.runs}
        | dict(zip(("low", "risk", "high"), trial.risks(), strict=True))
        for scale, trial in sorted(search.trials.items())
    ]
    table = rows_to_columns(rows, ("scale", "founders", "runs", "risk", "low", "high"))
    words = _words(scenario, search, summary)
    caveats = list(_caveats(scenario, summary, course)) if search.kept.any() else []
    return qualified(community, summary, words, {"scales": table}, [], caveats)


def _caveats(scenario: Scenario, found: dict[str, Any], course: Matrix) -> Iterator[str]:
    """What no size can mend, since it happens in the equations too."""
    names, lost = np.array(scenario.species), found["lost_by_meanfield"]
    if lost:
        who = listing(sorted(lost, key=lost.get, reverse=True), 5)
        if min(lost.values()) < 1:
            who += f", in up to {percent(max(lost.values()))} of the runs"
        yield f"The equations themselves lose {who}. That is not counted, and no size prevents it."
    alive = course > 0
    gaps = (np.logical_or.accumulate(alive) & ~alive).any(axis=0)
    if returning := names[gaps & alive[-1]].tolist():
        yield f"Even the equations lose these for a time, which counts: {listing(returning, 5)}."
    if fading := names[alive[-1] & (course[-1] < _FADED * course[0])].tolist():
        yield (
            f"In the equations, under a tenth is left of {listing(fading, 5)} by the end. If that "
            "decline goes on, no size is safe for long."
        )


def _words(scenario: Scenario, search: Search, found: dict[str, Any]) -> str:
    document, limiting = scenario.community.document, found["limiting_species"]
    end = instant(scenario.community.time_unit, scenario.duration)
    acceptable = found["acceptable_risk"]
    if not search.kept.any():
        return f"The equations themselves lose every species by {end}, so no size is viable."
    event = (
        f"some species that the equations keep {fate(document.analysis.quasi_extinction)} by {end}"
    )
    if found["scale"] is None:
        words = (
            f"No scale that was tried brings the chance that {event} down to "
            f"{100 * acceptable:g}%; the search ended {search.obstacle}."
        )
        if limiting:
            last = search.trials[max(search.trials)]
            words += (
                f" At {last.scale:g} it is {percent(last.risks()[1])}, and {limiting} goes first "
                "most often."
            )
        return words
    (low, high), counts = found["interval"], found["individuals"]
    interval = f"{low:g} to {high:g}" if high else f"from {low:g}, with no upper end found"
    words = (
        f"The chance that {event} is {100 * acceptable:g}% or less from an individuals.scale of "
        f"{found['scale']:g} (95% interval {interval}), which starts with "
        f"{rounded(sum(counts.values()))} individuals in all. The scenario's own scale is "
        f"{document.individuals.scale:g}."
    )
    if limiting:
        words += f" Just below that size, {limiting} goes first most often."
    if limiting and counts[limiting]:
        words += f" At it, that species starts with {counted(counts[limiting], 'individual')}."
    if any(own.risks()[2] <= acceptable for scale, own in search.trials.items() if scale < low):
        words += " The risk is not monotone: some smaller scale was safe too."
    return f"{words} {ONLY_CHANCE}"
