"""The scan of a real food web for its modules of intraguild predation."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ecoduet_core.arrays import Indices, Matrix
from ecoduet_core.errors import InputError, listing
from ecoduet_core.wording import counted
from meanfield.intraguild.allometry import SPECIES, module_of
from meanfield.intraguild.criteria import ZONES, Criteria
from networks.food_web import FoodWeb
from networks.reading.species_table import read_species_table, record_cells
from scenarios.findings import Findings
from scenarios.language import food_webs
from scenarios.language.parameter_columns import parameter_columns
from scenarios.language.species_index import cell_value
from scenarios.systems.intraguild.community import IntraguildCommunity

_MOST_LISTED = 1_000_000


def modules(community: IntraguildCommunity) -> Findings:
    """How many of a web's modules meet each criterion, at each productivity."""
    options = community.document.analysis
    source, values, notes = read_web(community)
    usual = float(community.parameters["productivity"][0])
    productivities = options.productivities or [
        usual if (values["productivity"][0] == usual).all() else np.nan
    ]
    counts: dict[str, Any] = {}
    listed: list[tuple[Indices, Any]] = []
    total = 0
    for triples in _triples(source.web):
        own = {name: table[np.arange(3)[:, None], triples] for name, table in values.items()}
        constants = community.constants(community.parameters | own)
        if options.productivities:
            constants = constants._replace(productivity=np.array(productivities)[:, None])
        with np.errstate(all="ignore"):
            criteria = Criteria(module_of(own["body_mass"][:, None], constants))
        for name, flags in criteria.tests().items():
            counts[name] = counts.get(name, 0) + flags.sum(axis=1)
        total += triples.shape[1]
        listed += [(triples, criteria.zone)] if total * len(productivities) <= _MOST_LISTED else []
    summary = {"modules": total, "productivities": productivities, "counts": counts}
    tables = {"counts": {"productivity": productivities, **dict(reversed(counts.items()))}}
    if total * len(productivities) <= _MOST_LISTED:
        tables["modules"] = _module_table(source.web, productivities, listed)
    else:
        notes.append("The modules are too many to list, so they were only counted.")
    return Findings(summary, _conclusion(summary), tables, [*source.notes, *notes])


def read_web(
    community: IntraguildCommunity,
) -> tuple[food_webs.FoodWebSource, dict[str, Matrix], list[str]]:
    """The web in `network.file`, its species' parameters, and notes on those."""
    network = community.document.network
    if network.file is None or network.species_file is None:
        raise InputError("modules needs network.file, and a network.species_file with body masses.")
    keys = food_webs.Network(**network.model_dump(exclude_none=True))
    source = food_webs.read_source(keys, community.files, community.document.seed)
    return source, *_by_role_and_species(community, source)


def _triples(web: FoodWeb) -> Iterator[Indices]:
    """For each consumer in turn, its modules as columns of resource, consumer and predator."""
    eats = np.zeros((len(web.species),) * 2, bool)
    eats[tuple(web.links.T)] = True
    np.fill_diagonal(eats, False)
    for consumer in range(len(eats)):
        resources, predators = np.flatnonzero(eats[:, consumer]), np.flatnonzero(eats[consumer])
        rows, columns = np.nonzero(eats[np.ix_(resources, predators)])
        yield np.array([resources[rows], np.full(len(rows), consumer), predators[columns]])


def _by_role_and_species(
    community: IntraguildCommunity, source: food_webs.FoodWebSource
) -> tuple[dict[str, Matrix], list[str]]:
    """Each parameter: the scenario's for the role, or else the species' own, or the default."""
    sheet, names, keys = source.species_table, source.web.species, community.values.keys
    assert sheet is not None
    table, columns = read_species_table(sheet), parameter_columns(sheet, keys)
    row_of = {cell.text.casefold(): row for row, cell in enumerate(table.species)}
    values = {}
    for name, key in keys.items():
        own = np.full(len(names), np.nan)
        for species, text in enumerate(names):
            if name in columns and text.casefold() in row_of:
                value = cell_value(
                    columns[name][row_of[text.casefold()]], f"{name} of {text!r}", key
                )
                own[species] = np.nan if value is None else value
        record_cells(columns.get(name, ()), as_numbers=True)
        set_by_role = [
            name != "body_mass" and entry is not None for entry in community.values.given(name)
        ]
        fallback = np.nan if name == "body_mass" else community.parameters[name][:, None]
        values[name] = np.where(np.array(set_by_role)[:, None] | np.isnan(own), fallback, own)
    linked, notes = np.unique(source.web.links), list(sheet.notes)
    if weightless := [repr(names[s]) for s in linked if np.isnan(values["body_mass"][0, s])]:
        raise InputError(f"{sheet.name}: there is no body_mass for {listing(weightless, 12)}.")
    if community.document.analysis.productivities and "productivity" in columns:
        notes.append(f"{sheet.name}: analysis.productivities replaces its column 'productivity'.")
    return values, notes


def _module_table(
    web: FoodWeb, productivities: list[float], listed: list[tuple[Indices, Any]]
) -> dict[str, Any]:
    triples, zones = (np.hstack(parts) for parts in zip(*listed, strict=True))
    names = np.tile(np.array(web.species, object)[triples], len(productivities)).tolist()
    return {
        "productivity": np.repeat(productivities, triples.shape[1]),
        **dict(zip(SPECIES, names, strict=True)),
        "zone": np.array(ZONES)[zones.ravel()],
    }


def _conclusion(summary: dict[str, Any]) -> str:
    said = f"The web holds {counted(summary['modules'], 'module')} of intraguild predation."
    coexisting, productivities = summary["counts"]["coexistence"], summary["productivities"]
    if not coexisting.any():
        return f"{said} Taken alone, none of them would coexist at the productivities tried."
    if np.isnan(productivities[0]):
        return f"{said} Taken alone, {coexisting[0]:,} would coexist at their own productivities."
    others = ", and no more at any other that was tried" if len(productivities) > 1 else ""
    return (
        f"{said} Taken alone, {coexisting.max():,} of them would coexist at a productivity of "
        f"{productivities[coexisting.argmax()]:g}{others}."
    )
