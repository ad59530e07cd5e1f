"""The cells of a workbook, as the text that a CSV would hold."""

import datetime
import io
import math
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

from python_calamine import CalamineError, CellError, SheetTypeEnum, SheetVisibleEnum, load_workbook

from ecoduet_core.errors import InputError
from networks.reading.limits import check_cells
from networks.reading.numbers import Stored

_MOST_UNPACKED = 500_000_000
_NO_VALUE = re.compile(rb"(</(\w+:)?f>|<(\w+:)?f\b[^<>]*/>)(?!\s*<(\w+:)?v\b[^<>/]*>[^<])")


class Workbook:
    """Its sheets are read only when asked for."""

    def __init__(self, name: str, content: bytes) -> None:
        self._name, self._content = name, content
        with self._explained():
            self._parts = self._zipped_parts() if content.startswith(b"PK") else []
            self._book = load_workbook(io.BytesIO(content))
        sheets = [own for own in self._book.sheets_metadata if own.typ == SheetTypeEnum.WorkSheet]
        self.titles = [own.name for own in sheets]
        self.visible = [own.name for own in sheets if own.visible == SheetVisibleEnum.Visible]
        self.is_ods = any(part.filename == "content.xml" for part in self._parts)
        """In ods, calamine gives errors such as `#REF!` and merged cells as blanks."""

    @cached_property
    def _archive(self) -> zipfile.ZipFile:
        return zipfile.ZipFile(io.BytesIO(self._content))

    def _zipped_parts(self) -> list[zipfile.ZipInfo]:
        parts = self._archive.infolist()
        if sum(part.file_size for part in parts) > _MOST_UNPACKED:
            raise InputError(f"{self._name}: this workbook is too large; save the sheet as CSV.")
        return parts

    def read(self, title: str) -> tuple[list[list[str]], set[tuple[int, int]]]:
        """A sheet's stored values, and the places that are merged into another."""
        with self._explained():
            sheet = self._book.get_sheet_by_name(title, load_merged_cells=not self.is_ods)
            last_row, last_column = sheet.end or (0, 0)
            check_cells(self._name, (last_row + 1) * (last_column + 1))
            values = sheet.to_python(skip_empty_area=False, preserve_errors=True)
            rows = [list(map(_as_text, row)) for row in values]
            return rows, _unmerge(rows, [] if self.is_ods else sheet.merged_cell_ranges)

    def check_formulas(self, title: str) -> None:
        """Refuse a formula of xlsx that was never worked out, which calamine gives as a blank."""
        with self._explained():
            if not any(_NO_VALUE.search(sheet) for sheet in self._xlsx_sheets()):
                return
            pairs = list(zip(self._cells(title, True), self._cells(title, False), strict=True))
        for stored, typed in pairs:
            if stored.value is None and typed.data_type == "f" and '""' not in str(typed.value):
                raise InputError(
                    f"{self._name}, row {typed.row}, column {typed.column}: this formula has no "
                    "stored value. Open the workbook in a spreadsheet program, and save it again."
                )

    def _xlsx_sheets(self) -> Iterator[bytes]:
        for part in self._parts:
            if re.search(r"worksheets/[^/]*\.xml$", part.filename):
                yield self._archive.read(part)

    def _cells(self, title: str, stored: bool) -> Iterator[Any]:
        import openpyxl

        with warnings.catch_warnings(action="ignore"):  # of styles, which do not matter
            book: Any = openpyxl.load_workbook(io.BytesIO(self._content), True, data_only=stored)
        book[title].reset_dimensions()  # some programs state them wrongly
        return (cell for row in book[title].iter_rows() for cell in row)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except Exception as error:  # a damaged file fails in many ways
            cause = f" ({error})" if isinstance(error, CalamineError) else ""
            raise InputError(
                f"{self._name}: this is not a workbook that can be read{cause}; save it as xlsx "
                "or CSV."
            ) from None


def _unmerge(rows: list[list[str]], ranges: list[Any]) -> set[tuple[int, int]]:
    """Copy merged cells down into their rows. Returns the places that share another's value."""
    used, places = [any(cells) for cells in rows], set[tuple[int, int]]()
    for (top, left), (bottom, right) in ranges:
        if top >= len(rows) or left >= len(rows[top]) or not (value := rows[top][left]):
            continue
        own = set[tuple[int, int]]()
        # A row with nothing of its own is only there for height.
        for row in (row for row in range(top, min(bottom + 1, len(rows))) if used[row]):
            rows[row][left] = value
            own |= {(row + 1, at + 1) for at in range(left, min(right + 1, len(rows[row])))}
        if value != "0":
            places |= own - {(top + 1, left + 1)}
    return places


def _as_text(value: Any) -> str:
    if isinstance(value, CellError):
        return value.value
    if isinstance(value, float) and math.isfinite(value):
        return Stored(int(value) if value.is_integer() and abs(value) < 1e15 else value)
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        value = value.date()
    return str(value)
