"""The kinds of thing that the thesis says of a run, and how near counts as reproduced.

Each of its figures is one run of the scheme `sigmund`. So that scheme decides, and for a fate the
mean field must agree too. The scheme `birth_death` is ours, and is only reported.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import pandas as pd
from scipy import stats

from ecoduet.studies.claims import Claim, judged, unpublished
from ecoduet.studies.mutualism.runs import MEAN_FIELD, THESIS, WAYS, Played, single_runs
from ecoduet_core.errors import listing
from ecoduet_core.wording import rounded

_READING_ERROR = 0.05
_AT_REST = 0.01
_NEARLY_EXTINCT = 0.1
_YEARS_EITHER_SIDE = 20
_MOST_RUNS = "in most runs, of both the mean field and sigmund"


class Statement(Protocol):
    """Something said of one experiment."""

    def judge(self, title: str, own: Played, others: Mapping[str, Played]) -> Claim:
        """Its row in the table of claims."""


@dataclass(frozen=True)
class Reading:
    """A species' abundance at the end, as read off the figure; None if there is no figure."""

    species: str
    about: float | None

    def judge(self, title: str, own: Played, others: Mapping[str, Played]) -> Claim:
        values = {way: own.course(way, self.species).iloc[-1] for way in WAYS}
        claim = f"{title}: {_spoken(self.species)} in year {own.scenario.duration:g}"
        if self.about is None:
            return unpublished(claim, _spreads(values))
        low, high = single_runs(values[THESIS])
        error = _READING_ERROR * self.about
        return judged(
            claim,
            f"≈ {rounded(self.about)} (read from the figure)",
            _spreads(values),
            low - error <= self.about <= high + error,
            f"within {_READING_ERROR:.0%} of the range of sigmund's runs",
        )


@dataclass(frozen=True)
class Fate:
    """Exactly which species are lost in the end, if not all. Under one individual is lost."""

    lost: Sequence[str] = ()
    collapse: bool = False
    published: bool = True

    def judge(self, title: str, own: Played, others: Mapping[str, Played]) -> Claim:
        expected = np.isin(own.scenario.species, self.lost) | self.collapse
        met = {way: ((ends < 1) == expected).all(axis=1) for way, ends in own.ends.items()}
        if self.collapse:
            words = "collapse"
        elif self.lost:
            words = f"only {listing([_spoken(name) for name in self.lost])} lost"
        else:
            words = "all persist"
        claim = f"{title}: fate by year {own.until:,g}"
        if not self.published:
            return unpublished(claim, f"{words}: {_counts(met)}")
        return judged(claim, words, _counts(met), _usual(met), f"that fate {_MOST_RUNS}")


@dataclass(frozen=True)
class Rest:
    """The abundances at which the community settles, with plants first."""

    words: str
    abundances: Sequence[float]

    def judge(self, title: str, own: Played, others: Mapping[str, Played]) -> Claim:
        gaps = {
            way: 100 * (ends / np.array(self.abundances) - 1).abs().max(axis=1)
            for way, ends in own.ends.items()
        }
        return judged(
            f"{title}: all settle, by year {own.until:,g}",
            self.words,
            f"largest gap in %: {_spreads(gaps, '{:.2f}'.format)}",
            _usual({way: gap <= 100 * _AT_REST for way, gap in gaps.items()}),
            f"all within {_AT_REST:.0%}, {_MOST_RUNS}",
        )


@dataclass(frozen=True)
class Delay:
    """The community grows later than in another experiment. Runs are paired by replicate."""

    than: str

    def judge(self, title: str, own: Played, others: Mapping[str, Played]) -> Claim:
        years, usual = (
            {way: doubling_years(played, way) for way in WAYS}
            for played in (own, others[self.than])
        )
        delays = years[THESIS] - usual[THESIS]
        later, earlier = int((delays > 0).sum()), int((delays < 0).sum())
        chance = stats.binom.sf(later - 1, later + earlier, 0.5)
        undisturbed = _year(own, _median(usual[THESIS]))
        return judged(
            f"{title}: year in which the community has doubled",
            "maxima are reached later",
            f"{_spreads(years, lambda year: _year(own, year))}; undisturbed sigmund {undisturbed}",
            chance < 0.05 and _median(years[MEAN_FIELD]) > _median(usual[MEAN_FIELD]),
            "later in the mean field, and under sigmund by a sign test at 5%",
        )


def doubling_years(played: Played, way: str) -> "pd.Series[float]":
    """By replicate, when total abundance is first twice its start; infinite if it never is."""
    totals = played.courses[way].sum(axis=1).unstack("replicate")
    doubled = totals >= 2 * totals.iloc[0]
    return doubled.idxmax().where(doubled.any(), np.inf)


@dataclass(frozen=True)
class Crash:
    """A species comes close to extinction."""

    species: str

    def judge(self, title: str, own: Played, others: Mapping[str, Played]) -> Claim:
        fewest = {way: own.course(way, self.species).min() for way in WAYS}
        few = _NEARLY_EXTINCT * own.course(MEAN_FIELD, self.species).to_numpy()[0, 0]
        return judged(
            f"{title}: fewest of {_spoken(self.species)}",
            "nearly extinct",
            _spreads(fewest),
            _usual({way: (counts > 0) & (counts < few) for way, counts in fewest.items()}),
            f"under {_NEARLY_EXTINCT:.0%} of its start but above 0, {_MOST_RUNS}",
        )


@dataclass(frozen=True)
class Trough:
    """The year in which a species is rarest; None if the thesis gives none."""

    species: str
    about: float | None

    def judge(self, title: str, own: Played, others: Mapping[str, Played]) -> Claim:
        years = {way: own.course(way, self.species).idxmin().astype(float) for way in WAYS}
        claim = f"{title}: year in which {_spoken(self.species)} is rarest"
        if self.about is None:
            return unpublished(claim, _spreads(years))
        low, high = single_runs(years[THESIS])
        return judged(
            claim,
            f"around {self.about:g}",
            _spreads(years),
            low - _YEARS_EITHER_SIDE <= self.about <= high + _YEARS_EITHER_SIDE,
            f"within {_YEARS_EITHER_SIDE} years of the range of sigmund's runs",
        )


def _usual(met: Mapping[str, "pd.Series[bool]"]) -> bool:
    return all(met[way].mean() > 0.5 for way in (MEAN_FIELD, THESIS))


def _spoken(name: str) -> str:
    return "mean field" if name == MEAN_FIELD else name if name in WAYS else name.replace("_", " ")


def _year(played: Played, year: float) -> str:
    return f"{year:g}" if np.isfinite(year) else f">{played.scenario.duration:g}"


def _median(values: "pd.Series[float]") -> float:
    return float(np.quantile(values, 0.5, method="lower"))


def _counts(met: Mapping[str, "pd.Series[bool]"]) -> str:
    def count(runs: "pd.Series[bool]") -> str:
        return f"{runs.sum()} of {len(runs)}" if len(runs) > 1 else "yes" if runs.all() else "no"

    return "; ".join(f"{_spoken(way)} {count(runs)}" for way, runs in met.items())


def _spreads(
    values: Mapping[str, "pd.Series[float]"], written: Callable[[float], str] = rounded
) -> str:
    """Each way's median, and the range of its single runs."""

    def spread(runs: "pd.Series[float]") -> str:
        middle = written(_median(runs))
        if len(runs) == 1:
            return middle
        low, high = map(float, single_runs(runs))
        return f"{middle} ({written(low)}–{written(high)})"

    return "; ".join(f"{_spoken(way)} {spread(runs)}" for way, runs in values.items())
