"""`[baseline]`: the community before a change, from which counts and a depleted start are read."""

from collections.abc import Collection
from typing import Any

from scenarios.language.editing import Table, key_parts, override
from scenarios.language.keys import PerSpecies
from scenarios.language.validation import validate
from scenarios.systems.mutualism.keys import Baseline, Document, Parameters

# Another model describes the same community anew, and the threshold moves no equilibrium.
_NEVER_PINNED = ("model", "extinction_threshold")
_RATES_IN_THE_NETWORK = ("links", "weighted", "species_file")


def baseline_document(document: Document) -> Document | None:
    """The scenario with its baseline's values in place; None if it has no baseline."""
    given = document.baseline
    if not pinned_keys(given):
        return None
    rates = validate(Parameters, given.parameters or {}, ["baseline", "parameters"])
    parameters = {name: getattr(rates, name) for name in rates.model_fields_set}
    network = _network_of(given)
    if given.species_file is False:
        network["species_file"] = None
    return document.model_copy(
        update={
            "parameters": document.parameters.model_copy(update=parameters),
            "network": document.network.model_copy(update=network),
            "baseline": Baseline(),
        }
    )


def pinned_keys(given: Baseline) -> list[str]:
    """The keys of the scenario for which it has values of its own."""
    names = [f"parameters.{name}" for name in given.parameters or ()]
    return names + [f"network.{name}" for name in _network_of(given)]


def _network_of(given: Baseline) -> Table:
    return {name: own for name, own in given if name != "parameters" and own is not None}


def unvaried_values(written: Table, changes: Table, varied: Collection[str]) -> Table:
    """For one point of a sweep: the baseline that is the scenario as it was written."""
    initial = _section(written, changes, "initial")
    active = initial.get("active")
    starts = active.values() if isinstance(active, dict) else [active]
    if "observed" not in initial and "depleted" not in starts:
        return {}
    network = _section(written, changes, "network")
    baseline = _unvaried_network(written.get("network", {}), network)
    has_files = {"species_file", "sigmund"} & {*network, *written.get("network", {})}
    parameters, paths = {}, {tuple(key_parts(key)[:2]) for key in varied}
    for name, key in Parameters.declared().items():
        if paths & {("parameters",), ("parameters", name)} and name not in _NEVER_PINNED:
            # An empty table leaves each species to its file, and then to the default.
            is_filed = has_files and isinstance(key, PerSpecies)
            unwritten = {} if is_filed else Parameters.model_fields[name].default
            parameters[name] = written.get("parameters", {}).get(name, unwritten)
    return baseline | ({"parameters": parameters} if parameters else {})


def _section(written: Table, changes: Table, name: str) -> Table:
    """As it stands at the point. What is not a table is refused when the point is built."""
    own = {key: value for key, value in changes.items() if key_parts(key)[0] == name}
    section = written.get(name, {})
    if own:
        section = override({name: section}, own).get(name)
    return section if isinstance(section, dict) else {}


def _unvaried_network(before: Table, after: Table) -> Table:
    """Another file, or other species, make another community, which keeps its own network."""
    changed = {name for name in before | after if before.get(name) != after.get(name)}
    is_another = not changed <= {*_RATES_IN_THE_NETWORK, "predation", "predators"}
    if is_another or ("links" in changed and _species(before) != _species(after)):
        changed &= {"weighted"}
    unwritten = {"weighted": True, "species_file": False}
    return {name: (unwritten | before)[name] for name in _RATES_IN_THE_NETWORK if name in changed}


def _species(network: Table) -> set[tuple[str, str]]:
    links: Any = network.get("links")
    tables = [link for link in links if isinstance(link, dict)] if isinstance(links, list) else []
    return {(side, str(link.get(side))) for link in tables for side in ("plant", "animal")}
