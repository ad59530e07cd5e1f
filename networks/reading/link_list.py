"""Reading a food web: a row for each link, with its resource and its consumer."""

import re
from dataclasses import dataclass

from networks.errors import InputError, listing
from networks.reading.sheet import Sheet
from networks.reading.species_table import Cell

_ROLES = {"resource": ("resource", "prey"), "consumer": ("consumer", "predator")}
_NO_NAME = ("", "NA")


@dataclass(frozen=True)
class LinkList:
    """A food web as its file has it."""

    species: list[Cell]
    """Each where it first stands. Case is ignored, and that first spelling is kept."""
    links: list[tuple[str, str]]


def is_link_list(sheet: Sheet) -> bool:
    """Whether its headings are those of a food web."""
    return all(_columns_for(sheet, role) for role in _ROLES)


def read_link_list(sheet: Sheet) -> LinkList:
    """The food web in a sheet. A repeated pair is one link."""
    columns = [_column_for(sheet, role) for role in _ROLES]
    header, *body = sheet.rows
    species: dict[str, Cell] = {}
    links, respelt = [], set()
    for row, cells in enumerate(body, 1):
        if any(cells[len(header) :]):
            raise InputError(
                f"{sheet.place(row)}: it has more cells than there are headings. A name with a "
                "comma in it needs quotes."
            )
        names = []
        for column in columns:
            if column < len(cells) and (name := cells[column]) not in _NO_NAME:
                first = species.setdefault(name.casefold(), Cell(name, sheet.place(row, column)))
                names.append(first.text)
                respelt |= {first.text} - {name}
        if len(names) == 2:
            links.append((names[0], names[1]))
    if not links:
        raise InputError(f"{sheet.name}: it has no links; no row names both species.")
    if others := [repr(cell) for at, cell in enumerate(header) if cell and at not in columns]:
        sheet.note(f"every row is a link, and other columns were ignored: {listing(others)}.")
    if respelt:
        sheet.note(f"spellings that differ only in case were joined: {listing(sorted(respelt))}.")
    distinct = list(dict.fromkeys(links))
    if repeats := len(links) - len(distinct):
        sheet.note(f"a repeated pair is one link; {repeats} of the rows were repeats.")
    return LinkList(list(species.values()), distinct)


def _columns_for(sheet: Sheet, role: str) -> list[int]:
    pattern = rf"({'|'.join(_ROLES[role])})s?(species|names?|spp?)?"
    bare = (re.sub(r"[\W_]", "", heading.casefold()) for heading in sheet.rows[0])
    return [column for column, heading in enumerate(bare) if re.fullmatch(pattern, heading)]


def _column_for(sheet: Sheet, role: str) -> int:
    found, header = _columns_for(sheet, role), sheet.rows[0]
    if len(found) > 1:
        rivals = listing([repr(header[column]) for column in found])
        raise InputError(f"{sheet.place(0)}: {rivals} could each be the {role}; rename one.")
    if not found:
        raise InputError(
            f"{sheet.place(0)}: a food web is a list of links, in columns headed 'resource' and "
            f"'consumer', or 'prey' and 'predator'; here are {listing(list(map(repr, header)))}."
        )
    return found[0]
