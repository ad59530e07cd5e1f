"""Reading a table of runs, as `experiment` saves it."""

import io
from typing import Any

import numpy as np

from ecoduet_core.errors import InputError, listing
from networks.reading.opening import read_sheet
from networks.reading.options import Options
from networks.reading.sheet import Cell, Sheet
from networks.reading.species_table import read_columns, record_cells

RATIOS = ("degree", "eigenvector", "betweenness", "trophic_position")


MEASURES = (
    *("persistence", "persistence_without_dormancy", "consumer_persistence"),
    *("effective_connectivity", "effective_connectivity_per_capita", "extinction_threshold"),
)


_NUMBERS = ["richness", "connectance", "dormant_fraction", *MEASURES]
_NUMBERS += [f"{name}_ratio" for name in RATIOS]
_WORDS = ("induction_cue", "termination_cue", "failure")
_BLANKS = ("", "na", "nan", "null", "none")


def runs_sheet(name: str, content: bytes, decimal: str | None) -> Sheet:
    """From Parquet, text or a workbook."""
    if content.startswith(b"PAR1"):
        content, decimal = _parquet_as_csv(name, content), None
    return read_sheet(
        name, content, Options(decimal=decimal), title="runs", advice="Save one alone."
    )


def read_runs(sheet: Sheet) -> tuple[dict[str, Any], list[str]]:
    """The columns that the statistics use, with NaN or None for blanks; and notes."""
    columns = read_columns(sheet)
    if not columns.keys() & set(_NUMBERS):
        found = listing([repr(cell) for cell in sheet.rows[0]])
        raise InputError(
            f"{sheet.place(0)}: a table of runs has columns such as 'dormant_fraction' and "
            f"'persistence'; here are {found}."
        )
    table: dict[str, Any] = {}
    for heading, cells in columns.items():
        if heading in _NUMBERS:
            table[heading] = np.array([_number(cell, heading) for cell in cells], float)
        elif heading in _WORDS:
            table[heading] = [None if _is_blank(cell) else cell.text for cell in cells]
        if heading in table:
            record_cells(cells, heading in _NUMBERS)
    return table, sheet.notes


def _is_blank(cell: Cell) -> bool:
    return cell.text.casefold() in _BLANKS


def _number(cell: Cell, heading: str) -> float:
    if _is_blank(cell):
        return np.nan
    if (number := cell.number) is None:
        raise InputError(f"{cell.place}: {heading} must be a number or blank, not {cell.text!r}.")
    return number


def _parquet_as_csv(name: str, content: bytes) -> bytes:
    import pandas as pd

    try:
        frame = pd.read_parquet(io.BytesIO(content))
    except (OSError, ValueError):
        raise InputError(f"{name}: this Parquet file is damaged.") from None
    return frame.to_csv(index=False).encode()
