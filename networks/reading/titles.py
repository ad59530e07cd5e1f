"""Finding the table between any titles and footnotes."""

import re
from collections.abc import Sequence

from ecoduet_core.errors import listing
from networks.reading.names import bare, role_of
from networks.reading.numbers import is_number
from networks.reading.sheet import Sheet, is_visits

_MOST_CAPTIONS = 20
_FOOTNOTE = re.compile(r"[#*†].*|.*:( .*)?|(\S+ ){4}.*")


def skip_titles(sheet: Sheet) -> None:
    """So that its first row holds the headings."""
    titles, named = _short_rows(sheet), sheet.options.columns
    titles += _captions(sheet.rows[titles : titles + _MOST_CAPTIONS], named)
    if titles:
        sheet.note(f"the headings were taken from row {sheet.row_numbers[titles]}, below a title.")
        del sheet.rows[:titles], sheet.row_numbers[:titles]


def skip_footnotes(sheet: Sheet) -> None:
    """Comments anywhere; and lone cells at the end that are sentences, or follow an empty row."""
    rows, numbers = sheet.rows, sheet.row_numbers
    if sum(map(bool, rows[0])) < 2 and max(map(len, rows[:2])) < 2:
        return
    end = len(rows)
    while end > 2 and not any(rows[end - 1][1:]) and rows[end - 1][0] not in rows[0]:
        end -= 1
    is_close = numbers[end - 1] - numbers[end - 2] == 1  # some files have every other row empty
    while end < len(rows):
        if _FOOTNOTE.fullmatch(rows[end][0]) or (is_close and numbers[end] > numbers[end - 1] + 1):
            break
        end += 1
    comments = {row for row in range(1, end) if _is_comment(rows[row], rows[0])}
    if skipped := sorted(comments.union(range(end, len(rows)))):
        sheet.note(f"comments were skipped, in row {listing([str(numbers[r]) for r in skipped])}.")
        sheet.keep(row for row in range(1, end) if row not in comments)


def _is_comment(cells: list[str], headings: list[str]) -> bool:
    return cells[0].startswith("# ") and sum(map(bool, cells)) < sum(map(bool, headings))


def _short_rows(sheet: Sheet) -> int:
    """Leading rows of text that fill only their first cell, or under half of the width."""
    filled = [[cell for cell in cells if cell] for cells in sheet.rows[:200]]
    width, titles = max(map(len, filled)), 0
    for cells, own in zip(sheet.rows, filled[:-2], strict=False):
        is_short = own == cells[:1] or 2 * len(own) < width
        is_heading = len(own) > 1 and all(map(role_of, own))
        if width < 2 or not is_short or is_heading:
            break
        titles += 1
    # A title may hold a year, but only headings below it can show that it is no row of data.
    if _has_data(filled[titles]):
        return next((row for row in range(titles) if _has_data(filled[row])), titles)
    return titles


def _has_data(filled: list[str]) -> bool:
    return any(map(is_number, filled)) or all(map(is_visits, filled))


def _captions(rows: list[list[str]], named: Sequence[str]) -> int:
    """Rows such as `Site, North` are as wide as a narrow table, so its headings must be plain."""
    for row, cells in enumerate(rows[:-1]):
        if cells[0].endswith(":") or _is_banner(cells, rows[row + 1 :]):
            continue
        if _heads_a_list(cells, named) or _heads_a_matrix(cells, rows[row + 1]):
            return row
        if not cells[0] or sum(map(bool, cells)) > 2:
            break
    return 0


def _is_banner(cells: list[str], below: list[list[str]]) -> bool:
    """Such as `Plant, Pollinators`, above the pollinators' names."""
    names, *body = below
    if sum(map(bool, cells)) != 2 or not (cells[0] and body and role_of("".join(cells[1:]))):
        return False
    is_numbers = all(is_visits(cell) for row in body for cell in row[1:])
    return is_numbers and _heads_a_matrix(names, body[0])


def _heads_a_list(cells: list[str], named: Sequence[str]) -> bool:
    roles, headings = set(map(role_of, cells)), set(map(bare, cells))
    if named:
        return headings >= set(map(bare, named[:2]))
    is_of_species = bool({"species", "node"} & headings) and not any(map(is_number, cells))
    return is_of_species or roles >= {"plant", "animal"} or roles >= {"resource", "consumer"}


def _heads_a_matrix(cells: list[str], below: list[str]) -> bool:
    names = [cell for cell in cells[1:] if cell]
    has_names = len(names) > 1 and not any(map(is_visits, names))
    return has_names and any(below[1:]) and all(map(is_visits, below[1:]))
