"""Reading the input files of SIGMUND, the simulator of García-Algarra (2016)."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ecoduet_core.errors import InputError
from networks.reading.numbers import as_number
from networks.reading.text import decode

Numbers = NDArray[np.float64]

# What the rows under the benefits hold, by how many of them there are.
_TRAITS = {
    5: ("initial", "saturation", "self_limitation", "birth_rate", "death_rate"),
    4: ("initial", "carrying_capacity", "birth_rate", "death_rate"),
}


@dataclass(frozen=True)
class SigmundCommunity:
    """The content of the files. Traits list plants and then pollinators."""

    to_plants: Numbers
    """Benefits, with a row for each plant and a column for each pollinator."""
    to_pollinators: Numbers
    """In the same layout."""
    traits: dict[str, Numbers]
    search_rate: Numbers
    """With a row for each plant or pollinator, and a column for each predator."""
    gain: Numbers
    predator_traits: dict[str, Numbers]


@dataclass(frozen=True)
class _File:
    name: str
    numbers: Numbers
    lines: list[int]

    def require(self, holds: NDArray[np.bool_], what: str, first_row: int = 0) -> None:
        for row, column in np.argwhere(~np.atleast_2d(holds))[:1]:
            place = f"{self.name}, row {self.lines[first_row + row]}, column {column + 1}"
            raise InputError(f"{place}: {self.numbers[first_row + row, column]:g} {what}.")


def read_sigmund(stem: str, read: Callable[[str], bytes], predators: bool) -> SigmundCommunity:
    """Read `STEM_a.txt` and `STEM_b.txt`, and with predators `STEM_c.txt` and `STEM_d.txt`."""
    a, b = (_read_file(f"{stem}_{letter}.txt", read) for letter in "ab")
    plants, pollinators = a.numbers.shape[1], b.numbers.shape[1]
    extra = len(a.numbers) - pollinators
    if extra not in _TRAITS or len(b.numbers) - plants != extra:
        raise InputError(
            f"{a.name} and {b.name} do not fit together. With {plants} plants and {pollinators} "
            f"pollinators they need {pollinators + 5} and {plants + 5} rows (one fewer each in "
            f"the older form), but have {len(a.numbers)} and {len(b.numbers)}."
        )
    for file in (a, b):
        file.require(file.numbers >= 0, "is negative")
        if "carrying_capacity" in _TRAITS[extra]:
            file.require(file.numbers[-3] > 0, "cannot be a carrying capacity", -3)
    rows = np.hstack([a.numbers[-extra:], b.numbers[-extra:]])
    nobody = np.zeros((plants + pollinators, 0))
    traits = dict(zip(_TRAITS[extra], rows, strict=True))
    found = SigmundCommunity(a.numbers[:-extra].T, b.numbers[:-extra], traits, nobody, nobody, {})
    return _with_predators(found, stem, read) if predators else found


def _with_predators(
    community: SigmundCommunity, stem: str, read: Callable[[str], bytes]
) -> SigmundCommunity:
    c, d = (_read_file(f"{stem}_{letter}.txt", read) for letter in "cd")
    prey = len(community.gain)
    if len(c.numbers) != prey + 3 or d.numbers.shape != (prey, c.numbers.shape[1]):
        raise InputError(
            f"{c.name} and {d.name} need a column for each predator, and {prey + 3} and {prey} "
            f"rows, but have {len(c.numbers)} rows of {c.numbers.shape[1]} and "
            f"{len(d.numbers)} rows of {d.numbers.shape[1]}."
        )
    c.require(c.numbers[:-1] >= 0, "is negative")
    c.require(c.numbers[-2] > 0, "cannot be a carrying capacity", -2)
    d.require(d.numbers >= 0, "is negative")
    initial, capacity, growth = c.numbers[-3:]
    traits = {
        "initial": initial,
        "carrying_capacity": capacity,
        "birth_rate": np.maximum(growth, 0),
        "death_rate": np.maximum(-growth, 0),
    }
    return replace(community, search_rate=c.numbers[:-3], gain=d.numbers, predator_traits=traits)


def _read_file(name: str, read: Callable[[str], bytes]) -> _File:
    text, _ = decode(name, read(name))
    rows: list[list[float]] = []
    lines: list[int] = []
    for line, content in enumerate(text.splitlines(), 1):
        row = []
        for column, word in enumerate(content.split(), 1):
            if (number := as_number(word.replace(",", "."))) is None:
                raise InputError(f"{name}, row {line}, column {column}: {word!r} is not a number.")
            row.append(number)
        if row and rows and len(row) != len(rows[0]):
            raise InputError(
                f"{name}, row {line}: it has {len(row)} numbers, but row {lines[0]} has "
                f"{len(rows[0])}."
            )
        if row:
            rows.append(row)
            lines.append(line)
    if not rows:
        raise InputError(f"{name}: the file is empty.")
    return _File(name, np.array(rows), lines)
