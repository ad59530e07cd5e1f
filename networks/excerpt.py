"""Some cells of a table. A network keeps those that it was read from, for its result to save."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

HEADINGS = 0
"""The number of the row of headings, wherever it stood."""


@dataclass(frozen=True)
class Excerpt:
    """Some cells of one table, by the file's own numbers for rows and columns."""

    file: str
    title: str | None
    """What to call its sheet; None for a text file."""
    columns: Sequence[int]
    rows: Mapping[int, Sequence[str | None]]
    """None stands for a cell that was not used."""
