"""Tables as CSV and xlsx."""

from pathlib import Path
from typing import Any

import pandas as pd
from pandas.api.types import is_numeric_dtype

from ecoduet_core.errors import InputError
from ecoduet_core.wording import printable
from networks.reading.formulas import escaped

_MOST_XLSX_ROWS = 1_048_575


def check_rows(file: Path, rows: float) -> None:
    """Refuse a table that the format cannot hold."""
    if file.suffix.lower() == ".xlsx" and rows > _MOST_XLSX_ROWS:
        raise InputError(
            f"{file}: the table has {rows:,.0f} rows, and a sheet holds {_MOST_XLSX_ROWS:,}. "
            "Save it as CSV or to a folder, or raise record_every."
        )


def write_csv(table: pd.DataFrame, file: Path) -> None:
    """Text that a spreadsheet would take for a formula gets an apostrophe before it."""
    texts = _texts(table)
    if any(escaped(text) != text for text in texts):
        table = table.rename(columns=_as_text).apply(
            lambda column: column if is_numeric_dtype(column) else column.map(_as_text)
        )
    # Excel garbles accents unless the file begins with a byte-order mark.
    encoding = "utf-8" if all(text.isascii() for text in texts) else "utf-8-sig"
    table.to_csv(file, index=False, encoding=encoding)


def write_xlsx(table: pd.DataFrame, file: Path, title: str) -> None:
    """Text is stored as text, whatever it begins with."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    workbook = Workbook(write_only=True)
    sheet = workbook.create_sheet(title)

    def cell(value: Any) -> Any:
        if not isinstance(value, str):
            return None if pd.isna(value) else value
        text = WriteOnlyCell(sheet, printable(value))
        text.data_type = "s"
        return text

    sheet.append([cell(heading) for heading in table.columns])
    for row in table.itertuples(index=False, name=None):
        sheet.append([cell(value) for value in row])
    workbook.save(file)


def _as_text(value: Any) -> Any:
    return escaped(value) if isinstance(value, str) else value


def _texts(table: pd.DataFrame) -> set[str]:
    columns = table.select_dtypes(exclude=["number", "bool"])
    values = (value for _, column in columns.items() for value in column.unique())
    return {text for text in (*table.columns, *values) if isinstance(text, str)}
