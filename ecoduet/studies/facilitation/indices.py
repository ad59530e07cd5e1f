"""The thesis's indices of a biota's parameters, and of those of a stand within it."""

from typing import Any

import numpy as np
import pandas as pd

from ecoduet_core.arrays import Flags, Matrix
from scenarios.language.files import Files
from scenarios.systems.facilitation.generators import Drawn
from scenarios.systems.facilitation.keys import Network
from scenarios.systems.facilitation.sources import read_source

OF_FACILITATION = ("max_facilitation", "facilitation", "frequency")
"""Those that say how much of it there is."""


def _mean(values: Any) -> float:
    return float(values.mean()) if values.size else np.nan


def _strengths(biota: Drawn, cells: Any) -> dict[str, float]:
    """Over these cells of the matrices: the mean α, the mean β that is not 0, and their share."""
    helps = biota.facilitation[cells]
    return {
        "competition": _mean(biota.competition[cells]),
        "facilitation": _mean(helps[helps > 0]),
        "frequency": _mean(helps > 0),
    }


def _excess(biota: Drawn, cells: Any, others: Any, prefix: str) -> dict[str, float]:
    less = _strengths(biota, others)
    return {f"{prefix}_{name}": own - less[name] for name, own in _strengths(biota, cells).items()}


def _standardised(matrix: Matrix) -> Matrix:
    return np.asarray((matrix - matrix.mean()) / (matrix.std() or 1))


def indices(biota: Drawn, residents: Flags | None = None) -> dict[str, float]:
    """Of these residents, or else of the whole biota. One that is undefined is 0."""
    among = np.ones(len(biota.fecundity), bool) if residents is None else residents
    within, own = np.outer(among, among), np.diag(among)
    products = _standardised(biota.competition) * _standardised(biota.facilitation)
    found = {
        "fecundity": _mean(biota.fecundity[among]),
        "max_facilitation": _mean(biota.max_facilitation[among]),
        **_strengths(biota, within),
        "correlation": _mean(products[within]),
        "own_correlation": _mean(products[own]),
        **_excess(biota, own, within & ~own, "own"),
    }
    if residents is not None:
        # The row receives, so these are the effects of residents on the absent.
        exerted = np.outer(~among, among)
        found |= _excess(biota, exerted, exerted.T, "outward")
    return {name: 0.0 if np.isnan(value) else value for name, value in found.items()}


def index_tables(attractors: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Those of each point and of each biota. A biota has the label of its first attractor's row."""
    stands, biotas = {}, {}
    for label, row in zip(attractors.index, attractors.to_dict("records"), strict=True):
        if row["state"] == 1:
            network = Network(**{key: row[key] for key in ("generator", "recipe", "connectance")})
            source = read_source(network, Files(None, {}), row["seed"])
            biota = Drawn(source.competition, source.facilitation, **source.supplied)
            biotas[label] = indices(biota)
        if row["type"] == "point":
            stands[label] = indices(biota, np.isin(source.species, row["residents"].split("; ")))
    return pd.DataFrame.from_dict(stands, "index"), pd.DataFrame.from_dict(biotas, "index")
