"""Rows and columns of a matrix that only their numbers show to be totals."""

import re

import numpy as np
from numpy.typing import NDArray

from networks.errors import InputError
from networks.reading.names import bare, may_head_totals, role_of
from networks.reading.sheet import Sheet
from networks.reading.sides import Side

_ROUNDING = 0.005  # totals are often rounded, or summed before their cells were


def without_totals(
    sheet: Sheet, side: Side, across: Side, weights: NDArray[np.float64], kind: str
) -> tuple[Side, NDArray[np.float64]]:
    """Without nameless lines that are empty, or those that sum the others and may be totals."""
    if side.names is None:
        return side, weights
    kept = [i for i, name in enumerate(side.names) if name or weights[i].any()]
    linked = [i for i in kept if weights[i].any()]
    suspects = {i for i in linked if may_head_totals(side.names[i])}
    # Where two totals cross, the cell is often blank.
    plain = np.array([not may_head_totals(name) for name in across.numbered("")], bool)
    plain |= not plain.any()
    whole = weights.sum(axis=0)[plain]
    of_species = whole - weights[sorted(suspects)].sum(axis=0)[plain]
    heavy = 3 * (weights @ plain) > whole.sum()  # the sum of the rest holds half of all visits
    for i in [i for i in linked if i in suspects or heavy[i]] if len(linked) > 1 else ():
        name, line = side.names[i], weights[i][plain]
        is_sum = _alike(2 * line, whole) or (i in suspects and _alike(line, of_species))
        if is_sum and i in suspects and (name or i == linked[-1]):
            sheet.note(f"the {kind} at {side.cells[i].place_within} is a total, and was left out.")
            kept.remove(i)
        elif name and i in suspects:
            sheet.note(f"{name!r} was kept as a species. If a total, call it Total.")
        elif name and is_sum and len(linked) > 3 and line.max() > 1:
            sheet.note(f"{name!r} was kept, but is the sum of the rest. If a total, call it Total.")
    return side.only(kept), weights[kept]


def refuse_nested_pivot(sheet: Sheet, columns: Side, weights: NDArray[np.float64]) -> None:
    """Excel puts all the row fields of a pivot table in one column, unless it is told not to."""
    if bare(sheet.rows[0][0]) != "rowlabels":
        return
    grand = [row for row, cells in enumerate(sheet.rows) if bare(cells[0]) == "grandtotal"]
    stated = sum(sheet.number(r, cell.column) or 0 for r in grand for cell in columns.cells)
    is_doubled = stated > 0 and weights.sum() > (2 - _ROUNDING) * stated
    if is_doubled or all(
        role_of(n) == "weight" or re.match("(Sum|Count) of ", n) for n in columns.numbered("")
    ):
        raise InputError(
            f"{sheet.place(0)}: this pivot table has only totals, or one field nested in another. "
            "Put one guild in its rows and the other in its columns, or give the records."
        )


def _alike(one: NDArray[np.float64], other: NDArray[np.float64]) -> bool:
    return bool(one.any() and np.allclose(one, other, rtol=_ROUNDING, atol=0))
