"""The column of row names or numbers that R and pandas write, with no heading of its own."""

import re
from collections.abc import Collection

from networks.errors import InputError
from networks.reading.names import bare, role_of, role_of_rows
from networks.reading.numbers import is_number
from networks.reading.sheet import Sheet, is_visits

_OF_NUMBERS = re.compile(r"|x1?|1|unnamed0|id|index|row|record|no|nr|number")
_OF_NAMES = re.compile(r"(species|spp?|taxon|taxa|especies?|row)?(names?|labels|code|id)?")


def supply_corner(sheet: Sheet) -> None:
    """For a matrix from R's write.table. Rows may instead end in a separator, or a total."""
    if not _is_one_short(sheet):
        return
    (first, *others), body = map(str.casefold, sheet.rows[0]), sheet.rows[1:]
    names = {cells[0].casefold() for cells in body}
    is_corner = role_of_rows(first) or _OF_NAMES.fullmatch(bare(first))
    is_whole = not names.isdisjoint(others) and not any(cells[-1] for cells in body)
    if first and (first in names or not (is_corner or is_whole)):
        _shift(sheet)


def supply_heading_of_row_numbers(sheet: Sheet, of_names: Collection[str] = ()) -> None:
    """For a list from R's write.table. `of_names` are headings that the user gave as of species."""
    if not _is_one_short(sheet) or not sheet.rows[0][0]:
        return
    last_is_used = any(cells[-1] for cells in sheet.rows[1:])
    if not _is_numbered(sheet):
        if not last_is_used and len({cells[0] for cells in sheet.rows}) == len(sheet.rows):
            sheet.note("its rows end in an empty cell that has no heading, which was ignored.")
        return
    staying, moving = (_misfits(sheet, shift, of_names) for shift in (0, 1))
    if staying == moving and _OF_NUMBERS.fullmatch(bare(sheet.rows[0][0])) and not last_is_used:
        return
    if staying == moving and not last_is_used:
        raise InputError(
            f"{sheet.place(0)}: every row has one cell more than the headings. If the first column "
            "only numbers the rows, give it a heading; if not, add one at the end."
        )
    if moving <= staying:
        _shift(sheet)


def drop_row_numbers(sheet: Sheet) -> None:
    """From a matrix whose names stand in its second column."""
    header, *body = sheet.rows[:200]
    if len(header) < 3 or not body or not _is_numbered(sheet):
        return
    has_names = all(len(cells) > 2 and not is_number(cells[1]) for cells in body)
    if not has_names or all(is_visits(cells[1]) for cells in body):
        return
    rest = [cell for cells in body for cell in cells[2:]]
    if 4 * sum(map(is_visits, rest)) < 3 * len(rest):
        return
    if not _OF_NUMBERS.fullmatch(bare(header[0])):
        if not _is_one_short(sheet) or role_of_rows(header[1]):
            return
        _shift(sheet)
    sheet.rows, sheet.margin = [cells[1:] for cells in sheet.rows], sheet.margin + 1
    sheet.note("its first column numbers the rows, and was left out.")


def _is_one_short(sheet: Sheet) -> bool:
    header, *body = sheet.rows
    return bool(body) and all(len(cells) == len(header) + 1 for cells in body)


def _is_numbered(sheet: Sheet) -> bool:
    firsts = [cells[0] for cells in sheet.rows[1:]]
    return all(map(str.isdigit, firsts)) and len(set(firsts)) == len(firsts)


def _misfits(sheet: Sheet, shift: int, of_names: Collection[str]) -> int:
    """The columns that would lack what their headings promise."""
    count, named = 0, {"species", "speciesname", *map(bare, of_names)}
    for column, heading in enumerate(sheet.rows[0], shift):
        cells = [row[column] for row in sheet.rows[1:200] if row[column]]
        if (role := role_of(heading)) == "weight":
            count += not any(map(is_visits, cells))
        elif role or bare(heading) in named:
            count += all(map(is_number, cells))
    return count


def _shift(sheet: Sheet) -> None:
    sheet.note(f"its headings are one cell short, so {sheet.rows[0][0]!r} was moved to column 2.")
    sheet.rows[0], sheet.shifted = ["", *sheet.rows[0]], True
