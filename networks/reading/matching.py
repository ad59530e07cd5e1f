"""Matching the columns of a food web's matrix to its rows, however a program has headed them."""

import re
from collections import defaultdict

from ecoduet_core.errors import InputError, listing
from networks.reading.matrix import Matrix
from networks.reading.numbers import is_number
from networks.reading.sheet import Sheet

_SERIAL = re.compile(r"(|V|X|\.\.\.|(?i:col|column|row) ?)(\d{1,9})", re.ASCII)


def names_recur(matrix: Matrix) -> bool:
    """Whether most of the rows' names are also those of columns, as in a food web."""
    rows = [_skeleton(name) for name in matrix.rows.names or () if not is_number(name)]
    columns = set(map(_skeleton, matrix.columns.names or ()))
    return 2 * sum(name in columns for name in rows) > len(matrix.rows.cells)


def matched_names(sheet: Sheet, matrix: Matrix) -> tuple[list[str], list[str]]:
    """The species of the rows and of the columns, each spelt alike on both sides but for case."""
    rows, columns = matrix.rows.names, matrix.columns.names
    if not (rows and columns):
        _require_square(sheet, matrix)
        names = rows or matrix.columns.numbered("s")
        return names, names
    if (_prefix(rows), _prefix(columns)) == ("", "X"):
        sheet.note("the X before each column's number was left out.")
        columns = [name[1:] for name in columns]
    columns = _respelt(sheet, columns, rows)
    rows = _respelt(sheet, rows, columns)
    if not set(map(str.casefold, rows)).isdisjoint(map(str.casefold, columns)):
        return rows, columns
    of_rows, of_columns = _prefix(rows), _prefix(columns)
    if of_rows == of_columns:
        sheet.note("no name stands on both sides, so no species both eats and is eaten.")
        return rows, columns
    serial, names = (columns, rows) if of_columns or of_rows is None else (rows, columns)
    _require_square(sheet, matrix)
    numbers = [int(re.sub(r"\D", "", name)) for name in serial]
    if numbers != list(range(numbers[0], numbers[0] + len(numbers))) or numbers[0] > 2:
        raise InputError(
            f"{sheet.name}: {listing(serial, 3)} cannot be matched to the names on the other "
            "side. Give both sides the species' names."
        )
    sheet.note(f"{listing(serial, 3)} were taken for {listing(names, 3)}, in that order.")
    return names, names


def _require_square(sheet: Sheet, matrix: Matrix) -> None:
    rows, columns = matrix.weights.shape
    if rows != columns:
        raise InputError(
            f"{sheet.name}: a food web needs names on both sides, unless it is square; this has "
            f"{rows} rows and {columns} columns."
        )


def _prefix(names: list[str]) -> str | None:
    """What stands before each number, if these are only numbered."""
    prefixes = {found[1] if (found := _SERIAL.fullmatch(name)) else None for name in names}
    return prefixes.pop() if len(prefixes) == 1 else None


def _skeleton(name: str) -> str:
    """What is left of a name by R, which puts points for punctuation and an X before a digit."""
    return re.sub(r"[\W_]+", " ", re.sub(r"^X(?=[\d._])", "", name)).strip().casefold()


def _respelt(sheet: Sheet, names: list[str], others: list[str]) -> list[str]:
    """With the other side's spelling of each name that R may have made from it."""
    own, theirs = set(map(str.casefold, names)), set(map(str.casefold, others))
    sources = defaultdict[str, list[str]](list)
    for other in others:
        if other.casefold() not in own:
            sources[_skeleton(other)].append(other)
    spelt: dict[str, str] = {}
    for name in names:
        found = sources.get(_skeleton(name))
        if not found or name.casefold() in theirs or not re.fullmatch(r"[\w.]+", name):
            continue
        if len(found) > 1 or found[0] in spelt.values():
            raise InputError(
                f"{sheet.name}: {name!r} is not the only name like {found[0]!r}, so rows and "
                "columns cannot be matched. Spell each name alike on both sides (in R, read the "
                "table with check.names = FALSE)."
            )
        spelt[name] = found[0]
    if pairs := [f"{name!r} as {other!r}" for name, other in spelt.items()]:
        sheet.note(f"names were matched between rows and columns: {listing(pairs, 3)}.")
    return [spelt.get(name, name) for name in names]
