"""Reading a food web: a row for each link, with its resource and its consumer."""

import re
from collections.abc import Collection
from dataclasses import dataclass

from networks.errors import InputError, listing, nearest
from networks.reading.sheet import Sheet
from networks.reading.species_table import Cell, as_heading, read_columns

_ROLES = {"resource": ("resource", "prey"), "consumer": ("consumer", "predator")}
_NO_NAME = ("", "NA")


@dataclass(frozen=True)
class LinkList:
    """A food web as its file has it."""

    species: list[Cell]
    """Each where it first stands. Case is ignored, and that first spelling is kept."""
    links: list[tuple[str, str]]
    values: dict[str, list[Cell]]
    """Of the wanted columns, those that the file has."""


def is_link_list(sheet: Sheet) -> bool:
    """Whether its headings are those of a food web."""
    return all(_columns_for(sheet, role) for role in _ROLES)


def read_link_list(sheet: Sheet, wanted: Collection[str] = ()) -> LinkList:
    """The food web in a sheet. A repeated pair is one link, unless links have `wanted` values."""
    columns = [_column_for(sheet, role) for role in _ROLES]
    sheet.drop_totals(min(columns))
    header, *body = sheet.rows
    species: dict[str, Cell] = {}
    links: dict[tuple[str, str], int] = {}
    respelt, repeats = set(), 0
    given = (
        {name: cells for name, cells in read_columns(sheet).items() if name in wanted}
        if wanted
        else {}
    )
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
        if len(names) == 2 and (first_row := links.setdefault((names[0], names[1]), row)) != row:
            repeats += 1
            if given:
                raise InputError(
                    f"{sheet.place(row)}: {names[1]!r} already eats {names[0]!r}, in row "
                    f"{sheet.row_numbers[first_row]}, and a link has only one set of values."
                )
    if not links:
        raise InputError(f"{sheet.name}: it has no links; no row names both species.")
    others = [cell for at, cell in enumerate(header) if cell and at not in columns]
    if others := [cell for cell in others if as_heading(cell) not in given]:
        close = [found for cell in others if (found := nearest(cell, wanted, 0.75))]
        ignored, hint = (
            listing(list(map(repr, others))),
            f"; did you mean {close[0]!r}?" if close else ".",
        )
        sheet.note(f"every row is a link, and other columns were ignored: {ignored}{hint}")
    if respelt:
        sheet.note(f"spellings that differ only in case were joined: {listing(sorted(respelt))}.")
    if repeats:
        sheet.note(f"a repeated pair is one link; {repeats} of the rows were repeats.")
    values = {name: [cells[row - 1] for row in links.values()] for name, cells in given.items()}
    return LinkList(list(species.values()), list(links), values)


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
