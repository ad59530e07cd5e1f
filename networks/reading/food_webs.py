"""Reading a food web, as a list of links or as a matrix."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace
from itertools import chain

import numpy as np

from networks.errors import InputError, listing
from networks.reading.columns import ask_for_columns
from networks.reading.limits import check_network
from networks.reading.lists import Names, note_gaps, note_ignored, note_lookalikes, prepare_list
from networks.reading.matching import matched_names
from networks.reading.matrix import Matrix
from networks.reading.names import role_of, role_of_rows
from networks.reading.options import Options
from networks.reading.sheet import Cell, Sheet, is_none
from networks.reading.species_table import as_heading, read_columns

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
    """The names in the rows that `where` left out."""

    def without_unlinked(self, listed: Iterable[str]) -> tuple[dict[str, str], tuple[str, ...]]:
        """The places of the species that have a link or are listed elsewhere; and the others."""
        staying = set(map(str.casefold, chain(listed, *self.links)))
        gone = staying - set(map(str.casefold, self.places))
        if kept := [repr(name) for name in self.unselected if name.casefold() in gone]:
            self.sheet.note(
                f"{listing(kept)} had links only in rows that were not selected, but stay in the "
                "web as listed species."
            )
        if dropped := tuple(name for name in self.places if name.casefold() not in staying):
            self.sheet.note(f"species without links were left out: {listing(dropped)}.")
        return {name: at for name, at in self.places.items() if name not in dropped}, dropped


def from_list(sheet: Sheet, options: Options, wanted: Collection[str] = ()) -> Feeding:
    """A repeated pair is one link, unless links have `wanted` values. A weight of 0 is none."""
    named = options.columns
    if named and (role_of(named[0]) == "consumer" or role_of(named[1]) == "resource"):
        options = replace(options, columns=(named[1], named[0], *named[2:]))
    elif named and options.resources == "columns":
        sheet.note(f"{named[0]!r} was read as the resources, since --columns names it first.")
    columns, used, unselected = prepare_list(sheet, options, ROLES)
    weights = _weight_columns(sheet, options, columns, used, wanted)
    absent = _absent(sheet, weights)
    given = {k: v for k, v in read_columns(sheet).items() if k in wanted} if wanted else {}
    species, rows, repeats = Names(sheet, *columns[:2]), dict[tuple[int, int], int](), 0
    lonely = []
    for row in range(1, len(sheet.rows)):
        resource, consumer = (species.add(row, column) for column in columns[:2])
        check_network(sheet.name, len(species.cells), len(rows))
        if row in absent:
            continue
        if resource is None or consumer is None:
            lonely.append(row)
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
    note_gaps(sheet, lonely, columns[:2])
    note_ignored(sheet, used.union(weights if absent else ()), wanted)
    if repeats:
        sheet.note(f"a repeated pair is one link; {repeats} of the rows were repeats.")
    return Feeding(
        sheet,
        {cell.text: cell.place for cell in species.cells},
        [(names[resource], names[consumer]) for resource, consumer in rows],
        values={name: [cells[row - 1] for row in rows.values()] for name, cells in given.items()},
        unselected=unselected,
    )


def _weight_columns(
    sheet: Sheet, options: Options, columns: list[int], used: set[int], wanted: Collection[str]
) -> list[int]:
    """The one that the user named, or else all that are headed as one."""
    if len(options.columns) > 2:
        return columns[2:]
    header = sheet.rows[0]
    others = [at for at, own in enumerate(header) if own and as_heading(own) not in wanted]
    others = [at for at in others if at not in used]
    weights = [at for at in others if role_of(header[at]) == "weight"]
    for column in [at for at in others if not weights and _zeros(sheet, at)][:1]:
        sheet.note(
            f"{header[column]!r} has zeros, but every row was read as a link. If they mean none, "
            "name that column third in --columns."
        )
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


def resources_in(matrix: Matrix, options: Options) -> str | None:
    """Which side holds the resources, if the user or the corner says."""
    return options.resources or _SIDES.get(role_of_rows(matrix.corner) or "")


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
    spelt, places = dict[str, str](), dict[str, str]()
    sides = list(zip((rows, columns), matched_names(sheet, matrix), strict=True))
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
