"""What the `network` commands share: how they say what they read, and how they end."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ecoduet_core.errors import InputError, suggest
from ecoduet_core.threads import core_count
from ecoduet_core.wording import counted
from networks.bipartite import GUILDS, Network
from networks.excerpt import Excerpt
from networks.food_web import FoodWeb
from networks.measures.links import Links
from networks.measures.structure import species_columns
from networks.reading.excerpts import UsedCells
from networks.reading.sources import NetworkFile
from scenarios.experiments.arguments import whole, worker_count
from scenarios.experiments.provenance import Provenance
from scenarios.experiments.reports import NetworkReport, closing, strict_json, warn_of
from scenarios.findings import Columns, Findings
from scenarios.language.document import LARGEST_SEED

FILE_ORDER = "NODF is the thesis's variant, which depends on the order of the file."


def seed_of(seed: int) -> int:
    """The argument `seed`."""
    return whole("seed", seed, 0, LARGEST_SEED)


def threads_of(workers: int | None) -> int:
    """The argument `workers`."""
    return worker_count(workers) or core_count()


def one_among(argument: str, given: object, offered: Collection[str]) -> str:
    """An argument that must be one of these names."""
    if not isinstance(given, str) or given not in offered:
        raise InputError(f"{argument}: there is no {given!r}; {suggest(str(given), offered)}")
    return given


def some_among(argument: str, given: str | Sequence[str], offered: Collection[str]) -> list[str]:
    """The same for one or more, in a list or between commas."""
    parts = given.split(",") if isinstance(given, str) else given
    names = dict.fromkeys(str(part).strip() for part in parts) or [""]
    return [one_among(argument, name, offered) for name in names]


def what_was_read(network: Network | FoodWeb) -> dict[str, Any]:
    """The field `input`."""
    if isinstance(network, FoodWeb):
        side = network.resources_in
        own = {"kind": "food_web", "plants_in": None, "resources_in": side}
        flags = {"assumed": False, "weighted": False}
    else:
        side = network.plants_in
        own = {"kind": "bipartite", "plants_in": side}
        flags = {"assumed": network.assumed, "weighted": network.weighted}
    lists = {"dropped": list(network.dropped), "notes": list(network.notes)}
    return {**own, "layout": "matrix" if side else "list", **flags, **lists}


def in_words(network: Network | FoodWeb) -> str:
    """The same, as the sentence with which a conclusion opens."""
    if isinstance(network, FoodWeb):
        side = f"a matrix with resources in {network.resources_in}" if network.resources_in else ""
        found = f"a food web of {len(network.species):,} species and "
        found += counted(len(network.links), "link")
    else:
        side = f"a matrix with plants in {network.plants_in}" if network.plants_in else ""
        side += " (assumed)" * network.assumed
        links = counted(
            int(np.count_nonzero(network.weights)), "weighted " * network.weighted + "link"
        )
        plants, animals = (
            counted(len(network.plants), "plant"),
            counted(len(network.animals), "animal"),
        )
        found = f"{plants}, {animals} and {links}"
    dropped = (
        f", leaving out {len(network.dropped):,} species without links" if network.dropped else ""
    )
    return f"Read {found} from {side or 'a list'}{dropped}."


def core_words(overall: Mapping[str, Any]) -> str:
    """The k-magnitudes of the whole, as a sentence."""
    return (
        f"Its innermost shell is {overall['k_max']}, with a mean k-radius of "
        f"{overall['mean_k_radius']:.2f} and a mean k-degree of {overall['mean_k_degree']:.2f}."
    )


def link_table(network: Network) -> Columns:
    """A row for each link."""
    links, names = Links.of(network.weights), np.array(species_columns(network)["species"], object)
    return {"plant": names[links.plant], "animal": names[links.animal], "weight": links.weight}


def by_guild(table: pd.DataFrame) -> dict[str, Any]:
    """The fields `plants` and `animals`, from a table of species."""
    known = table.astype(object).where(table.notna(), None)
    return {
        guild: known[table["group"] == guild]
        .drop(columns="group")
        .set_index("species")
        .to_dict("index")
        for guild in GUILDS
    }


def report(
    action: str,
    files: Sequence[NetworkFile],
    networks: Sequence[Network | FoodWeb],
    arguments: Mapping[str, Any],
    findings: Findings,
    excerpts: Sequence[Excerpt] = (),
) -> NetworkReport:
    """What a command returns. `arguments` are those that made it, besides the reader's.

    `excerpts` are any cells that were used besides those of the networks.
    """
    warn_of(findings.notes)
    single, conclusion = len(files) == 1, findings.conclusion
    read = {"input": what_was_read(networks[0])} if single else {}
    notes = [*(note for network in networks for note in network.notes), *findings.notes]
    conclusion = f"{in_words(networks[0])}\n{conclusion}" if single else conclusion
    ending = closing(conclusion, findings.caveats or [], notes)
    call = {
        "action": action,
        "sources": [[file.name, file.options.given()] for file in files],
        **arguments,
    }
    inputs = UsedCells([*(own for network in networks for own in network.excerpts), *excerpts])
    name = files[0].name if single else f"{len(files)} networks"
    return NetworkReport(
        strict_json({"action": action, **read, **findings.summary, **ending}),
        {
            title: pd.DataFrame(columns).reset_index(drop=True)
            for title, columns in findings.tables.items()
        },
        Provenance.without_scenario(name, call, inputs),
    )
