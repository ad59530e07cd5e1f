"""Reading a species table: a `species` column, and a column for each trait."""

from dataclasses import dataclass

from networks.errors import InputError, listing
from networks.reading.sheet import Sheet


@dataclass(frozen=True)
class Cell:
    """A value as it was typed, and its place in the file."""

    text: str
    place: str


@dataclass(frozen=True)
class SpeciesTable:
    """One name cell for each species, and each column's cells in the same order."""

    species: list[Cell]
    columns: dict[str, list[Cell]]


def as_heading(text: str) -> str:
    """In lower case, with underscores for spaces."""
    return text.casefold().replace(" ", "_")


def read_columns(sheet: Sheet) -> dict[str, list[Cell]]:
    """The cells under each heading."""
    headings = list(map(as_heading, sheet.rows[0]))
    columns: dict[str, list[Cell]] = {}
    for column, heading in enumerate(headings):
        if heading in columns:
            raise InputError(f"{sheet.place(0, column)}: a second column is headed {heading!r}.")
        if heading:
            columns[heading] = [
                Cell(cells[column] if column < len(cells) else "", sheet.place(row, column))
                for row, cells in enumerate(sheet.rows[1:], 1)
            ]
    for row, cells in enumerate(sheet.rows[1:], 1):
        if any(cells[len(headings) :]):
            raise InputError(f"{sheet.place(row)}: it has more cells than there are headings.")
    return columns


def read_species_table(sheet: Sheet) -> SpeciesTable:
    """The table in a sheet."""
    if "species" not in map(str.casefold, sheet.rows[0]):
        found = listing([repr(cell) for cell in sheet.rows[0]])
        raise InputError(f"{sheet.place(0)}: no column is headed 'species'; there are {found}.")
    sheet.drop_totals(list(map(str.casefold, sheet.rows[0])).index("species"))
    columns = read_columns(sheet)
    species = columns.pop("species")
    seen: dict[str, Cell] = {}
    for cell in species:
        if not cell.text:
            raise InputError(f"{cell.place}: these values have no species name.")
        if (first := seen.setdefault(cell.text.casefold(), cell)) is not cell:
            before = first.place.removeprefix(f"{sheet.name}, ")
            raise InputError(f"{cell.place}: {cell.text!r} already stands at {before}.")
    return SpeciesTable(species, columns)
