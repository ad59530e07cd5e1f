"""The cells of an xlsx workbook, as the text that a CSV would hold."""

import datetime
import io
import math
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import openpyxl
from openpyxl.utils import range_boundaries

from networks.errors import InputError
from networks.reading.limits import check_cells
from networks.reading.numbers import Stored

_MOST_UNPACKED = 500_000_000
_FORMULA = re.compile(rb"<(\w+:)?f[ >/]")
_MERGED = re.compile(rb"""mergeCell\s+ref=["']([A-Z]+\d+:[A-Z]+\d+)""")


class Workbook:
    """Its sheets are read only when asked for."""

    def __init__(self, name: str, content: bytes) -> None:
        self._name, self._content = name, content
        with self._explained(), zipfile.ZipFile(io.BytesIO(content)) as archive:
            parts = archive.infolist()
            if sum(part.file_size for part in parts) > _MOST_UNPACKED:
                raise InputError(f"{name}: this workbook is too large; save the sheet as CSV.")
            sheets = (part for part in parts if "worksheets/" in part.filename)
            self._has_formulas = any(_FORMULA.search(archive.read(part)) for part in sheets)
            self._values = self._open(stored=True)
        self.titles = [sheet.title for sheet in self._values.worksheets]
        self.visible = [own for own in self.titles if self._values[own].sheet_state == "visible"]

    def rows(self, title: str) -> list[list[str]]:
        """A sheet's stored values."""
        rows = [[_as_text(cell) for cell in row] for row in self._cells(self._values, title)]
        width = max(map(len, rows), default=0)
        check_cells(self._name, width * sum(map(any, rows)))
        return [row + [""] * (width - len(row)) if any(row) else [] for row in rows]

    def unmerge(self, title: str, rows: list[list[str]]) -> set[tuple[int, int]]:
        """Copy merged cells down into their rows. Returns the places that share another's value."""
        # A workbook that is opened for reading alone does not list them.
        with self._explained(), self._values[title]._get_source() as source:
            ranges: list[Any] = [
                range_boundaries(r.decode()) for r in _MERGED.findall(source.read())
            ]
        used, places = [any(cells) for cells in rows], set[tuple[int, int]]()
        for left, top, right, bottom in ranges:
            if top > len(rows) or left > len(rows[top - 1]) or not rows[top - 1][left - 1]:
                continue
            value, own = rows[top - 1][left - 1], set[tuple[int, int]]()
            # A row with nothing of its own is only there for height.
            for row in (row for row in range(top, min(bottom, len(rows)) + 1) if used[row - 1]):
                rows[row - 1][left - 1] = value
                own |= {(row, at) for at in range(left, min(right, len(rows[row - 1])) + 1)}
            if value != "0":
                places |= own - {(top, left)}
        return places

    def require_stored_values(self, title: str) -> None:
        """Programs other than spreadsheets write formulas without working them out."""
        if not self._has_formulas:
            return
        with self._explained():
            formulas = self._cells(self._open(stored=False), title)
        for row, pair in enumerate(zip(self._cells(self._values, title), formulas, strict=True), 1):
            for column, (value, formula) in enumerate(zip(*pair, strict=True), 1):
                if value is None and formula is not None and '""' not in str(formula):
                    raise InputError(
                        f"{self._name}, row {row}, column {column}: this formula has no stored "
                        "value. Open the workbook in a spreadsheet program, and save it again."
                    )

    def _open(self, stored: bool) -> Any:
        return openpyxl.load_workbook(io.BytesIO(self._content), read_only=True, data_only=stored)

    def _cells(self, book: Any, title: str) -> list[tuple[Any, ...]]:
        rows, cells = [], 0
        with self._explained():
            book[title].reset_dimensions()  # some programs state them wrongly
            for row in book[title].iter_rows(values_only=True):
                rows.append(row)
                check_cells(self._name, cells := cells + len(row))
        return rows

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            with warnings.catch_warnings(action="ignore"):  # of styles, which do not matter
                yield
        except InputError:
            raise
        except Exception:  # openpyxl fails in many ways on what is no workbook
            raise InputError(
                f"{self._name}: this is not a workbook that can be read; save it as xlsx or CSV."
            ) from None


def _as_text(value: Any) -> str:
    if isinstance(value, float) and math.isfinite(value):
        return Stored(int(value) if value.is_integer() and abs(value) < 1e15 else value)
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        value = value.date()
    return "" if value is None else str(value)
