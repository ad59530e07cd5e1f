"""The thesis's five analyses of deviance."""

import numpy as np
import pandas as pd

from ecoduet.studies.facilitation.glm import (
    GAMMA,
    POISSON,
    QUASI_BINOMIAL,
    crossed,
    factor,
    sequential_deviance,
)

# Its section 4.2 and tables 2 to 5, term by term. For richness by scenario it gives 17,490 on 7
# degrees of freedom, which tests the seven means against 1 and not against each other.
_PUBLISHED = {
    "attractors": [41.347],
    "types": [17.9, 17687.8, 102.1],
    "richness": [np.nan, 340.6, 5.0],
    "elasticity": [1101.3, 33.286, 9.165],
    "resistance": [541.53, 6.963, 8.75],
}


def analyse_deviance(attractors: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A row for each term; and by scenario and richness, the observed and fitted stability."""
    tables = {}
    biotas = attractors[attractors["state"] == 1]
    tables["attractors"], _ = sequential_deviance(
        biotas["attractors"] - 1, {"scenario": factor(biotas["scenario"])}, POISSON
    )
    counts = pd.crosstab(attractors["scenario"], attractors["type"]).melt(ignore_index=False)
    # Per biota, or else `scenario` would only find that some scenarios drew twice as many.
    effort = np.log(biotas["scenario"].value_counts().reindex(counts.index).to_numpy())
    regular = attractors[attractors["type"].isin(["point", "cycle"])]
    for model, rows, response, offset in (
        ("types", counts.reset_index(), "value", effort),
        ("richness", regular, "richness", 0.0),
    ):
        terms = crossed({name: factor(rows[name]) for name in ("scenario", "type")})
        tables[model], _ = sequential_deviance(rows[response], terms, POISSON, offset)

    points = attractors[attractors["type"] == "point"]
    quadratic = points[["richness"]].to_numpy(float) ** [1, 2]
    terms = crossed({"richness": quadratic, "scenario": factor(points["scenario"])})
    stability = points[["scenario", "richness", "elasticity", "resistance"]].copy()
    for model, family in ("elasticity", GAMMA), ("resistance", QUASI_BINOMIAL):
        tables[model], stability[f"fitted_{model}"] = sequential_deviance(
            points[model], terms, family
        )
    groups = stability.groupby(["scenario", "richness"])
    deviance = pd.concat(
        own.assign(model=model, published=_PUBLISHED[model]) for model, own in tables.items()
    )
    return (
        deviance.set_index("model").reset_index(),
        groups.mean().assign(points=groups.size()).reset_index(),
    )
