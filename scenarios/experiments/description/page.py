"""Laying blocks out as Markdown that also reads well as plain text."""

import re
from collections.abc import Iterable

import numpy as np

from scenarios.language.prose import Block, Code, Grid, cell, in_full, sentences, spread_of

_MOST_ROWS = 30  # in the body of the text
_MOST_PRINTED = 10_000  # rows in the appendix; links can grow with the square of the species
_MOST_PADDING = 60


class MarkdownPage:
    """A text under way. It numbers the tables, and keeps the long ones for the appendix."""

    def __init__(self, title: str) -> None:
        self._body, self._tables = [f"# {title}"], 0
        self._appendix: list[str] = []
        self.unprinted: dict[str, Grid] = {}
        """The tables that are too long even for that, by their labels."""

    def section(self, heading: str, blocks: Iterable[Block], level: int = 2) -> None:
        """Add a heading and its blocks, but for those that are empty."""
        self._body.append(f"{'#' * level} {heading}")
        for block in blocks:
            if isinstance(block, Grid):
                self._place(block)
            elif block:
                self._body.append(_fenced(block) if isinstance(block, Code) else block)

    def text(self) -> str:
        """The whole."""
        appendix = ["## Appendix", *self._appendix] if self._appendix else []
        return "\n\n".join([*self._body, *appendix]) + "\n"

    def _place(self, grid: Grid) -> None:
        rows = len(next(iter(grid.columns.values())))
        if rows > _MOST_PRINTED:
            label = f"S{len(self.unprinted) + 1}"
            self.unprinted[label] = grid
            self._body.append(_in_brief(grid, label, rows))
        elif rows > _MOST_ROWS and not grid.stays:
            label = f"Table A{len(self._appendix) + 1}"
            self._appendix.append(f"**{label}.** {grid.caption}\n\n{_ruled(grid)}")
            title = grid.caption.partition(". ")[0].rstrip(".")
            self._body.append(
                f"{label}, in the appendix, gives {title[0].lower()}{title[1:]} ({rows:,} rows)."
            )
        elif rows:
            self._tables += 1
            self._body.append(f"**Table {self._tables}.** {grid.caption}\n\n{_ruled(grid)}")


def _in_brief(grid: Grid, label: str, rows: int) -> str:
    columns = {heading: np.asarray(values) for heading, values in grid.columns.items()}
    ranges = [
        f"{heading} ({spread_of([np.nanmin(values), np.nanmax(values)])})"
        if values.dtype.kind in "iuf" and not np.isnan(values).all()
        else heading
        for heading, values in columns.items()
    ]
    return sentences(
        f"**Table {label}.** {grid.caption}",
        f"Its columns are {in_full(ranges)}.",
        f"Its {rows:,} rows are too many to print here. To save them all, run `ecoduet describe` "
        f"on the same scenario with `--table {label} --out {label}.csv`.",
    )


def _ruled(grid: Grid) -> str:
    columns = []
    for heading, values in grid.columns.items():
        cells = list(map(cell, values.tolist() if isinstance(values, np.ndarray) else values))
        width = min(_MOST_PADDING, max(3, len(heading), *map(len, cells)))
        columns.append([text.ljust(width) for text in (heading, "-" * width, *cells)])
    return "\n".join(f"| {' | '.join(row)} |" for row in zip(*columns, strict=True))


def _fenced(code: Code) -> str:
    fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", code.text))])
    return f"{fence}{code.language}\n{code.text.rstrip()}\n{fence}"
