"""Reading a food web, as a list of links or as a matrix."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain

import numpy as np

from ecoduet_core.errors import InputError, listing
from networks.reading.columns import ask_about_counts, ask_for_columns, may_be_counts
from networks.reading.limits import check_network
from networks.reading.lists import Names, Prepared, prepare_list, record_list
from networks.reading.matching import matched_names
from networks.reading.matrix import Matrix
from networks.reading.names import role_of, role_of_rows
from networks.reading.questions import settle_lookalikes
from networks.reading.sheet import Cell, Sheet, is_none
from networks.reading.species_table import (
    as_heading,
    listed_species,
    read_columns,
    read_species_table,
)

ROLES = ("resource", "consumer")

_SIDES = {"resource": "rows", "consumer": "columns"}


@dataclass(frozen=True)
class Feeding:
    """A food web as its file has it."""

    sheet: Sheet
    places: dict[str, str]
    """Where each species first stands, whether or not it has a link."""
    links: list[tuple[str, str]]
    resources_in: str | None = None
    """None for a list."""
    values: dict[str, list[Cell]] = field(default_factory=dict)
    """Of the wanted columns, those that the file has."""
    unselected: Collection[str] = ()
    """The names that `where` or `leave_out` left out."""

    def listed_in(self, table: Sheet, named: Iterable[str] = ()) -> list[str]:
        """A table's species. Those that an option left out, unless `named`, are taken off it."""
        staying = set(map(str.casefold, chain(self.places, named)))
        gone = set(map(str.casefold, self.unselected)) - staying
        cells = read_species_table(table).species
        table.keep([cell.row for cell in cells if cell.text.casefold() not in gone])
        return listed_species(table)

    def without_unlinked(self, listed: Iterable[str]) -> tuple[dict[str, str], tuple[str, ...]]:
        """The places of the species that have a link or are listed elsewhere; and the others."""
        staying = set(map(str.casefold, chain(listed, *self.links)))
        if dropped := tuple(name for name in self.places if name.casefold() not in staying):
            self.sheet.note(f"species without links were left out: {listing(dropped)}.")
        return {name: at for name, at in self.places.items() if name not in dropped}, dropped


def from_list(sheet: Sheet, wanted: Collection[str] = ()) -> Feeding:
    """A repeated pair is one link, unless links have `wanted` values. A weight of 0 is none."""
    named = sheet.options.columns
    if named and (role_of(named[0]) == "consumer" or role_of(named[1]) == "resource"):
        sheet.options = replace(sheet.options, columns=(named[1], named[0], *named[2:]))
    elif named and sheet.options.resources == "columns" and not any(map(role_of, named[:2])):
        raise InputError(
            f"{sheet.name}: for a list, name the resources first in --columns, and say "
            "--resources rows (in a scenario, network.columns and network.resources)."
        )
    prepared = prepare_list(sheet, ROLES)
    columns, weights = prepared.columns, _weight_columns(sheet, prepared, wanted)
    absent = _absent(sheet, weights)
    given = {k: v for k, v in read_columns(sheet).items() if k in wanted} if wanted else {}
    species, rows, repeats = Names(sheet, *columns[:2]), dict[tuple[int, int], int](), 0
    for row in range(1, len(sheet.rows)):
        resource, consumer = (species.add(row, column) for column in columns[:2])
        check_network(sheet.name, len(species.cells), len(rows))
        if row in absent or resource is None or consumer is None:
            continue
        if (first := rows.setdefault((resource, consumer), row)) != row:
            repeats += 1
            if given:
                eaten, eater = (species.cells[who].text for who in (resource, consumer))
                raise InputError(
                    f"{sheet.place(row)}: {eater!r} already eats {eaten!r}, in row "
                    f"{sheet.row_numbers[first]}, and a link has only one set of values."
                )
    if not rows:
        raise InputError(f"{sheet.name}: it has no links; no row links two species.")
    names = species.finish()
    check_network(sheet.name, len(names), len(rows))
    read: dict[int, Sequence[str | None]] = {at: species.as_read(at) for at in columns[:2]}
    read |= {at: sheet.texts(at) for at in weights if absent or at in columns}
    linking = set(rows.values())
    for cells in given.values():
        read[cells[0].column] = [cell.as_read if cell.row in linking else None for cell in cells]
    record_list(sheet, prepared, read, wanted)
    if repeats:
        sheet.note(f"a repeated pair is one link; {repeats} of the rows were repeats.")
    return Feeding(
        sheet,
        {cell.text: cell.place for cell in species.cells},
        [(names[resource], names[consumer]) for resource, consumer in rows],
        values={name: [cells[row - 1] for row in rows.values()] for name, cells in given.items()},
        unselected=prepared.unselected,
    )


def _weight_columns(sheet: Sheet, prepared: Prepared, wanted: Collection[str]) -> list[int]:
    """The one that the user named, or else all that are headed as one."""
    if len(sheet.options.columns) > 2:
        return prepared.columns[2:]
    header = sheet.rows[0]
    others = [at for at, own in enumerate(header) if own and as_heading(own) not in wanted]
    others = [at for at in others if at not in prepared.used]
    if not (weights := [at for at in others if role_of(header[at]) == "weight"]):
        doubtful = [at for at in others if _zeros(sheet, at) and may_be_counts(sheet, at)]
        ask_about_counts(sheet, prepared.columns, doubtful)
    return weights


def _absent(sheet: Sheet, weights: list[int]) -> set[int]:
    """The rows whose weight is 0."""
    absent, *rivals = [_zeros(sheet, column) for column in weights] or [set()]
    names = listing([repr(sheet.rows[0][column]) for column in weights])
    if any(rival != absent for rival in rivals):
        raise ask_for_columns(sheet, f"{names} could each be the weight.", (*ROLES, "weight"))
    if rows := listing([str(sheet.row_numbers[row]) for row in sorted(absent)]):
        sheet.note(f"a row with 0 under {names} gives no link: row {rows}.")
    return absent


def _zeros(sheet: Sheet, column: int) -> set[int]:
    return {row for row in range(1, len(sheet.rows)) if is_none(sheet.text(row, column))}


def ask_for_resources(sheet: Sheet, cause: str = "") -> InputError:
    """The refusal of a matrix that does not say who eats whom."""
    otherwise = " If it is a visit matrix after all, say --plants rows or columns." if cause else ""
    return InputError(
        f"{sheet.name}: {cause}which side holds those that are eaten? Say --resources rows or "
        f"--resources columns (in a scenario, network.resources).{otherwise}"
    )


def from_matrix(sheet: Sheet, matrix: Matrix) -> Feeding:
    """A name is one species, on whichever side it stands."""
    side = sheet.options.resources or _SIDES.get(role_of_rows(matrix.corner) or "")
    if side is None:
        raise ask_for_resources(sheet)
    sides = matched_names(sheet, matrix)
    spelt, places = dict[str, str](), dict[str, str]()
    for name in chain(*sides):
        spelt.setdefault(name.casefold(), name)
    joined = settle_lookalikes(sheet, spelt.values())
    spelt = {folded: joined.get(name, name) for folded, name in spelt.items()}
    first, second = ([spelt[name.casefold()] for name in names] for names in sides)
    for name, cell in zip(first + second, matrix.rows.cells + matrix.columns.cells, strict=True):
        places.setdefault(name, cell.place)
    check_network(sheet.name, len(places), int(np.count_nonzero(matrix.weights)))
    if side == "columns":
        links = [(second[j], first[i]) for j, i in np.argwhere(matrix.weights.T)]
    else:
        links = [(first[i], second[j]) for i, j in np.argwhere(matrix.weights)]
    if len(np.unique(matrix.weights[matrix.weights > 0])) > 1:
        sheet.note("any positive cell is a link; the amounts were ignored.")
    return Feeding(sheet, places, list(dict.fromkeys(links)), side, unselected=matrix.left_out)
