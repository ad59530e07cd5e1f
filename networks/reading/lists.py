"""What lists of visits and of feeding links share: their columns, rows and names."""

import unicodedata
from collections.abc import Collection, Iterable, Sequence

from networks.errors import InputError, listing, nearest, suggest
from networks.reading.names import NO_NAME, bare, role_of
from networks.reading.options import Options
from networks.reading.sheet import Cell, Sheet
from networks.reading.species_table import (
    as_heading,
    refuse_long_rows,
    supply_heading_of_row_numbers,
)


class Names:
    """The species of a guild. Case is ignored, and the first spelling is kept."""

    def __init__(self, sheet: Sheet) -> None:
        self.cells: list[Cell] = []
        """Where each first stands."""
        self._sheet, self._positions, self._respelt = sheet, dict[str, int](), set[str]()

    def add(self, row: int, column: int) -> int | None:
        """The position of the species in this cell, if it names one."""
        if (name := self._sheet.text(row, column)) in NO_NAME:
            return None
        position = self._positions.setdefault(name.casefold(), len(self.cells))
        if position == len(self.cells):
            self.cells.append(Cell(self._sheet, row, column))
        elif (first := self.cells[position].text) != name:
            self._respelt.add(first)
        return position

    def finish(self) -> list[str]:
        """Their names, once all are added."""
        if respelt := listing(sorted(self._respelt)):
            self._sheet.note(f"spellings that differ only in case were joined: {respelt}.")
        names = [cell.text for cell in self.cells]
        note_lookalikes(self._sheet, names)
        return names


def note_lookalikes(sheet: Sheet, names: Iterable[str]) -> None:
    """Names that differ only in accents or punctuation may be slips, or may be two species."""
    firsts: dict[str, str] = {}
    alike = ((firsts.setdefault(bare(unicodedata.normalize("NFKD", n)), n), n) for n in names)
    if pairs := [f"{first!r} beside {name!r}" for first, name in alike if first != name]:
        sheet.note(f"these look alike, but were kept apart: {listing(pairs)}.")


def has_roles(sheet: Sheet, *roles: str) -> bool:
    """Whether a column is headed as each of these."""
    return set(roles) <= set(map(role_of, sheet.rows[0]))


def prepare_list(sheet: Sheet, options: Options, roles: Sequence[str]) -> list[int]:
    """Keep the rows that count, and find each role's column. A weight's may be missing."""
    supply_heading_of_row_numbers(sheet)
    columns = _find_columns(sheet, options.columns, roles)
    refuse_long_rows(sheet)
    header, body = sheet.rows[0], range(1, len(sheet.rows))
    if repeats := {row for row in body if sheet.rows[row] == header}:
        sheet.note(f"the headings stand again in row {sheet.row_numbers[min(repeats)]}.")
        sheet.keep(row for row in body if row not in repeats)
    sheet.drop_totals(*columns[:2])
    _select(sheet, options.where)
    for option in ("plants", "resources", "duplicates"):
        if getattr(options, option):
            sheet.note(f"this is a list, so the option {option!r} does nothing.")
    return columns


def note_ignored(sheet: Sheet, options: Options, used: list[int], known: Collection[str]) -> None:
    """Of the other columns. Those that are `known` to the system are not ignored."""
    selecting = {_headed(sheet, heading, "where") for heading, _ in options.where}
    others = [cell for at, cell in enumerate(sheet.rows[0]) if at not in {*used, *selecting}]
    if others := [cell for cell in others if cell and as_heading(cell) not in known]:
        close = [found for cell in others if (found := nearest(cell, known, 0.75))]
        hint = f"; did you mean {close[0]!r}?" if close else "."
        ignored = listing([repr(cell) for cell in others], 12)
        sheet.note(f"all rows were pooled, and other columns were ignored: {ignored}{hint}")


def ask_for_columns(sheet: Sheet, cause: str, roles: Sequence[str]) -> InputError:
    """The refusal of a list whose headings do not settle what is what."""
    form = ",".join(roles).upper().replace(",WEIGHT", "[,WEIGHT]")
    headings = listing([repr(cell) for cell in sheet.rows[0] if cell], 30)
    return InputError(
        f"{sheet.place(0)}: {cause} The headings are {headings}. If this is a list of links, name "
        f"its columns with --columns {form} (in a scenario, network.columns)."
    )


def _find_columns(sheet: Sheet, named: Sequence[str], roles: Sequence[str]) -> list[int]:
    if len(named) > len(roles):
        raise InputError(f"{sheet.name}: a food web has no weights; --columns takes two headings.")
    # A blank in the weight's place says that there is none.
    columns = [_headed(sheet, name, "columns") for at, name in enumerate(named) if name or at < 2]
    if len(set(columns)) < len(columns):
        raise InputError(f"{sheet.name}: --columns names one column twice.")
    for role in roles[len(named) :]:
        header = enumerate(sheet.rows[0])
        found = [at for at, heading in header if role_of(heading) == role and at not in columns]
        if len(found) > 1:
            rivals = listing([repr(sheet.rows[0][column]) for column in found])
            raise ask_for_columns(sheet, f"{rivals} could each be the {role}.", roles)
        if not found and role != "weight":
            raise ask_for_columns(sheet, f"no column is headed {role!r}.", roles)
        columns += found
    return columns


def _headed(sheet: Sheet, heading: str, option: str) -> int:
    header = sheet.rows[0]
    for form in (str, bare):
        found = [at for at, own in enumerate(header) if own and form(own) == form(heading)]
        if len(found) > 1:
            raise InputError(f"{sheet.place(0, found[1])}: a second column is headed {heading!r}.")
        if found:
            return found[0]
    hint = suggest(heading, filter(None, header))
    raise InputError(f"{sheet.place(0)}: --{option} names {heading!r}, which is no heading; {hint}")


def _select(sheet: Sheet, conditions: Sequence[tuple[str, str]]) -> None:
    """A row must have, in each column that is named, one of the values named for it."""
    wanted: dict[int, set[str]] = {}
    body = range(1, len(sheet.rows))
    for heading, value in conditions:
        column = _headed(sheet, heading, "where")
        present = dict.fromkeys(sheet.text(row, column) for row in body)
        if value.casefold() not in map(str.casefold, present):
            hint = suggest(value, present) if present else "there are no rows."
            raise InputError(f"{sheet.name}: no row has {value!r} under {heading!r}; {hint}")
        wanted.setdefault(column, set()).add(value.casefold())
    if wanted:
        tests = wanted.items()
        sheet.keep(r for r in body if all(sheet.text(r, c).casefold() in v for c, v in tests))
        if len(sheet.rows) == 1:
            raise InputError(f"{sheet.name}: no row meets all the conditions of --where.")
