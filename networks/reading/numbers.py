"""Numbers as spreadsheets write them, with a point or a comma for decimals."""

import math
import re
from collections.abc import Iterable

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
    return text == "0" or bool(readings(text))


def marks_shown(cells: Iterable[str]) -> set[str]:
    """The decimal marks that some number leaves no doubt about."""
    marked = {cell for cell in cells if ("." in cell or "," in cell) and type(cell) is not Stored}
    return {mark for found in map(readings, marked) if len(found) == 1 for mark in found}
