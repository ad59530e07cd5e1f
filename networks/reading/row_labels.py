"""The column of row names or numbers that R and pandas write, with no heading of its own."""

import re
from collections.abc import Collection

from ecoduet_core.errors import InputError
from networks.reading.names import bare, heads_numbers, role_of, role_of_rows
from networks.reading.numbers import is_number, is_rising
from networks.reading.sheet import Sheet, is_count, is_visits

_OF_NUMBERS = re.compile(r"|x1?|1|unnamed0|id|index|row|record|no|nr|number")
_OF_NAMES = re.compile(r"(species|spp?|taxon|taxa|especies?|row)?(names?|labels|code|id)?")


def supply_corner(sheet: Sheet) -> None:
    """For a matrix from R's write.table. Rows may instead end in a separator, or a total."""
    if not _is_one_short(sheet):
        return
    (first, *others), body = map(str.casefold, sheet.rows[0]), sheet.rows[1:]
    names, last_is_used = {cells[0].casefold() for cells in body}, any(row[-1] for row in body)
    is_whole = not names.isdisjoint(others) and not last_is_used
    if not first or (first not in names and (heads_names(first) or is_whole)):
        return
    if first not in names and not last_is_used:
        raise ask_for_heading(sheet)
    _shift(sheet)


def heads_names(corner: str) -> bool:
    """Whether it says that the cells below it are species."""
    return bool(role_of_rows(corner) or heads_numbers(corner) or _OF_NAMES.fullmatch(bare(corner)))


def ask_for_heading(sheet: Sheet) -> InputError:
    """The refusal of a matrix whose headings are one short, at either end."""
    return InputError(
        f"{sheet.place(0)}: every row has one cell more than the headings. If the first heading "
        "is a species, put a separator before it; if not, add one after the last."
    )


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
    """From a matrix whose names stand in its second column. A food web's columns may use them."""
    header, *body = sheet.rows[:200]
    if len(header) < 3 or not body or not body[0][0].isdecimal():
        return
    numbers = [cell for cell in sheet.texts(0) if cell]  # totals have none
    if not all(map(str.isdecimal, numbers)) or len(set(numbers)) < max(len(numbers), len(body) - 3):
        return
    has_names = all(len(cells) > 2 and not is_number(cells[1]) for cells in body)
    if not has_names or all(is_count(cells[1]) for cells in body):
        return
    rest = [cell for cells in body for cell in cells[2:]]
    if 4 * sum(map(is_count, rest)) < 3 * len(rest):
        return
    if not (_OF_NUMBERS.fullmatch(bare(header[0])) or heads_numbers(header[0])):
        if _is_one_short(sheet) and not role_of_rows(header[1]):
            _shift(sheet)
        elif len(header) < 4 or not (is_rising(numbers) and numbers[0] == "1"):
            return
    names = {cells[0]: cells[1] for cells in sheet.rows[1:] if cells[0] and cells[1:]}
    sheet.drop_columns([0])
    sheet.note("its first column numbers the rows, and was left out.")
    _name_numbered_columns(sheet, names)


def _name_numbered_columns(sheet: Sheet, names: dict[str, str]) -> None:
    corner, *headings = sheet.rows[0]
    if not (sheet.options.resources or role_of_rows(corner) in ("resource", "consumer")):
        return
    numbers = [re.sub(r"^[XV](?=\d+$)", "", heading) for heading in headings]
    if all(number in names for number in numbers if number.isdecimal()):
        sheet.rows[0] = [corner, *map(names.get, numbers, headings)]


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
    sheet.note("its headings are one cell short, so they were moved one column to the right.")
    sheet.rows[0], sheet.shifted = ["", *sheet.rows[0]], True
