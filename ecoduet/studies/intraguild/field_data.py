"""Finding the Benguela web among a user's files, as they or the R package cheddar saved it."""

import re
from collections.abc import Mapping
from pathlib import PurePath

from ecoduet_core.errors import InputError, listing
from scenarios.language.files import Files
from scenarios.scenario import Scenario

DATA = (
    "The Benguela food web is in the R package cheddar, where data(Benguela); "
    'SaveCommunity(Benguela, "FOLDER") writes it as nodes.csv and trophic.links.csv. Or give '
    "benguela-links.csv (resource, consumer) and benguela-species.csv (species, body_mass in kg)."
)

_WORKBOOKS, _TEXTS = (".xlsx", ".xlsm", ".xls", ".ods"), (".csv", ".tsv", ".txt", ".tab")
_WORDS = {"links": {"links", "link"}, "species": {"species", "nodes", "masses", "mass"}}


def wants(file_name: str) -> bool:
    """Whether it may hold the web's links or its species."""
    return bool(_holds(file_name))


def _holds(file_name: str) -> list[str]:
    """Which of the two tables a name promises. A workbook of the whole web has both."""
    path = PurePath(file_name.casefold())
    # A name that begins so is a Mac's or Excel's companion of the real file.
    if path.suffix not in (*_WORKBOOKS, *_TEXTS) or path.name.startswith((".", "~$")):
        return []
    words = set(re.findall("[a-z]+", path.stem))
    tables = [table for table, signs in _WORDS.items() if words & signs]
    if "benguela" in words:
        return tables or list(_WORDS) * (path.suffix in _WORKBOOKS)
    return tables if words <= {"trophic", "body"}.union(*_WORDS.values()) else []


def food_web(files: Mapping[str, bytes]) -> Scenario:
    """A scenario of that web, for the analysis `modules`."""
    links, species = (_only(table, files) for table in _WORDS)
    table = {"system": "intraguild", "network": {"file": links, "species_file": species}}
    return Scenario("Benguela", table, Files(None, files))


def _only(table: str, files: Mapping[str, bytes]) -> str:
    found = [name for name in files if table in _holds(name)]
    found = [name for name in found if "benguela" in name.casefold()] or found
    if not found:
        raise InputError(f"There is no file of {table} beside {listing(list(files))}. {DATA}")
    if len(found) > 1:
        raise InputError(f"{listing(found)} may each hold Benguela's {table}; keep only one.")
    return found[0]
