"""Redundancy analyses: which of a biota's parameters go with which kinds of stability."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ecoduet.studies.facilitation.biotas import KINDS
from ecoduet.studies.facilitation.comparisons import Comparisons
from ecoduet.studies.facilitation.indices import index_tables
from ecoduet.studies.facilitation.resampling import Resampled, ratio
from ecoduet_core.arrays import Matrix, Vector
from meanfield.facilitation.states import TYPES


class Redundancy(NamedTuple):
    """One analysis. Variances are shares of the responses' total."""

    conditioned: float
    """What the covariates took first."""
    axes: Vector
    """What each axis then explains."""
    responses: Matrix
    """By response and axis, their correlation; and likewise for `predictors`."""
    predictors: Matrix


def _standardised(columns: Any) -> Matrix:
    """Each to length 1, so that products are correlations. A constant becomes 0."""
    centred = np.asarray(columns, float) - np.asarray(columns, float).mean(axis=0)
    return np.nan_to_num(ratio(centred, np.linalg.norm(centred, axis=0)))


def _fitted(responses: Matrix, predictors: Matrix) -> Matrix:
    return np.asarray(predictors @ np.linalg.lstsq(predictors, responses, rcond=1e-10)[0])


def redundancy(responses: Any, predictors: Any, covariates: Any) -> Redundancy:
    """Principal axes of what the predictors explain, once the covariates are taken from both."""
    responses, predictors, covariates = map(_standardised, (responses, predictors, covariates))
    total, taken = (responses**2).sum(), _fitted(responses, covariates)
    responses, predictors = responses - taken, predictors - _fitted(predictors, covariates)
    sites, lengths, loadings = np.linalg.svd(_fitted(responses, predictors), full_matrices=False)
    # An axis has no direction of its own, so each is turned towards the first response.
    sites = sites * np.where(loadings[:, 0] < 0, -1, 1) * (lengths > 1e-9)
    return Redundancy(
        float(ratio((taken**2).sum(), total)),
        ratio(lengths**2, total),
        _standardised(responses).T @ sites,
        _standardised(predictors).T @ sites,
    )


def partial_correlation(
    resampled: Resampled, one: Any, other: Any, covariate: Any, where: Any
) -> Vector:
    """Of two columns, once a line on the covariate is taken from each."""
    columns = one, other, covariate
    shared = [resampled.covariance(own, covariate, where) for own in columns]

    def left(first: int, second: int) -> Vector:
        taken = np.nan_to_num(ratio(shared[first] * shared[second], shared[2]))
        return np.asarray(resampled.covariance(columns[first], columns[second], where) - taken)

    variances = left(0, 0) * left(1, 1)
    return ratio(left(0, 1), np.sqrt(np.where(variances > 1e-20, variances, np.nan)))


class Ordinations:
    """Of stands and of biotas; each kind of facilitation is pooled with competition."""

    def __init__(self, comparisons: Comparisons) -> None:
        self._attractors = rows = comparisons.attractors
        self._resampled = comparisons.resampled
        shares = {f"{kind}_share": rows["type"] == kind for kind in TYPES}
        types = pd.DataFrame(shares).groupby(rows["seed"]).transform("mean")
        self._indices = dict(zip(("stands", "biotas"), index_tables(rows), strict=True))
        self._responses = {
            "stands": rows[["elasticity", "resistance", "basin"]],
            "biotas": rows[["attractors"]].join(types),
        }
        self._covariates = {"stands": rows["richness"], "biotas": 0 * rows["richness"]}

    def _chosen(self, level: str, kind: str) -> "pd.Series[bool]":
        pooled = self._attractors["generator"].isin([kind, "competition"])
        return pooled & self._attractors.index.isin(self._indices[level].index)

    def correlation(self, level: str, kind: str, index: str, response: str) -> Vector:
        """What the angle between their arrows shows in part; a vector, as `Resampled` gives."""
        return partial_correlation(
            self._resampled,
            self._indices[level][index].reindex(self._attractors.index),
            self._responses[level][response],
            self._covariates[level],
            self._chosen(level, kind),
        )

    def tables(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The variance that each of the four explains, and its arrows on the first two axes."""
        variances, arrows = [], []
        for level, kind in ((level, kind) for level in self._indices for kind in KINDS):
            rows, labels = self._chosen(level, kind), {"level": level, "generator": kind}
            responses = self._responses[level][rows]
            indices = self._indices[level].loc[responses.index]
            found = redundancy(responses, indices, self._covariates[level][rows].to_frame())
            shares = {"richness": found.conditioned, "explained": found.axes.sum()}
            shares |= {"axis_1": found.axes[0], "axis_2": found.axes[1]}
            variances.append(labels | {"rows": len(responses)} | shares)
            for role, names, ends in (
                ("response", responses.columns, found.responses),
                ("index", indices.columns, found.predictors),
            ):
                own = {"role": role, "variable": names, "axis_1": ends[:, 0], "axis_2": ends[:, 1]}
                arrows.append(pd.DataFrame(labels | own))
        return pd.DataFrame(variances), pd.concat(arrows, ignore_index=True)
