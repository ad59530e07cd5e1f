"""Reading a matrix of links: names in the first row and column, and numbers in the cells."""

from dataclasses import dataclass
from itertools import count, pairwise

import numpy as np
from numpy.typing import NDArray

from networks.errors import InputError, listing
from networks.reading.limits import MOST_SPECIES, check_network
from networks.reading.lists import ask_for_columns
from networks.reading.names import is_no_species, may_head_totals, role_of, role_of_rows
from networks.reading.numbers import is_number
from networks.reading.options import Options
from networks.reading.sheet import Cell, Sheet, is_visits


@dataclass(frozen=True)
class Side:
    """The rows or the columns of a matrix."""

    cells: list[Cell]
    """The first of each."""
    names: list[str] | None
    """None if the file gives none."""

    def numbered(self, prefix: str) -> list[str]:
        """The names, or else numbers after this prefix."""
        return self.names or [f"{prefix}{number}" for number in range(1, len(self.cells) + 1)]

    def only(self, kept: list[int]) -> "Side":
        """Some of them."""
        return Side([self.cells[i] for i in kept], self.names and [self.names[i] for i in kept])


@dataclass(frozen=True)
class Matrix:
    """A matrix as it stands, before it is known which side is which."""

    corner: str
    rows: Side
    columns: Side
    weights: NDArray[np.float64]


def read_matrix(sheet: Sheet, options: Options, roles: tuple[str, ...]) -> Matrix:
    """The matrix in a sheet. `roles` are those to suggest, should it turn out to be a list."""
    if len(sheet.rows) > 2 * MOST_SPECIES and not _text_columns(sheet):
        check_network(sheet.name, len(sheet.rows) - 1)
    corner, rows, columns = _sides(sheet)
    _refuse_a_list(sheet, options, columns, roles)
    check_network(sheet.name, max(len(rows.cells), len(columns.cells)))
    _check_lengths(sheet, rows, columns)
    weights = _weights(sheet, rows, columns)
    rows, weights = _without_totals(sheet, rows, weights, "row")
    columns, weights = _without_totals(sheet, columns, weights.T, "column")
    if not weights.any():
        raise InputError(f"{sheet.name}: the matrix has no links; every cell is 0 or empty.")
    columns, weights = _distinct(sheet, columns, weights, options.duplicates)
    rows, weights = _distinct(sheet, rows, weights.T, options.duplicates)
    return Matrix(corner, rows, columns, weights)


def looks_like_a_matrix(sheet: Sheet) -> bool:
    """Whether nearly all its cells are visits. One slip must not send the reader elsewhere."""
    cells = [cell for row in sheet.rows[1:100] for cell in row[1:] if cell]
    return len(cells) > 1 and sum(map(is_visits, cells)) >= 0.75 * len(cells)


def _sides(sheet: Sheet) -> tuple[str, Side, Side]:
    headed = not is_number(sheet.rows[0][0]) or not all(map(is_visits, sheet.rows[0]))
    if not sheet.rows[0][0] or sheet.rows[0][0] == "NA":
        # Under a blank corner, numbers are names; unless they repeat, as counts do.
        edge = [*sheet.rows[0][1:]], [cells[0] for cells in sheet.rows[1:]]
        repeats = all(len(set(side)) < len(side) and any(side) for side in edge)
        headed = not (repeats and all(is_visits(cell) for side in edge for cell in side))
    if headed:
        sheet.supply_corner()
    header, body = sheet.rows[0], range(int(headed), len(sheet.rows))
    corner, width = header[0], max(map(len, sheet.rows))
    if not body or width < 2:
        raise InputError(
            f"{sheet.name}: a matrix needs names in its first row and column, and visits "
            "in the cells, with commas between them."
        )
    firsts = [sheet.text(row, 0) for row in body]
    says_names = headed and (corner.casefold() in ("", "id") or role_of_rows(corner))
    is_data = any(map(is_number, firsts)) and all(map(is_visits, firsts))
    named = bool(says_names) or (headed and not is_data)
    if not headed:
        sheet.note("it gives no names, so its species were numbered.")
    elif not named:
        sheet.note(f"its first column is numbers, so {corner!r} was taken for a species.")
    elif is_data:
        sheet.note("the numbers in its first column were taken for names.")
    if headed and named:
        _check_numbers_as_headings(sheet, bool(says_names))
    used = [c for c in range(int(named), width) if any(sheet.text(r, c) for r in (0, *body))]
    rows = Side([Cell(sheet, row, 0) for row in body], list(map(str, firsts)) if named else None)
    cells = [Cell(sheet, 0, column) for column in used]
    columns = Side(cells, [cell.text for cell in cells] if headed else None)
    if extras := [n for side in (rows, columns) for n in side.names or () if is_no_species(n)]:
        sheet.note(f"these are not species, and were left out: {listing(extras)}.")
    rows, columns = (
        side.only([i for i, name in enumerate(side.numbered("")) if name not in extras])
        for side in (rows, columns)
    )
    return corner if named else "", rows, columns


def _check_numbers_as_headings(sheet: Sheet, corner_says_names: bool) -> None:
    headings = [cell for cell in sheet.rows[0][1:] if cell]
    if not (any(map(is_number, headings)) and all(map(is_visits, headings))):
        return
    codes = [int(cell) for cell in headings if cell.isdecimal() and len(cell) < 16]
    rising = len(codes) == len(headings) > 2 and all(a < b for a, b in pairwise(codes))
    if not (corner_says_names or rising):
        raise InputError(
            f"{sheet.place(0)}: it holds numbers where the columns' names should be. Add a row of "
            "names; or, if these numbers are names, leave the first cell empty."
        )
    sheet.note("the numbers in its first row were taken for names.")


def _text_columns(sheet: Sheet) -> list[Cell]:
    """A cell of each column but the first that holds mostly text."""
    found, body = [], range(1, min(len(sheet.rows), 200))
    for column in range(1, min(len(sheet.rows[0]), 200)):
        filled = [row for row in body if sheet.text(row, column)]
        words = [row for row in filled if not is_visits(sheet.text(row, column))]
        if 2 * len(words) > max(len(filled), min(len(body), 2)) and not is_no_species(
            sheet.text(0, column)
        ):
            found.append(Cell(sheet, words[0], column))
    return found


def _refuse_a_list(sheet: Sheet, options: Options, columns: Side, roles: tuple[str, ...]) -> None:
    for cell in _text_columns(sheet)[:1]:
        cause = (
            f"it is no matrix, since there is text such as {cell.text!r} at {cell.place_within}."
        )
        raise ask_for_columns(sheet, cause, roles)
    if options.where:
        raise ask_for_columns(sheet, "--where selects rows of a list, not of a matrix.", roles)
    names = [name for name in columns.names or () if len(name) > 1]
    odd = [name for name in names if role_of(name) == "weight"]
    if odd and not (options.plants or options.resources):
        cause = f"{odd[0]!r} looks like no species; if it is one, give the matrix's orientation."
        raise ask_for_columns(sheet, cause, roles)


def _check_lengths(sheet: Sheet, rows: Side, columns: Side) -> None:
    """A short row is a file cut short; unless blanks stand for 0, since Excel omits last ones."""
    width = columns.cells[-1].column + 1 if columns.cells else 0
    lines = {cell.row: sheet.rows[cell.row] for cell in rows.cells}
    # A lone cell is a footnote, or a species that was never seen.
    short = [row for row, line in lines.items() if len(line) < width and len(line) > 1]
    if short and not any("" in line[1:width] for line in lines.values()):
        raise InputError(
            f"{sheet.place(short[0])}: it has {len(lines[short[0]])} cells, but there are {width} "
            "columns." + " A name with a space in it needs quotes." * (sheet.separator == " ")
        )
    if short:
        sheet.note(f"row {sheet.row_numbers[short[0]]} ends early; what is missing was read as 0.")


def _weights(sheet: Sheet, rows: Side, columns: Side) -> NDArray[np.float64]:
    weights, missing = np.zeros((len(rows.cells), len(columns.cells))), 0
    positions = {cell.column: j for j, cell in enumerate(columns.cells)}
    for i, first in enumerate(rows.cells):
        for column, text in enumerate(sheet.rows[first.row]):
            if text == "0" or not text or (j := positions.get(column)) is None:
                continue
            visits = sheet.visits(first.row, column)
            if visits is None or not 0 <= visits < 1e100:
                raise InputError(
                    f"{sheet.place(first.row, column)}: {text!r}, for "
                    f"{rows.numbered('row ')[i]!r} and {columns.numbered('column ')[j]!r}, is not "
                    "a number of visits. A matrix has names in its first row and column, and "
                    "numbers of 0 or more elsewhere."
                )
            weights[i, j] = visits
            missing += text.casefold() in ("na", "n/a")
    if missing:
        sheet.note(f"NA was read as no visits, in {missing} of the cells.")
    return weights


def _without_totals(
    sheet: Sheet, side: Side, weights: NDArray[np.float64], kind: str
) -> tuple[Side, NDArray[np.float64]]:
    """Without nameless lines that are empty, or a line at either end that sums the others."""
    if side.names is None:
        return side, weights
    kept = [i for i, name in enumerate(side.names) if name or weights[i].any()]
    linked = [i for i in kept if weights[i].any()]
    for end in {linked[0], linked[-1]} if len(linked) > 1 else ():
        name = side.names[end]
        # Totals are often rounded, or summed before their cells were.
        if not np.allclose(2 * weights[end], weights.sum(axis=0), rtol=0.005, atol=0):
            continue
        if may_head_totals(name) and (name or end == linked[-1]):
            sheet.note(
                f"the {kind} at {side.cells[end].place_within} is a total, and was left out."
            )
            kept.remove(end)
            break
        if name and len(linked) > 3 and weights[end].max() > 1:
            sheet.note(f"{name!r} was kept, but is the sum of the rest. If a total, call it Total.")
    return side.only(kept), weights[kept]


def _distinct(
    sheet: Sheet, side: Side, weights: NDArray[np.float64], duplicates: str | None
) -> tuple[Side, NDArray[np.float64]]:
    """With each name once."""
    if side.names is None:
        return side, weights
    names, weights, firsts = list(side.names), weights.copy(), dict[str, int]()
    taken, repeated = set(map(str.casefold, names)), []
    for index, (cell, name) in enumerate(zip(side.cells, side.names, strict=True)):
        if not name:
            raise InputError(f"{cell.place}: these visits have no species name.")
        if (first := firsts.setdefault(name.casefold(), index)) == index:
            continue
        repeated.append(names[first])
        if duplicates == "sum":
            weights[first] += weights[index]
        elif duplicates == "keep":
            free = (f"{names[first]} ({number})" for number in count(2))
            names[index] = next(new for new in free if new.casefold() not in taken)
            taken.add(names[index].casefold())
            firsts[names[index].casefold()] = index
        else:
            raise InputError(
                f"{cell.place}: {name!r} already stands at {side.cells[first].place_within}. Say "
                "--duplicates sum if they are one species, or --duplicates keep if two (in a "
                "scenario, network.duplicates)."
            )
    if repeated:
        done = "summed" if duplicates == "sum" else "numbered"
        sheet.note(f"repeated names were {done}: {listing(list(dict.fromkeys(repeated)))}.")
    kept = sorted(firsts.values())
    return Side(side.cells, names).only(kept), weights[kept]
