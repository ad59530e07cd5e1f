"""Whether and when: the test of abundance and the test of loss."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from ecoduet_core.arrays import Flags, Matrix, Vector
from scenarios.experiments.comparison.evidence import Evidence
from scenarios.experiments.comparison.setup import SCALE_RATIO

FALSE_ALARM_RATE = 0.05
_CONFIDENCE = 0.95


@dataclass(frozen=True)
class Onset:
    """The first departure. Its gap is in abundance, or else in the share of runs that survive."""

    test: str
    record: int
    """Its place among the setting's times."""
    species: int
    population: int | None
    gap: float
    margin: float
    variance: float
    """Of the gap between replicates."""
    unit: float
    """What gaps are reported relative to: the mean field's time average, or 1."""


class Judgement:
    """Both tests, at every tested time.

    Args:
        evidence: The replicates so far.
        tolerance: The gap that does not matter.
        looks: How many times the evidence may be judged, which share the false-alarm rate.
    """

    def __init__(self, evidence: Evidence, tolerance: float, looks: int) -> None:
        self._evidence, self._tolerance = evidence, tolerance
        tested, self._runs = evidence.setting.tested, evidence.replicates
        self._level = FALSE_ALARM_RATE / 2 / looks
        self.gap: Matrix = evidence.gap.mean[tested]
        self.allowed: Vector = tolerance * evidence.average.mean
        self.margin = self._margin()
        self._losses = evidence.losses[tested]
        self._loss_level = self._level / max(1, int(np.count_nonzero(evidence.kept)))

    def _margin(self) -> Matrix:
        evidence, tested = self._evidence, self._evidence.setting.tested
        played = (evidence.average.mean > 0) | self.gap.any(axis=0)
        tail = self._level / 2 / (len(self.gap) * max(1, int(np.count_nonzero(played))))
        variance = np.maximum(evidence.gap.variance, evidence.least_variance.mean)
        spread = -special.stdtrit(self._runs - 1, tail) * np.sqrt(variance)
        if (larger := evidence.larger_gap).count:
            scaled_up = -special.stdtrit(larger.count - 1, tail) * np.sqrt(
                SCALE_RATIO * larger.variance
            )
            spread = np.maximum(spread, scaled_up)
        return np.asarray(spread[tested] / math.sqrt(self._runs))

    @cached_property
    def abundance_departs(self) -> Flags:
        """By tested time and population."""
        departs: Flags = np.abs(self.gap) > self.allowed + self.margin
        if self._evidence.larger_gap.count:
            return departs
        # Once runs die out, a few rare ones carry the mean, and the sample's variance is too low.
        return departs & ~self._evidence.ever_empty[self._evidence.setting.tested]

    @cached_property
    def loss_departs(self) -> Flags:
        """By tested time and species."""
        as_many_by_chance = special.bdtrc(self._losses - 1, self._runs, self._tolerance)
        return np.asarray(as_many_by_chance < self._loss_level)

    @cached_property
    def verdict(self) -> str:
        """`departs`, `agrees` or `undecided`."""
        if self.abundance_departs.any() or self.loss_departs.any():
            return "departs"
        close = (np.abs(self.gap) + self.margin <= self.allowed).all()
        as_few_by_chance = special.bdtr(self._losses.max(), self._runs, self._tolerance)
        safe = as_few_by_chance < 1 - _CONFIDENCE or not self._evidence.kept.any()
        return "agrees" if close and safe else "undecided"

    def departure_times(self) -> Vector:
        """When each species first departs, by either test; NaN if it never does."""
        setting = self._evidence.setting
        departs = self.loss_departs | (setting.community.by_species(self.abundance_departs) > 0)
        return np.where(
            departs.any(axis=0), setting.times[setting.tested][departs.argmax(0)], np.nan
        )

    def onset(self) -> Onset | None:
        """The first departure by either test, and its worst species."""
        departing = self.abundance_departs.any(axis=1) | self.loss_departs.any(axis=1)
        if not departing.any():
            return None
        test, setting = int(departing.argmax()), self._evidence.setting
        record = range(len(setting.times))[setting.tested][test]
        if self.abundance_departs[test].any():
            return self._abundance_onset(test, record)
        species = int(self._losses[test].argmax())
        lost = int(self._losses[test, species])
        share = lost / self._runs
        at_least = float(special.betaincinv(lost, self._runs - lost + 1, self._loss_level))
        return Onset(
            "loss", record, species, None, -share, share - at_least, share * (1 - share), 1
        )

    def _abundance_onset(self, test: int, record: int) -> Onset:
        evidence, gaps, margins = self._evidence, self.gap[test], self.margin[test]
        units = np.where(evidence.average.mean > 0, evidence.average.mean, np.abs(gaps))
        departing = np.flatnonzero(self.abundance_departs[test])
        worst = int(departing[((np.abs(gaps) - margins)[departing] / units[departing]).argmax()])
        return Onset(
            "abundance",
            record,
            species=evidence.setting.community.populations[worst].species,
            population=worst,
            gap=float(gaps[worst]),
            margin=float(margins[worst]),
            variance=float(evidence.gap.variance[record, worst]),
            unit=float(units[worst]),
        )

    def replicates_needed(self) -> int | None:
        """About how many in all would settle it, if the gaps stay as they are now."""
        room = self.allowed - np.abs(self.gap)
        share = self._losses.max() / self._runs
        with np.errstate(divide="ignore", invalid="ignore"):
            needs = np.where(self.margin > 0, self._runs * (self.margin / room) ** 2, 0.0)
            too_often = share > self._tolerance
            normal = special.ndtri(self._loss_level if too_often else _CONFIDENCE)
            variance = self._tolerance * (1 - self._tolerance)
            loss_needs = np.nan_to_num(normal**2 * variance / (share - self._tolerance) ** 2)
        # One sure departure settles it, but agreement needs every interval.
        departures = [*needs[room < 0].tolist(), *([loss_needs] if too_often else [])]
        needed = min(departures) if departures else max(needs.max(), loss_needs)
        if self._tolerance == 0 or not needed < 1e12:
            return None
        return int(float(f"{max(needed, 1.5 * self._runs):.2g}"))
