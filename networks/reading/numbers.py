"""Numbers as spreadsheets write them, with a point or a comma for decimals."""

import math
import re
from collections.abc import Iterable, Sequence
from itertools import pairwise

_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([, ']\d{3})+(\.\d*)?", re.ASCII)
_OTHER_WAY = str.maketrans(".,", ",.")


class Stored(str):
    """The text of a number that a workbook holds as a number, and so leaves no doubt about."""


def as_number(text: str, decimal: str = "point") -> float | None:
    """The finite number that the text spells, if the other mark can only be for thousands."""
    text = text.replace("−", "-")
    if decimal == "comma":
        text = text.translate(_OTHER_WAY)
    if _GROUPED.fullmatch(text):
        text = re.sub("[, ']", "", text)
    if _PLAIN.fullmatch(text) and math.isfinite(number := float(text)):
        return number
    return None


def readings(text: str) -> dict[str, float]:
    """What it means, for each decimal mark with which it means anything."""
    found = {mark: as_number(text, mark) for mark in ("point", "comma")}
    return {mark: number for mark, number in found.items() if number is not None}


def is_number(text: str) -> bool:
    """With either mark."""
    return (len(text) < 16 and text.isascii() and text.isdigit()) or bool(readings(text))


def marks_shown(cells: Iterable[str]) -> set[str]:
    """The decimal marks that some number leaves no doubt about."""
    marked = {cell for cell in cells if ("." in cell or "," in cell) and type(cell) is not Stored}
    return {mark for found in map(readings, marked) if len(found) == 1 for mark in found}


def unambiguous(number: float) -> Stored:
    """Text that is read as this number, whichever decimal mark the user names."""
    if number.is_integer() and abs(number) < 1e15:
        return Stored(int(number))
    text = repr(number)
    return Stored(f"{text}0" if len(set(readings(text).values())) > 1 else text)


def is_rising(cells: Sequence[str]) -> bool:
    """Whether they are two or more whole numbers, each above the last."""
    if len(cells) < 2 or not all(cell.isdecimal() and len(cell) < 16 for cell in cells):
        return False
    return all(int(one) < int(other) for one, other in pairwise(cells))
