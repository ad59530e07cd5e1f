"""Rows and columns of a matrix that only their numbers show to be totals or serial numbers."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecoduet_core.errors import InputError
from networks.reading.names import bare, heads_numbers, may_head_totals, role_of
from networks.reading.questions import ask_whether_species
from networks.reading.row_labels import ask_for_heading
from networks.reading.sheet import Sheet
from networks.reading.sides import Side

Numbers = NDArray[np.float64]

_ROUNDING = 0.005  # totals are often rounded, or summed before their cells were
_BEYOND_CHANCE = 6  # cells that follow a rule


class _Finding(NamedTuple):
    position: int
    reason: str
    is_sure: bool


def without_margins(
    sheet: Sheet, rows: Side, columns: Side, weights: Numbers
) -> tuple[Side, Side, Numbers]:
    """Without the lines that are surely no species. One that only may be none is asked about."""
    sides = [rows, columns]
    # Taking out a line may uncover another, as when serial numbers spoil the sums.
    while True:
        before, doubts = weights.shape, list[InputError]()
        for axis, kind in enumerate(("row", "column")):
            side, lines = sides[axis], np.nan_to_num(weights.T if axis else weights)
            names = side.names or ["?"] * len(lines)
            gone = {i for i, name in enumerate(names) if _is_empty_margin(sheet, name, lines[i])}
            for at, reason, is_sure in _findings(sheet, side, sides[1 - axis], lines):
                cell, name = side.cells[at], side.names and side.names[at]
                if axis and sheet.shifted and at == len(lines) - 1:
                    raise ask_for_heading(sheet)
                if is_sure:
                    number = (
                        sheet.column_number(cell.column) if axis else sheet.row_numbers[cell.row]
                    )
                    sheet.note(f"{kind} {number} was left out, since {reason}.")
                    gone.add(at)
                elif name != "":  # visits with no name are refused later
                    doubts.append(ask_whether_species(cell.place, name or None, reason))
            if gone:
                kept = [i for i in range(len(lines)) if i not in gone]
                sides[axis], weights = side.only(kept), weights.take(kept, axis)
        if weights.shape == before:
            break
    if doubts:
        raise doubts[0]
    return sides[0], sides[1], weights


def _is_empty_margin(sheet: Sheet, name: str, line: Numbers) -> bool:
    return may_head_totals(name) and not (line.any() or (name and sheet.options.trusts(name)))


def _findings(sheet: Sheet, side: Side, across: Side, lines: Numbers) -> Iterator[_Finding]:
    names, linked = side.numbered(""), np.flatnonzero(lines.any(axis=1)).tolist()
    if len(linked) < 2:
        return
    options = sheet.options
    suspects = [i for i in linked if may_head_totals(names[i]) and not options.trusts(names[i])]
    # Where two totals cross, the cell is often blank.
    plain = np.array([not may_head_totals(name) for name in across.numbered("")], bool)
    lines = lines[:, plain] if plain.any() and not plain.all() else lines
    sizes = lines.sum(axis=1)
    heavy = [i for i in linked if 3 * sizes[i] > sizes.sum()]  # a sum holds half of all visits
    for i in sorted({*suspects, *heavy, linked[0], *linked[-3:]}):
        if options.trusts(names[i]):
            continue
        is_outer = i in (linked[0], linked[-1])
        if i in suspects:
            yield _by_its_name(lines, i, linked, suspects)
        elif is_outer and (serial := _serial(lines[i], i, names[i] if side.names else None)):
            yield serial
        elif i in linked[:1] and _may_be_codes(side, across, lines[i]):
            yield _Finding(i, "its numbers all differ, as codes for the rows would", False)
        elif found := _by_its_numbers(lines, i, [j for j in linked if j not in suspects]):
            yield found


def _by_its_name(lines: Numbers, i: int, linked: list[int], suspects: list[int]) -> _Finding:
    """With a name such as `All` or `Total algae`, any agreement will do."""
    before = max((j for j in suspects if j < i), default=-1)
    after = min((j for j in suspects if j > i), default=len(lines))
    groups = (
        [j for j in linked if j != i],
        [j for j in linked if j not in suspects],
        [j for j in linked if j < i],
        [j for j in linked if before < j < i],
        [j for j in linked if i < j < after],
    )
    for group in filter(None, groups):
        for reason, summary, tolerance in _summaries(lines[group]):
            if np.isclose(lines[i], summary, _ROUNDING, tolerance).all():
                return _Finding(i, reason, True)
    return _Finding(i, "it is named like a total, though it is not the sum of the rest", False)


def _by_its_numbers(lines: Numbers, i: int, species: list[int]) -> _Finding | None:
    """Under any other name, it takes more agreement than chance gives."""
    line, is_at_an_end = lines[i], i in (species[0], *species[-3:])
    groups = [[j for j in species if j != i]]
    if i in species[-3:-1]:  # other summaries may follow it
        groups.append([j for j in species if j < i])
    for group in groups:
        if len(group) < 2 or np.count_nonzero(line) < 2:
            continue
        others = lines[group]
        combined = np.count_nonzero(others, axis=0) > 1
        for number, (reason, summary, tolerance) in enumerate(_summaries(others)[:3]):
            agrees = np.isclose(line, summary, _ROUNDING, tolerance)
            crossing = np.zeros(len(line), bool)
            crossing[[0, -1]] = len(line) > 3
            if not (agrees | (crossing & (line == 0))).all():
                continue
            # A cell tells nothing if it only repeats another in its column.
            telling = int((agrees & combined & (others != line).all(axis=0)).sum())
            if number == 0:
                is_outer = i in (species[0], species[-1])
                is_sure = telling >= _BEYOND_CHANCE or (is_outer and min(telling, len(group)) > 2)
                if telling > 1 or (
                    is_outer and len(line) > 2 and len(group) > 2 and line.max() > 1
                ):
                    return _Finding(i, reason, is_sure and is_at_an_end)
            elif telling > 2 and is_at_an_end:
                return _Finding(i, reason, telling >= _BEYOND_CHANCE)
    return None


def _summaries(lines: Numbers) -> list[tuple[str, Numbers, float]]:
    """What people write in a margin, and how far rounding may take it."""
    total = lines.sum(axis=0)
    return [
        ("it is the sum of the others", total, 0),
        ("it counts the links of the others", np.count_nonzero(lines, axis=0).astype(float), 0),
        ("it is the mean of the others", total / len(lines), 0.05 * min(1, lines.max())),
        ("it is 1 less the sum of the others", 1 - total, 0.002),
        ("it is 1 less the sum of the others", np.where(total > 0, 1 - total, 0), 0.002),
    ]


def _serial(line: Numbers, i: int, name: str | None) -> _Finding | None:
    """A total that crosses it has no number, so it may end in a blank."""
    numbers = line if line[-1] else line[:-1]
    if len(numbers) < 2 or (numbers % 1).any() or numbers.min() < 0:
        return None
    steps, reason = np.diff(numbers), "it only numbers the species"
    if name is not None and heads_numbers(name) and len(set(numbers)) == len(numbers):
        return _Finding(i, reason, True)
    if (steps == 1).all() and numbers[0] == 1 and len(numbers) > 2:
        is_sure = len(numbers) >= _BEYOND_CHANCE
        return _Finding(i, reason if is_sure else "it runs 1, 2, 3, like serial numbers", is_sure)
    if (steps > 0).all() and len(numbers) >= _BEYOND_CHANCE:
        return _Finding(i, "it rises throughout, like serial numbers", False)
    return None


def _may_be_codes(side: Side, across: Side, line: Numbers) -> bool:
    """The first column, under a heading, where the rows have no other names."""
    if side.names is None or across.names is not None or len(line) < _BEYOND_CHANCE - 1:
        return False
    return bool(line.min() > 0 and not (line % 1).any() and len(set(line)) == len(line))


def refuse_nested_pivot(sheet: Sheet, columns: Side, weights: Numbers) -> None:
    """Excel puts all the row fields of a pivot table in one column, unless it is told not to."""
    if bare(sheet.rows[0][0]) != "rowlabels":
        return
    grand = [row for row, cells in enumerate(sheet.rows) if bare(cells[0]) == "grandtotal"]
    stated = sum(sheet.number(r, cell.column) or 0 for r in grand for cell in columns.cells)
    is_doubled = stated > 0 and np.nansum(weights) > (2 - _ROUNDING) * stated
    if is_doubled or all(
        role_of(n) == "weight" or re.match("(Sum|Count) of ", n) for n in columns.numbered("")
    ):
        raise InputError(
            f"{sheet.place(0)}: this pivot table has only totals, or one field nested in another. "
            "Put one guild in its rows and the other in its columns, or give the records."
        )
