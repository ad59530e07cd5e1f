"""Reading a matrix of links: names in the first row and column, and numbers in the cells."""

from dataclasses import dataclass
from itertools import count

import numpy as np
from numpy.typing import NDArray

from networks.errors import InputError, listing
from networks.reading.columns import ask_for_columns
from networks.reading.limits import MOST_SPECIES, check_network
from networks.reading.names import is_no_species, may_head_totals, role_of
from networks.reading.options import Options
from networks.reading.sheet import Cell, Sheet, is_visits
from networks.reading.sides import Side, read_sides
from networks.reading.totals import refuse_nested_pivot, without_totals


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
    corner, rows, columns = read_sides(sheet)
    _refuse_a_list(sheet, options, columns, roles)
    sizes = [
        len({name.casefold() for name in side.numbered("") if not may_head_totals(name)})
        for side in (rows, columns)
    ]
    check_network(sheet.name, sum(sizes) if "plant" in roles else max(sizes))
    _check_lengths(sheet, rows, columns)
    weights = _weights(sheet, rows, columns)
    refuse_nested_pivot(sheet, columns, weights)
    rows, weights = without_totals(sheet, rows, columns, weights, "row")
    columns, weights = without_totals(sheet, columns, rows, weights.T, "column")
    if not weights.any():
        raise InputError(f"{sheet.name}: the matrix has no links; every cell is 0 or empty.")
    columns, weights = _distinct(sheet, columns, weights, options.duplicates)
    rows, weights = _distinct(sheet, rows, weights.T, options.duplicates)
    return Matrix(corner, rows, columns, weights)


def looks_like_a_matrix(sheet: Sheet) -> bool:
    """Whether nearly all its cells are visits. One slip must not send the reader elsewhere."""
    cells = [cell for row in sheet.rows[1:100] for cell in row[1:] if cell]
    return len(cells) > 1 and sum(map(is_visits, cells)) >= 0.75 * len(cells)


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
            f"it is no matrix, since there is text such as {cell.text!r} at {cell.place_within}. "
            "A matrix has names in its first column, and no other column of text."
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
    weights, missing, links = np.zeros((len(rows.cells), len(columns.cells))), 0, 0
    positions = {cell.column: j for j, cell in enumerate(columns.cells)}
    sheet.numbers = (sheet.text(first.row, at) for first in rows.cells for at in positions)
    for i, first in enumerate(rows.cells):
        for column in positions if sheet.merged else ():
            sheet.refuse_merged(first.row, column)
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
        check_network(sheet.name, 0, links := links + int(np.count_nonzero(weights[i])))
    if missing:
        sheet.note(f"NA was read as no visits, in {missing} of the cells.")
    return weights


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
