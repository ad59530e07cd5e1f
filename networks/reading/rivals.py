"""Sheets of a workbook that do not read as a network, but may be the one that is meant."""

from networks.reading.names import role_of
from networks.reading.sheet import Sheet, is_visits


def may_be_meant(sheet: Sheet, matrix: Sheet) -> bool:
    """Whether it may hold the links. Any table of numbers, such as the weather, is a `matrix`."""
    header, *body = sheet.rows[:500]
    if len(body) < 2 or sum(map(bool, header)) < 2:
        return False
    names = {name.casefold() for name in (*matrix.rows[0], *(row[0] for row in matrix.rows))}
    repeating = 0
    for column in range(len(header)):
        cells = [sheet.text(row, column).casefold() for row in range(1, len(body) + 1)]
        words = [cell for cell in cells if not is_visits(cell)]
        if 2 * len(words) <= len(cells):
            continue
        if len(set(words)) < len(words):
            repeating += 1
        elif 2 * len(names.intersection(words)) > min(len(words), len(matrix.rows) - 1):
            return False  # a key to the matrix's species
    return repeating > 1 or not set(map(role_of, header)) <= {None, "weight"}
