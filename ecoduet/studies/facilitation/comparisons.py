"""Means of the scenarios, and the differences between them that the thesis speaks of."""

from typing import Any

import numpy as np
import pandas as pd

from ecoduet.studies.estimates import Estimate
from ecoduet.studies.facilitation.biotas import TREATMENTS
from ecoduet.studies.facilitation.resampling import Resampled, ratio
from ecoduet_core.arrays import Vector
from meanfield.facilitation.states import TYPES


class Comparisons:
    """Of one recipe's attractors. A statistic is a vector, as `Resampled` gives it."""

    def __init__(self, attractors: pd.DataFrame, resamples: int, rng: np.random.Generator) -> None:
        self.attractors = rows = attractors
        self.resampled = Resampled(rows["seed"], rows["scenario"], resamples, rng)
        self.points = points = rows["type"] == "point"
        alone, everyone = points & (rows["richness"] == 1), pd.Series(True, rows.index)
        # Each is the mean of something, over some of the attractors.
        self._measures: dict[str, tuple[Any, Any]] = {
            "attractors_per_biota": (rows["attractors"], rows["state"] == 1),
            **{f"{kind}_share": (rows["type"] == kind, everyone) for kind in TYPES},
            "monospecific_share": (alone, points),
            "richness": (rows["richness"], points),
            "cycle_richness": (rows["richness"], rows["type"] == "cycle"),
            "elasticity": (rows["elasticity"], points),
            "monoculture_elasticity": (rows["elasticity"], alone),
            "monoculture_resident_elasticity": (rows["resident_elasticity"], alone),
            "resistance": (rows["resistance"], points),
        }

    def mean(self, measure: str, generator: str = "", connectance: float = 0) -> Vector:
        """Pooled over the scenarios that have this generator and connectance, if they are given."""
        values, where = self._measures[measure]
        if generator:
            where = where & (self.attractors["generator"] == generator)
        if connectance:
            where = where & (self.attractors["connectance"] == connectance)
        return self.resampled.mean(values, where)

    def gain(self, measure: str, kind: str, connectance: float = 0) -> Vector:
        """With one kind of facilitation, less without."""
        return self.mean(measure, kind, connectance) - self.mean(measure, "competition")

    def rise_with_connectance(self, measure: str, kind: str) -> Vector:
        """At 1, less at 1/3."""
        return self.mean(measure, kind, 1) - self.mean(measure, kind, 1 / 3)

    def gain_at_equal_richness(self, measure: str, kind: str) -> Vector:
        """In mixed stands, with each richness weighted as by Mantel and Haenszel."""
        rows, weighted, weights = self.attractors, np.zeros(1), np.zeros(1)
        for richness in range(2, max(2, rows["richness"].max()) + 1):
            own = self.points & (rows["richness"] == richness)
            sides = [own & (rows["generator"] == side) for side in (kind, "competition")]
            helped, unhelped = (self.resampled.total(side) for side in sides)
            with_help, without = (self.resampled.total(rows[measure], side) for side in sides)
            both = np.maximum(1, helped + unhelped)
            weighted = weighted + (with_help * unhelped - without * helped) / both
            weights = weights + helped * unhelped / both
        return ratio(weighted, weights)

    def change_per_species(self, measure: str) -> Vector:
        """The slope of a line on richness, through all the points."""
        richness, values = self.attractors["richness"], self.attractors[measure]
        return ratio(
            self.resampled.covariance(richness, values, self.points),
            self.resampled.covariance(richness, richness, self.points),
        )

    def table(self) -> pd.DataFrame:
        """A row for each scenario."""
        table = []
        for treatment in TREATMENTS:
            own = self.attractors[self.attractors["scenario"] == treatment.name]
            row = {
                "recipe": self.attractors["recipe"].iloc[0],
                "scenario": treatment.name,
                "biotas": own["seed"].nunique(),
                "published_monospecific_share": treatment.monospecific,
            }
            for measure in self._measures:
                draws = self.mean(measure, treatment.generator, treatment.connectance)
                row |= Estimate.of(draws).columns(measure)
            table.append(row)
        return pd.DataFrame(table)
