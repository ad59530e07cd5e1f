"""The thesis's tables of all its networks, worked out again as published."""

from dataclasses import replace
from functools import cache
from importlib import resources
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd

from ecoduet.studies.claims import Claim
from ecoduet.studies.context import StudyContext
from ecoduet.studies.networks.verdicts import COLUMNS, collection_claims, matches
from ecoduet.studies.networks.worked_examples import worked_examples
from ecoduet_core import progress
from ecoduet_core.errors import InputError, listing
from networks.bipartite import Network
from networks.measures.nestedness import nestedness
from networks.measures.removals import ORDERS, Removals
from networks.measures.specialisation import are_counts
from networks.measures.structure import Structure
from networks.reading.options import Options
from networks.reading.recognising import read_visits
from scenarios.experiments.network import rewiring
from scenarios.experiments.network.nulls import USUAL, against_nulls, published_model
from scenarios.experiments.reports import warn_of
from scenarios.findings import Findings

DATA = "They are Web of Life's networks, as CSV, with names such as M_PL_001.csv."

_NULLS = 1000


@cache
def printed() -> pd.DataFrame:
    """The thesis's figures, by network."""
    with resources.files(__package__).joinpath("thesis_tables.txt").open(encoding="utf-8") as file:
        return pd.read_csv(file, sep=r"\s+", comment="#", index_col=0, na_values="-")


def wants(file_name: str) -> bool:
    """Whether it is one of the study's networks."""
    path = PurePath(file_name)
    return path.suffix.lower() == ".csv" and path.stem.upper() in printed().index


def reproduce(context: StudyContext) -> tuple[list[Claim], Findings]:
    """The worked examples, and whichever networks are among the files."""
    files, full, seed, workers = context.files, context.full, context.seed, context.threads
    claims, cells = worked_examples()
    notes, rows = list[str](), {}
    networks = {PurePath(n).stem.upper(): _as_the_thesis_had_it(n, files[n], notes) for n in files}
    with progress.task("Measuring networks", len(networks)) as done, progress.unwatched():
        for number, (name, network) in enumerate(networks.items(), 1):
            if network is not None:
                context.excerpts += network.excerpts
                rows[name] = _measured(Structure(network, as_published=True), full, seed, workers)
            done(number)
    if not rows:
        words = "Only the two worked examples were checked; --data FOLDER adds the 89 networks."
        notes += ["--full adds nothing without networks to test."] * full
        return claims, Findings({"networks": 0, "columns": {}}, words, {"species": cells}, notes)
    obtained = pd.DataFrame.from_dict(rows, orient="index").rename_axis("network")
    comparison = _comparison(obtained)
    columns = {
        str(column): {
            "compared": len(own),
            "matched": int(own["matched"].sum()),
            "missed": own["network"][~own["matched"]].tolist(),
        }
        for column, own in comparison.groupby("column", sort=False)
    }
    claims += collection_claims(columns, obtained, printed())
    words = f"They rest on {len(rows)} of the thesis's {len(printed())} networks."
    words += " --full adds its null models and rewiring." if not full else ""
    tables = {"comparison": comparison, "networks": obtained.reset_index(), "species": cells}
    return claims, Findings({"networks": len(rows), "columns": columns}, words, tables, notes)


def _as_the_thesis_had_it(name: str, content: bytes, notes: list[str]) -> Network | None:
    """With plants in columns. Later downloads have them in rows, and some are other networks."""
    try:
        network = read_visits(name, content, Options(plants="columns"), may_assume=False)
    except InputError as error:
        warn_of([str(error)])  # it may quote cells, which a saved result must not hold
        notes.append(f"{name}: it could not be read, and was skipped.")
        return None
    notes += network.notes
    listed = PurePath(name).stem.upper()
    sizes = int(printed()["plants"][listed]), int(printed()["animals"][listed])
    if network.weights.shape == sizes:
        return network
    if network.weights.T.shape == sizes:
        notes.append(f"{name}: its plants are in rows, so it was transposed.")
        return replace(
            network, plants=network.animals, animals=network.plants, weights=network.weights.T
        )
    found, wanted = (listing(list(map(str, own))) for own in (network.weights.shape, sizes))
    notes.append(
        f"{name}: its guilds have {found} species, not the thesis's {wanted}; it was skipped."
    )
    return None


def _measured(structure: Structure, full: bool, seed: int, workers: int) -> dict[str, Any]:
    network, removals = structure.network, Removals(structure, "animals", 1, seed, workers)
    row = structure.overall | {"matrix": "weighted" if network.weighted else "binary"}
    row["true_nodf"] = nestedness(structure.links).nodf
    row["barber_modularity"] = structure.modules(False, seed, workers).modularity
    for order in ORDERS[:-1]:
        if order != "musrank":
            row[f"half_giant_{order}"] = removals.half_giant(order)["removed"]["mean"]
        found = removals.guild_removal(order)
        row[f"area_plants_{order}"] = found["area_survivors"]["mean"]
        row[f"area_giant_{order}"] = found["area_giant"]["mean"]
    if full and are_counts(structure.links):

        def z(structure: Structure, model: str) -> dict[str, float]:
            found = against_nulls(structure, model, USUAL, _NULLS, seed, workers).summary
            return {f"z_{name}": test["z"] for name, test in found["measures"].items()}

        row |= z(structure, published_model(network))
        if not network.weighted:
            row["z_true_nodf"] = z(Structure(network), "proportional")["z_nodf"]
            row["z_true_nodf_degrees"] = z(Structure(network), "degrees")["z_nodf"]
            design = rewiring.STEPS, rewiring.MAX_FRACTION, rewiring.REPLICATES, seed, workers
            rewired = rewiring.rewiring(structure, *design)
            row["rewiring_correlation"] = rewired.summary["correlation"]
    return row


def _comparison(obtained: pd.DataFrame) -> pd.DataFrame:
    """A row for each printed figure that was worked out. `matrix` is 1 if weighted."""
    parts = []
    for column in (column for column in COLUMNS if column in obtained):
        pair = [table[column].reindex(obtained.index) for table in (printed(), obtained)]
        was, now = (own == "weighted" if column == "matrix" else own for own in pair)
        part = pd.DataFrame({"column": column, "published": was, "obtained": now})
        part = part.astype({"published": float, "obtained": float})[~np.isnan(was.astype(float))]
        parts.append(part.assign(matched=matches(column, part["published"], part["obtained"])))
    return pd.concat(parts).reset_index()
