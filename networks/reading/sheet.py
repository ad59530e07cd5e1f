"""From the bytes of a file to cells of text that know their place."""

import codecs
import csv
import io
import re
import unicodedata
from dataclasses import dataclass, field
from pathlib import Path

from networks.errors import InputError, nearest

_LARGEST_FILE = 100_000_000
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_NOT_SPECIES = re.compile(
    r"(totals?|grand total|suma?|abundance|frequency of occurrences|numbers? of flowers"
    r'|num\. of hosts sampled|number of droppings analysed)"?',
    re.IGNORECASE,
)
_LIKE_THOUSANDS = re.compile(r"[1-9]\d{0,2}\.\d{3}")


@dataclass
class Sheet:
    """A table as the user saved it, less its empty rows."""

    name: str
    rows: list[list[str]]
    row_numbers: list[int]
    """The file's own number for each row."""
    notes: list[str] = field(default_factory=list)
    margin: int = 0
    """How many empty columns stood to its left."""

    def place(self, row: int, column: int | None = None) -> str:
        """A cell or row in the file's own terms, for messages."""
        where = f"{self.name}, row {self.row_numbers[row]}"
        return where if column is None else f"{where}, column {self.margin + column + 1}"

    def note(self, text: str) -> None:
        """Record a repair."""
        self.notes.append(f"{self.name}: {text}")

    def drop_totals(self, column: int) -> None:
        """Leave out the rows that this column does not name a species in."""
        for row in range(len(self.rows) - 1, 0, -1):
            if column < len(self.rows[row]) and is_no_species(name := self.rows[row][column]):
                self.note(
                    f"{name!r} is not a species, and row {self.row_numbers[row]} was left out."
                )
                del self.rows[row], self.row_numbers[row]


def tidy_name(text: str) -> str:
    """A name with its spaces trimmed and collapsed, and its accents in one form."""
    return unicodedata.normalize("NFC", " ".join(text.split()))


def is_no_species(name: str) -> bool:
    """Whether it heads totals, or one of the Web of Life's extra rows and columns."""
    return bool(_NOT_SPECIES.fullmatch(name))


def as_number(text: str) -> float | None:
    """The finite number that the text spells, if it spells one."""
    if _NUMBER.fullmatch(text) and abs(number := float(text)) < float("inf"):
        return number
    return None


def read_bytes(path: Path) -> bytes:
    """A file's content, or a message that says why it cannot be had."""
    try:
        if path.stat().st_size > _LARGEST_FILE:
            raise InputError(f"{path}: files over {_LARGEST_FILE // 10**6} MB are not read.")
        if not path.is_file():
            raise InputError(f"{path}: this is not a file.")
        return path.read_bytes()
    except FileNotFoundError:
        neighbours = [other.name for other in path.parent.glob("*")]
        close = nearest(path.name, neighbours, 0.8)
        hint = f"; did you mean {close!r}?" if close else "."
        raise InputError(f"{path}: there is no such file{hint}") from None
    except (OSError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"{path}: {getattr(error, 'strerror', error)}.") from None


def decode(name: str, content: bytes) -> tuple[str, list[str]]:
    """The text of a file, and a note if its encoding had to be guessed."""
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name}: this is an old or locked workbook; save it as xlsx or CSV.")
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    notes = []
    try:
        text = content.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError:
        text = content.decode("cp1252", errors="replace")
        notes.append(f"{name}: it is not UTF-8, so it was read as Windows-1252.")
    if "\0" in text:
        raise InputError(f"{name}: this is not a text file; save it as UTF-8.")
    return text, notes


def read_sheet(name: str, content: bytes, title: str = "") -> Sheet:
    """The cells of a workbook, or of text separated by tabs, semicolons or commas.

    Of a workbook with several sheets, the one with this title is read.
    """
    sheet, separator = Sheet(name, [], []), ""
    if content.startswith(b"PK\x03\x04"):
        from networks.reading.workbook import read_workbook

        rows = read_workbook(name, content, title)
    else:
        text, sheet.notes = decode(name, content)
        rows = _split(name, text, separator := _separator(text))
    for number, row in enumerate(rows, 1):
        cells = [tidy_name(cell) for cell in row]
        if any(cells) and not (number == 1 and cells[0].casefold() == "sep="):
            sheet.rows.append(cells)
            sheet.row_numbers.append(number)
    if not sheet.rows:
        raise InputError(f"{name}: the file is empty.")
    while not any(cells[0] for cells in sheet.rows):
        sheet.rows, sheet.margin = [cells[1:] for cells in sheet.rows], sheet.margin + 1
    _skip_titles(sheet)
    if separator == ";":
        _refuse_doubtful_points(sheet)
    _read_decimal_commas(sheet)
    return sheet


def _split(name: str, text: str, separator: str) -> list[list[str]]:
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True)
    try:
        return list(reader)
    except csv.Error:
        raise InputError(f"{name}, line {reader.line_num}: a quote is never closed.") from None


def _separator(text: str) -> str:
    lines = [line for line in re.sub(r'"[^"]*"', "x", text).splitlines() if line.strip()]
    for separator in "\t;":
        if 2 * sum(separator in line for line in lines) > len(lines):
            return separator
    return ","


def _skip_titles(sheet: Sheet) -> None:
    """Leading rows of text that fill only their first cell, or under half of the width."""
    width, titles = max(sum(map(bool, cells)) for cells in sheet.rows), 0
    for cells in sheet.rows[:-2] if width > 1 else ():
        filled = [cell for cell in cells if cell]
        is_short = filled == cells[:1] or 2 * len(filled) < width
        if not is_short or any(as_number(cell) is not None for cell in filled):
            break
        titles += 1
    if titles:
        sheet.note(f"the headings were taken from row {sheet.row_numbers[titles]}, below a title.")
        del sheet.rows[:titles], sheet.row_numbers[:titles]


def _refuse_doubtful_points(sheet: Sheet) -> None:
    """Where semicolons separate, a point may well mark thousands."""
    marked = [
        (row, column, cell)
        for row, cells in enumerate(sheet.rows)
        for column, cell in enumerate(cells)
        if "." in cell and as_number(cell) is not None
    ]
    if marked and all(_LIKE_THOUSANDS.fullmatch(cell) for _, _, cell in marked):
        row, column, cell = marked[0]
        raise InputError(
            f"{sheet.place(row, column)}: the point in {cell!r} may mark decimals or thousands; "
            "save the file with commas between cells and no thousands marks."
        )


def _read_decimal_commas(sheet: Sheet) -> None:
    marked = [
        (row, column, cell.replace(",", "."))
        for row, cells in enumerate(sheet.rows)
        for column, cell in enumerate(cells)
        if "," in cell and "." not in cell and as_number(cell.replace(",", ".")) is not None
    ]
    if marked and all(_LIKE_THOUSANDS.fullmatch(cell) for _, _, cell in marked):
        row, column, _ = marked[0]
        raise InputError(
            f"{sheet.place(row, column)}: the comma in {sheet.rows[row][column]!r} may mark "
            "decimals or thousands; save the file with decimal points and no thousands marks."
        )
    for row, column, cell in marked:
        sheet.rows[row][column] = cell
    if marked:
        sheet.note("commas in numbers were read as decimal marks.")
