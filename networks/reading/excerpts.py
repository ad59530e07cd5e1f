"""The cells of a file that were used, which are all that a saved result may hold of it.

Each reader records them as a tidy table, which the same options read to the same result.
"""

import io
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from pathlib import PurePosixPath
from typing import Any

from networks.excerpt import Excerpt
from networks.reading.formulas import escaped
from networks.reading.numbers import Stored


def add_new(excerpts: list[Excerpt], more: Iterable[Excerpt]) -> None:
    """An analysis may build its community many times, and read the same cells each time."""
    excerpts += [excerpt for excerpt in more if excerpt not in excerpts]


class UsedCells(Mapping[str, bytes]):
    """Files by name. Most results are never saved, so tables are written only when asked for.

    Args:
        excerpts: Of tables. Several of one file are joined.
        whole: Files of which everything was used, such as a model's code.
    """

    def __init__(self, excerpts: Iterable[Excerpt], whole: Mapping[str, bytes] = {}) -> None:
        self._excerpts = {id(excerpt): excerpt for excerpt in excerpts}.values()
        self._whole = dict(whole)

    @cached_property
    def _files(self) -> dict[str, bytes]:
        files = defaultdict[str, dict[str | None, list[Excerpt]]](dict)
        for excerpt in self._excerpts:
            files[excerpt.file].setdefault(excerpt.title, []).append(excerpt)
        return {name: _written(sheets) for name, sheets in files.items()} | self._whole

    def __getitem__(self, name: str) -> bytes:
        return self._files[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._files)

    def __len__(self) -> int:
        return len(self._files)

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (self._files,)


def added_suffix(name: str, content: bytes) -> str:
    """What a file's name lacks, now that any workbook is xlsx and any other table is CSV."""
    suffix = PurePosixPath(name).suffix.lower()
    if content.startswith(b"PK\x03\x04") and suffix in (".xls", ".xlsb", ".xlsm", ".ods"):
        return ".xlsx"
    return ".csv" if suffix == ".parquet" and not content.startswith(b"PAR1") else ""


def _written(sheets: Mapping[str | None, list[Excerpt]]) -> bytes:
    if None in sheets:
        return as_csv(_joined(sheets[None]))
    return _as_xlsx({str(title): _joined(own) for title, own in sheets.items()})


def _joined(excerpts: list[Excerpt]) -> list[list[str]]:
    columns = sorted({column for excerpt in excerpts for column in excerpt.columns})
    position = {column: at for at, column in enumerate(columns)}
    rows = defaultdict[int, list[str]](lambda: ["NA"] * len(columns))
    for excerpt in excerpts:
        places = [position[column] for column in excerpt.columns]
        for number, cells in excerpt.rows.items():
            row = rows[number]
            for at, cell in zip(places, cells, strict=True):
                if cell is not None:
                    row[at] = cell
    return [rows[number] for number in sorted(rows)]


def as_csv(rows: Iterable[Iterable[str]]) -> bytes:
    """All text is quoted, so that nothing within a name can pass for a separator."""

    def written(cell: str) -> str:
        return cell if type(cell) is Stored else '"{}"'.format(escaped(cell).replace('"', '""'))

    text = "".join(",".join(map(written, row)) + "\n" for row in rows)
    # Excel garbles accents unless the file begins with a byte-order mark.
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")


def _as_xlsx(sheets: Mapping[str, list[list[str]]]) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    book, saved = Workbook(write_only=True), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            cells = [WriteOnlyCell(sheet, re.sub(r"[\x00-\x1f]", "\ufffd", text)) for text in row]
            # A number that is handed over as text keeps its 17th digit.
            for cell, text in zip(cells, row, strict=True):
                cell.data_type = "n" if type(text) is Stored else "s"
            sheet.append(cells)
    book.save(saved)
    return saved.getvalue()
