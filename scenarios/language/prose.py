"""Names, numbers and blocks for a text in Markdown. A plain `str` is Markdown already."""

import math
import re
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ecoduet_core.arrays import Flags
from ecoduet_core.errors import listing
from scenarios.language.species_index import SpeciesIndex

# An underscore inside a word means nothing in Markdown, and is left for the plain reader.
_MARKS = re.compile(r"[\\`*\[\]<>|$~]|&(?=#?\w+;)|(?<![^\W_])_|_(?![^\W_])|^[#+=-]|#$")
_ITEM = re.compile(r"^(\d+)([.)])(?= |$)")
_MOST_NAMED = 4


class Grid(NamedTuple):
    """A table. Its caption and headings are Markdown; its cells are numbers or plain text."""

    caption: str
    columns: Mapping[str, Any]
    stays: bool = False
    """Whether it belongs in the body of the text, however long it is."""


class Code(NamedTuple):
    """Lines that are shown as they stand."""

    text: str
    language: str = "text"


class Marked(str):
    """Markdown, in a place that takes plain text."""


Block: TypeAlias = str | Grid | Code


@lru_cache(maxsize=2**14)  # a table of links repeats each name many times
def literal(text: str) -> str:
    """Anybody's text, on one line, and with nothing in it that Markdown would act on."""
    return _ITEM.sub(r"\1\\\2", _MARKS.sub(r"\\\g<0>", " ".join(text.split())))


def number(value: float) -> str:
    """Exact if ten digits make it so, and otherwise to six."""
    if math.isinf(value):
        return "∞" if value > 0 else "−∞"
    if value == int(value) and abs(value) < 1e15:
        return f"{int(value):,}" if abs(value) >= 10_000 else str(int(value))
    text = f"{value:.10g}"
    text = text if float(text) == value else f"{value:.6g}"
    return re.sub(r"e\+?(-?)0*", r"e\1", text) if "e" in text else text


def cell(value: Any) -> str:
    """One value of any kind; a dash if there is none."""
    if isinstance(value, str):
        return value if isinstance(value, Marked) else literal(value)
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    return "–" if value is None or value != value else number(value)


def spread_of(values: Iterable[float]) -> str:
    """`0.1`, or `0.1 to 0.5`."""
    ordered = sorted(values)
    return " to ".join(dict.fromkeys([number(ordered[0]), number(ordered[-1])]))


def in_full(words: Iterable[str]) -> str:
    """`a, b and c`, however many there are."""
    listed = list(words)
    return listing(listed, len(listed))


def equations(*lines: str) -> Code:
    """Those that are not empty."""
    return Code("\n".join(filter(None, lines)))


def sentences(*said: str) -> str:
    """A paragraph of those that are not empty."""
    return " ".join(filter(None, said))


def span(time: float, unit: str) -> str:
    """`1 year`, `2.5 weeks` or `10 time units`."""
    unit = "time unit" if unit == "time" else literal(unit)
    takes_s = float(time) != 1 and len(unit) > 2 and not unit.endswith("s")
    return f"{number(time)} {unit}{'s' * takes_s}"


def briefly(
    species_index: SpeciesIndex, chosen: Flags, sets: Mapping[str, Flags] | None = None
) -> str | None:
    """These species, as all, as whole groups, as one of `sets` or by name; None if too many."""
    if chosen.all() and len(species_index) > 1:
        return "all species"
    if (count := np.count_nonzero(chosen)) > 2:
        groups = np.array(species_index.groups)
        touched = list(dict.fromkeys(groups[chosen].tolist()))
        if np.isin(groups, touched).sum() == count:
            return f"the {in_full(touched)}"
        for name, members in (sets or {}).items():
            if (members == chosen).all():
                return name
    if count > _MOST_NAMED:
        return None
    return in_full(literal(species_index.species[who]) for who in np.flatnonzero(chosen))


def whom(
    species_index: SpeciesIndex, chosen: Flags, sets: Mapping[str, Flags] | None = None
) -> str:
    """The same; or else how many they are."""
    return briefly(species_index, chosen, sets) or f"{np.count_nonzero(chosen):,} species"
