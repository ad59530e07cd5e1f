"""The names along the two sides of a matrix, if it has any."""

from dataclasses import dataclass

from ecoduet_core.errors import InputError, listing
from networks.reading.lists import placeholders
from networks.reading.names import is_no_species
from networks.reading.numbers import is_number, is_rising
from networks.reading.options import EVERY
from networks.reading.row_labels import heads_names, supply_corner
from networks.reading.sheet import Cell, Sheet, is_count, is_visits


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


def read_sides(sheet: Sheet) -> tuple[str, Side, Side]:
    """The corner, and the rows and columns that are species."""
    if _has_numbered_edges(sheet):
        sheet.rows[0][0] = "id"
    if headed := _is_headed(sheet):
        supply_corner(sheet)
        _skip_lone_cells(sheet)
    header, body = sheet.rows[0], range(int(headed), len(sheet.rows))
    corner, width = header[0], max(map(len, sheet.rows))
    if not body or width < 2:
        raise InputError(
            f"{sheet.name}: a matrix needs names in its first row and column, and visits "
            "in the cells, with commas between them."
        )
    firsts = [sheet.text(row, 0) for row in body]
    says_names = headed and heads_names(corner)
    is_data = any(firsts) and all(map(is_count, firsts))
    named = says_names or (headed and not is_data)
    if not headed:
        sheet.note("it gives no names, so its species were numbered.")
    elif not named:
        sheet.note(f"its first column is numbers, so {corner!r} was taken for a species.")
    elif is_data and any(map(is_number, firsts)):
        sheet.note("the numbers in its first column were taken for names.")
    if headed and named:
        _check_numbers_as_headings(sheet, says_names)
    used = [c for c in range(int(named), width) if any(sheet.text(r, c) for r in (0, *body))]
    rows = Side([Cell(sheet, row, 0) for row in body], list(map(str, firsts)) if named else None)
    cells = [Cell(sheet, 0, column) for column in used]
    columns = Side(cells, [cell.text for cell in cells] if headed else None)
    if extras := [n for side in (rows, columns) for n in side.names or () if is_no_species(n)]:
        extras = [name for name in extras if not sheet.options.keeps(name)]
    if extras:
        sheet.note(f"these are not species, and were left out: {listing(extras)}.")
    rows, columns = (_species(sheet, side, set(extras)) for side in (rows, columns))
    return corner if named else "", rows, columns


def _has_numbered_edges(sheet: Sheet) -> bool:
    """As in ECOWeB: the web's number in the corner, and the species' along both edges."""
    (corner, *top), options = sheet.rows[0], sheet.options
    if not corner.isdecimal() or EVERY in options.keep:
        return False
    edges = [cell for cell in top if cell], sheet.texts(0)
    for edge in edges:
        if len(set(edge)) < max(len(edge), 2) or "0" in edge or not all(map(str.isdecimal, edge)):
            return False
    inside = {cell for cells in sheet.rows[1:] for cell in cells[1:]}
    are_flags, rise = inside <= {"0", "1", "-1", ""}, all(map(is_rising, edges))
    length = sum(map(len, edges))
    if (are_flags and (options.resources or (rise and length > 5))) or (rise and length > 9):
        return True
    if (rise and (are_flags or length > 5)) or (are_flags and length > 7):
        raise InputError(
            f"{sheet.place(0)}: its first row and column may be the species' numbers, or counts. "
            'If they are numbers, leave the first cell empty; if counts, say --keep "*" (in a '
            "scenario, network.keep)."
        )
    return False


def _skip_lone_cells(sheet: Sheet) -> None:
    """Below a matrix that writes out its zeros, they are footnotes and not species."""
    rows, end = sheet.rows, len(sheet.rows)
    while end > 2 and not any(rows[end - 1][1:]) and rows[end - 1][0] not in rows[0]:
        end -= 1
    if end < len(rows) and any("0" in cells for cells in rows[1:end]):
        sheet.note(f"row {sheet.row_numbers[end]} and any below have no cells, and were skipped.")
        sheet.keep(range(1, end))


def _is_headed(sheet: Sheet) -> bool:
    corner, *top = sheet.rows[0]
    if not all(map(is_count, sheet.rows[0])):
        return True
    if is_number(corner):
        return False
    edges = top, [cells[0] for cells in sheet.rows[1:]]
    if not all(is_visits(cell) for edge in edges for cell in edge):
        return True
    if corner not in ("", "X"):  # R heads row names with X
        return False
    if not all(map(any, edges)):
        return True
    # Under a blank corner, numbers are names; unless they repeat, as counts do.
    repeats = all(len(set(edge)) < len(edge) for edge in edges)
    return not repeats and any(is_number(cell) for edge in edges for cell in edge)


def _species(sheet: Sheet, side: Side, extras: set[str]) -> Side:
    if side.names is None:
        return side
    for cell in side.cells:
        sheet.check_name(cell.row, cell.column)
    missing = placeholders(sheet, side.names) - {""}
    if names := listing([repr(name) for name in sorted(missing)]):
        sheet.note(f"these name no species, and were left out with their visits: {names}.")
    leaving = extras | missing
    return side.only([i for i, name in enumerate(side.names) if name not in leaving])


def _check_numbers_as_headings(sheet: Sheet, corner_says_names: bool) -> None:
    headings = [cell for cell in sheet.rows[0][1:] if cell]
    if not (any(map(is_number, headings)) and all(map(is_visits, headings))):
        return
    # A row of counts may rise too, but not for long.
    is_plain = is_rising(headings) and len(headings) > (2 if sheet.options.resources else 4)
    if not (corner_says_names or is_plain):
        raise InputError(
            f"{sheet.place(0)}: it holds numbers where the columns' names should be. Add a row of "
            "names; or, if these numbers are names, leave the first cell empty."
        )
    sheet.note("the numbers in its first row were taken for names.")
