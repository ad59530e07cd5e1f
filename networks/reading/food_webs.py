"""Reading a food web, as a list of links or as a matrix."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from itertools import chain

import numpy as np

from networks.errors import InputError, listing
from networks.reading.limits import check_network
from networks.reading.lists import Names, note_ignored, note_lookalikes, prepare_list
from networks.reading.matrix import Matrix
from networks.reading.names import role_of_rows
from networks.reading.numbers import is_number
from networks.reading.options import Options
from networks.reading.sheet import Cell, Sheet
from networks.reading.species_table import read_columns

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

    def without_unlinked(self, listed: Iterable[str]) -> tuple[dict[str, str], tuple[str, ...]]:
        """The places of the species that have a link or are listed elsewhere; and the others."""
        staying = set(map(str.casefold, chain(listed, *self.links)))
        if dropped := tuple(name for name in self.places if name.casefold() not in staying):
            self.sheet.note(f"species without links were left out: {listing(dropped)}.")
        return {name: at for name, at in self.places.items() if name not in dropped}, dropped


def from_list(sheet: Sheet, options: Options, wanted: Collection[str] = ()) -> Feeding:
    """A repeated pair is one link, unless links have `wanted` values."""
    columns = prepare_list(sheet, options, ROLES)
    given = {k: v for k, v in read_columns(sheet).items() if k in wanted} if wanted else {}
    species, rows, repeats = Names(sheet), dict[tuple[int, int], int](), 0
    for row in range(1, len(sheet.rows)):
        resource, consumer = (species.add(row, column) for column in columns)
        if resource is None or consumer is None:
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
        raise InputError(f"{sheet.name}: it has no links; no row names both species.")
    names = species.finish()
    check_network(sheet.name, len(names), len(rows))
    note_ignored(sheet, options, columns, wanted)
    if repeats:
        sheet.note(f"a repeated pair is one link; {repeats} of the rows were repeats.")
    return Feeding(
        sheet,
        {cell.text: cell.place for cell in species.cells},
        [(names[resource], names[consumer]) for resource, consumer in rows],
        values={name: [cells[row - 1] for row in rows.values()] for name, cells in given.items()},
    )


def resources_in(matrix: Matrix, options: Options) -> str | None:
    """Which side holds the resources, if the user or the corner says."""
    return options.resources or _SIDES.get(role_of_rows(matrix.corner) or "")


def names_recur(matrix: Matrix) -> bool:
    """Whether most of the rows' names are also those of columns, as in a food web."""
    rows = [name.casefold() for name in matrix.rows.names or () if not is_number(name)]
    columns = set(map(str.casefold, matrix.columns.names or ()))
    return 2 * sum(name in columns for name in rows) > len(matrix.rows.cells)


def ask_for_resources(sheet: Sheet, cause: str = "") -> InputError:
    """The refusal of a matrix that does not say who eats whom."""
    return InputError(
        f"{sheet.name}: {cause}which side holds those that are eaten? Say --resources rows or "
        "--resources columns (in a scenario, network.resources)."
        + " If it is a visit matrix after all, say --plants rows or columns."
        * bool(cause)
    )


def from_matrix(sheet: Sheet, matrix: Matrix, options: Options) -> Feeding:
    """A name is one species, on whichever side it stands."""
    if (side := resources_in(matrix, options)) is None:
        raise ask_for_resources(sheet)
    rows, columns = matrix.rows, matrix.columns
    if not (rows.names and columns.names) and len(rows.cells) != len(columns.cells):
        raise InputError(
            f"{sheet.name}: a food web needs names on both sides, unless it is square; this has "
            f"{len(rows.cells)} rows and {len(columns.cells)} columns."
        )
    row_names = rows.names or columns.numbered("s")
    spelt, places = dict[str, str](), dict[str, str]()
    sides = (rows, row_names), (columns, columns.names or row_names)
    for own, names in sides:
        for name, cell in zip(names, own.cells, strict=True):
            places.setdefault(spelt.setdefault(name.casefold(), name), cell.place)
    note_lookalikes(sheet, places)
    first, second = ([spelt[name.casefold()] for name in names] for _, names in sides)
    check_network(sheet.name, len(places), int(np.count_nonzero(matrix.weights)))
    if side == "columns":
        links = [(second[j], first[i]) for j, i in np.argwhere(matrix.weights.T)]
    else:
        links = [(first[i], second[j]) for i, j in np.argwhere(matrix.weights)]
    if len(np.unique(matrix.weights[matrix.weights > 0])) > 1:
        sheet.note("any positive cell is a link; the amounts were ignored.")
    return Feeding(sheet, places, links, side)
