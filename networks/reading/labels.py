"""Matrices with several rows or columns of text, brought to one row and one column of names."""

import re
from collections.abc import Collection, Sequence

from networks.reading.names import (
    GENUS,
    OPPOSITE,
    SPREADSHEET_ERRORS,
    is_no_species,
    role_of_rows,
    words_of,
)
from networks.reading.numbers import is_number, is_rising
from networks.reading.sheet import Cell, Sheet, is_count, is_none

_MOST_LINES = 4
_SAMPLE = 200
_RANK = re.compile("genus$", re.IGNORECASE)
_GENUS_NAME = re.compile(r"(?!.*(aceae|idae|inae|ptera)$)[A-Z][\w.-]+")


def reduce_labels(sheet: Sheet) -> None:
    """Other text is left in place unless the sheet is plainly a matrix, since it may be a list."""
    if len(sheet.rows) < 2:
        return
    has_several = _join_heading_rows(sheet)
    texts = {cell.column for cell in text_columns(sheet)}
    body, width = range(1, min(len(sheet.rows), _SAMPLE)), max(map(len, sheet.rows))
    filled = [at for at in range(1, width) if any(sheet.text(row, at) for row in body)]
    numbers = [at for at in filled if at not in texts and not _is_remarks(sheet, at)]
    if len(numbers) < 2:
        return
    labels = [0, *(at for at in filled if at < numbers[0])]
    remarks = [at for at in filled if at > numbers[-1] and _is_remarks(sheet, at)]
    if not (labels[1:] or remarks) or len(labels) > _MOST_LINES:
        return
    firsts = [cell for cell in sheet.texts(0) if cell]
    if all(map(is_count, firsts)) and not is_rising(firsts):
        return  # a species' column, and not names
    if not (has_several or _is_plainly_a_matrix(sheet, labels, numbers, remarks)):
        return
    names, chosen = _names([sheet.texts(at) for at in labels], sheet.rows[0][numbers[0] :])
    headings = [sheet.text(0, at) for at in (labels[chosen], *labels)]
    sheet.set_column(labels[chosen], [next(filter(role_of_rows, headings), ""), *names])
    if labels[1:]:
        sheet.note(f"the rows' names were taken from its first {len(labels)} columns.")
    for at in remarks:
        sheet.note(f"column {sheet.column_number(at)} holds only text, and was left out.")
    sheet.drop_columns({*range(numbers[0]), *remarks} - {labels[chosen]})


def text_columns(sheet: Sheet) -> list[Cell]:
    """A cell of each column but the first that holds mostly text."""
    found, body = [], range(1, min(len(sheet.rows), _SAMPLE))
    for column in range(1, min(len(sheet.rows[0]), _SAMPLE)):
        filled = [row for row in body if sheet.text(row, column)]
        words = [row for row in filled if _is_text(sheet.text(row, column))]
        is_text = 2 * len(words) > max(len(filled), min(len(body), 2))
        if is_text and not is_no_species(sheet.text(0, column)):
            found.append(Cell(sheet, words[0], column))
    return found


def _is_text(cell: str) -> bool:
    return not (is_count(cell) or cell in SPREADSHEET_ERRORS)


def _is_remarks(sheet: Sheet, column: int) -> bool:
    """A lone word or mark could be a slip in a species' column, so that is not enough."""
    if any(is_number(sheet.text(row, column)) for row in range(1, min(len(sheet.rows), 20))):
        return False
    filled = [cell for cell in sheet.texts(column) if cell]
    words = [cell for cell in filled if _is_text(cell) and re.search(r"[^\W\d]{3}", cell)]
    if not words or any(map(is_number, filled)) or is_no_species(sheet.text(0, column)):
        return False
    is_headed_so = bool(re.match("note|remark|comment", sheet.text(0, column), re.IGNORECASE))
    return is_headed_so or len(set(words)) > 1 or " " in words[0]


def _is_plainly_a_matrix(
    sheet: Sheet, labels: list[int], numbers: list[int], remarks: list[int]
) -> bool:
    """A list repeats its names, and few of its columns of numbers have zeros."""
    options, body = sheet.options, range(1, min(len(sheet.rows), _SAMPLE))
    if options.where:
        return False
    distinct = {tuple(sheet.text(row, at) for at in labels) for row in body}
    if len(labels) == 1:
        is_sparse = any("" in sheet.texts(at) for at in remarks)
        is_oriented = options.plants or options.resources or role_of_rows(sheet.rows[0][0])
        if not (options.duplicates or len(distinct) == len(body)):
            return False
        if is_sparse or is_oriented:
            return True
    genera = sum(not GENUS.isdisjoint(words_of(sheet.text(0, at))) for at in labels)
    repeating = sum(len({sheet.text(row, at) for row in body}) < len(body) for at in labels)
    if genera > 1 or (not genera and labels[1:] and repeating == len(labels)):
        return False
    with_zeros = sum(
        any(not (cell := sheet.text(row, at)) or is_none(cell) for row in body) for at in numbers
    )
    return (genera == 1 and len(labels) == 2) or 2 * with_zeros > len(numbers)


def _join_heading_rows(sheet: Sheet) -> bool:
    """As in the Interaction Web Database: genera, then epithets, then serial numbers."""
    rows, top = sheet.rows, 1
    if sum(map(_is_text, rows[1][1:])) < 2:
        return False
    last = range(max(2, len(rows) - 20), len(rows))
    numbers = [at for at in range(1, max(map(len, rows[:2]))) if _holds_numbers(sheet, last, at)]
    while top < min(_MOST_LINES, len(rows) - 1):
        if 2 * sum(_is_text(sheet.text(top, at)) for at in numbers) <= max(len(numbers), 2):
            break
        top += 1
    if not numbers:
        return False
    serials = [sheet.text(top, at) for at in numbers]
    has_serial_column = not is_number(serials[0]) and is_rising(
        [cell for cell in sheet.texts(numbers[0])[top:] if cell]
    )
    is_numbering = not rows[0][0] and "1" in serials[:2] and is_rising(serials[has_serial_column:])
    if top == 1 and not (is_numbering and has_serial_column):
        return False
    first, end = numbers[has_serial_column and is_numbering], top + is_numbering
    width = max(map(len, rows[:top]))
    lines = [[sheet.text(row, at) for at in range(first, width)] for row in range(top)]
    corner = [[sheet.text(row, at) for at in range(first)] for row in range(end)]
    names, _ = _names(lines, sheet.texts(0))
    rows[0] = [_corner(corner, top), *[""] * (first - 1), *names]
    sheet.keep(range(end, len(rows)))
    sheet.drop_columns(range(numbers[0], first))
    sheet.note(f"the columns' names were taken from its first {end} rows.")
    return True


def _holds_numbers(sheet: Sheet, rows: range, column: int) -> bool:
    return 2 * sum(_is_text(sheet.text(row, column)) for row in rows) < len(rows)


def _corner(block: list[list[str]], top: int) -> str:
    """The guild of the rows. A word that opens each row of names is that of the columns."""
    roles = [{role_of_rows(_RANK.sub("", cell)) for cell in row} - {None} for row in block]
    of_columns = set.intersection(*roles[:top]) if top > 1 or roles[top:] else set()
    found = {OPPOSITE[str(role)] for role in of_columns} | (roles[-1] - of_columns)
    return str(found.pop()) if len(found) == 1 else ""


def _names(lines: list[list[str]], across: Collection[str]) -> tuple[list[str], int]:
    """One name for each species, and which line gave it. A food web has its names `across` too."""
    pairs = [(at, _binomials(lines[at - 1], lines[at])) for at in range(1, len(lines))]
    joined = [(names, at) for at, names in pairs if names]
    others = set(map(str.casefold, filter(None, across)))

    def merit(choice: tuple[list[str], int]) -> tuple[int, int, int]:
        distinct = set(map(str.casefold, filter(None, choice[0])))
        return len(distinct), len(distinct & others), sum(map(len, distinct))

    return max([*joined, *((line, at) for at, line in enumerate(lines))], key=merit)


def _binomials(genera: Sequence[str], epithets: Sequence[str]) -> list[str]:
    """None at all, unless the two lines look like genera and epithets."""
    named = [genus for genus in genera if genus]
    if 2 * sum(bool(_GENUS_NAME.fullmatch(genus)) for genus in named) <= len(named):
        return []
    if 2 * sum(epithet[:1].islower() for epithet in epithets) <= len(epithets):
        return []
    names, above = [], ""
    for genus, epithet in zip(genera, epithets, strict=True):
        above = genus or (above if epithet[:1].islower() else "")
        names.append(f"{above} {epithet}".strip())
    return names
