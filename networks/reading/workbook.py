"""The cells of an xlsx workbook, as the text that a CSV would hold."""

import io
import warnings
import zipfile
from typing import Any

import openpyxl

from networks.errors import InputError, listing

_MOST_UNPACKED, _MOST_CELLS = 500_000_000, 20_000_000


def read_workbook(name: str, content: bytes, title: str) -> list[list[str]]:
    """The stored values of its only sheet with any; or, of several, the one with this title."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(part.file_size for part in archive.infolist()) > _MOST_UNPACKED:
                raise InputError(f"{name}: this workbook is too large; save the sheet as CSV.")
        values, formulas = (_sheets(name, content, stored) for stored in (True, False))
    except InputError:
        raise
    except Exception:  # openpyxl fails in many ways on what is no workbook
        raise InputError(
            f"{name}: this is not a workbook that can be read; save it as CSV."
        ) from None
    filled = [own for own, rows in formulas.items() if any(c is not None for r in rows for c in r)]
    titled = [own for own in formulas if own.strip().casefold() == title]
    if titled and titled[0] not in filled:
        raise InputError(f"{name}: its sheet {titled[0]!r} is empty or hidden.")
    if not filled:
        return []
    chosen = titled or filled * (len(filled) == 1)
    if not chosen:
        advice = (
            f"Call the one to read {title!r}, or save it alone." if title else "Save one alone."
        )
        raise InputError(f"{name}: it has the sheets {listing(list(map(repr, filled)))}. {advice}")
    for row, pair in enumerate(zip(values[chosen[0]], formulas[chosen[0]], strict=True), 1):
        for column, (value, formula) in enumerate(zip(*pair, strict=True), 1):
            if value is None and formula is not None and '""' not in str(formula):
                raise InputError(
                    f"{name}, row {row}, column {column}: this formula has no stored value. Open "
                    "the workbook in a spreadsheet program, and save it again."
                )
    rows = [[_as_text(cell) for cell in row] for row in values[chosen[0]]]
    width = max(map(len, rows))
    return [row + [""] * (width - len(row)) for row in rows]


def _sheets(name: str, content: bytes, stored: bool) -> dict[str, list[tuple[Any, ...]]]:
    with warnings.catch_warnings(action="ignore"):  # of styles, which do not matter
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=stored)
        sheets, cells = dict[str, list[tuple[Any, ...]]](), 0
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some programs state them wrongly
            rows = sheets[sheet.title] = []
            for row in sheet.iter_rows(values_only=True) if sheet.sheet_state == "visible" else ():
                rows.append(row)
                if (cells := cells + len(row)) > _MOST_CELLS:
                    raise InputError(f"{name}: this workbook is too large; save the sheet as CSV.")
    return sheets


def _as_text(value: Any) -> str:
    return "" if value is None else str(value)
