"""Reading a visit matrix: names in the first row and column, visits in the cells."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from networks.bipartite import Network
from networks.errors import InputError, listing
from networks.reading.sheet import Sheet, as_number, is_no_species

_PLANT_WORDS = ("plant", "flower", "lower", "host", "planta")
_ANIMAL_WORDS = (
    *("animal", "pollinator", "visitor", "insect", "disperser", "frugivore"),
    *("higher", "parasite", "polinizador"),
)
_WORDS_FOR_VISITS = {"": 0, "-": 0, "no": 0, "false": 0, "na": 0, "x": 1, "yes": 1, "true": 1}


@dataclass(frozen=True)
class _Heading:
    """A row's or a column's name, and where it stands in the sheet."""

    name: str
    index: int
    place: str


def read_matrix(sheet: Sheet, plants: str | None, *, may_assume: bool) -> Network:
    """The network in a sheet.

    Args:
        sheet: The cells.
        plants: `rows` or `columns`; or None, to go by a guild word in the corner.
        may_assume: Whether plants may be taken to be the rows when nothing says so.
    """
    if plants not in (None, "rows", "columns"):
        raise InputError(f"plants must be 'rows' or 'columns', not {plants!r}.")
    corner, rows, columns = _headings(sheet)
    weights = _weights(sheet, rows, columns)
    if not weights.any():
        raise InputError(f"{sheet.name}: the matrix has no links; every cell is 0 or empty.")
    linked_rows, linked_columns = weights.sum(axis=1) > 0, weights.sum(axis=0) > 0
    row_names, idle_rows = _names(sheet, rows, linked_rows)
    column_names, idle_columns = _names(sheet, columns, linked_columns)
    weights = weights[linked_rows][:, linked_columns]
    plants = plants or _guild_side(corner) or _assume(sheet, row_names, column_names, may_assume)
    if plants == "columns":
        row_names, column_names, weights = column_names, row_names, weights.T
        idle_rows, idle_columns = idle_columns, idle_rows
    if dropped := (*idle_rows, *idle_columns):
        sheet.note(f"species without links were left out: {listing(dropped)}.")
    weights.flags.writeable = False
    return Network(row_names, column_names, weights, dropped, tuple(sheet.notes))


def _headings(sheet: Sheet) -> tuple[str, list[_Heading], list[_Heading]]:
    header, *body = sheet.rows
    if not body or max(map(len, body)) < 2:
        raise InputError(
            f"{sheet.name}: a matrix needs names in its first row and column, and visits "
            "in the cells, with commas between them."
        )
    if all(len(row) == len(header) + 1 for row in body) and any(row[-1] for row in body):
        header = ["", *header]  # R's write.table leaves out the corner
    corner = header[0]
    named = corner.casefold() in ("", "id") or _guild_side(corner)
    if not named and all(as_number(row[0]) is not None for row in body):
        raise InputError(
            f"{sheet.place(1, 0)}: the first column holds numbers, not names. Add the species' "
            "names; or, if these numbers are their names, leave the corner cell empty."
        )
    for row, cells in enumerate(body, 1):
        if len(cells) < len(header) and any(header[len(cells) :]):
            raise InputError(
                f"{sheet.place(row)}: it has {len(cells)} cells, but the first row has "
                f"{len(header)}."
            )
    header = header + [""] * (max(map(len, body)) - len(header))
    rows = [_Heading(cells[0], i, sheet.place(i, 0)) for i, cells in enumerate(body, 1)]
    columns = [_Heading(name, i, sheet.place(0, i)) for i, name in enumerate(header) if i]
    if extras := [h.name for h in (*rows, *columns) if is_no_species(h.name)]:
        sheet.note(f"these are not species, and were left out: {listing(extras)}.")
    rows, columns = ([h for h in side if h.name not in extras] for side in (rows, columns))
    return corner, rows, columns


def _weights(sheet: Sheet, rows: list[_Heading], columns: list[_Heading]) -> NDArray[np.float64]:
    weights = np.zeros((len(rows), len(columns)))
    missing = 0
    for i, row in enumerate(rows):
        cells = sheet.rows[row.index]
        for j, column in enumerate(columns):
            cell = cells[column.index] if column.index < len(cells) else ""
            if cell == "0":
                continue
            visits = _WORDS_FOR_VISITS.get(cell.casefold(), as_number(cell))
            if visits is None or visits < 0:
                raise InputError(
                    f"{sheet.place(row.index, column.index)}: {cell!r}, for {row.name!r} and "
                    f"{column.name!r}, is not a number of visits. A matrix has names in its first "
                    "row and column, and numbers of 0 or more, with decimal points, elsewhere."
                )
            weights[i, j] = visits
            missing += cell.casefold() == "na"
    if missing:
        sheet.note(f"NA was read as no visits, in {missing} of the cells.")
    return weights


def _names(
    sheet: Sheet, headings: list[_Heading], linked: NDArray[np.bool_]
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The names of the species with links, and of those without."""
    seen: dict[str, _Heading] = {}
    for heading, has_links in zip(headings, linked, strict=True):
        if not heading.name and has_links:
            raise InputError(f"{heading.place}: these visits have no species name.")
        first = seen.setdefault(heading.name.casefold(), heading)
        if heading.name and first is not heading:
            before = first.place.removeprefix(f"{sheet.name}, ")
            raise InputError(f"{heading.place}: {heading.name!r} already stands at {before}.")
    pairs = list(zip(headings, linked, strict=True))
    return (
        tuple(heading.name for heading, has_links in pairs if has_links),
        tuple(heading.name for heading, has_links in pairs if heading.name and not has_links),
    )


def _guild_side(corner: str) -> str | None:
    """Where the plants are, if the corner opens with a word that describes the rows."""
    for words, side in ((_PLANT_WORDS, "rows"), (_ANIMAL_WORDS, "columns")):
        if re.match(rf"({'|'.join(words)})(e?s)?(?![^\W\d_])", corner, re.IGNORECASE):
            return side
    return None


def _assume(sheet: Sheet, rows: tuple[str, ...], columns: tuple[str, ...], allowed: bool) -> str:
    if not allowed:
        raise InputError(
            f"{sheet.name}: which side holds the plants? The rows begin with {rows[0]!r} and the "
            f"columns with {columns[0]!r}. Say --plants rows or --plants columns "
            '(in a scenario, plants = "rows" or "columns" under [network]).'
        )
    sheet.note(f"plants were assumed to be the rows, beginning with {rows[0]!r}.")
    return "rows"
