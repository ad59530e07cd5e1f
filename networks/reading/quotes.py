"""Telling quotes that swallow rows from those around a remark of several lines."""

from collections import Counter

from ecoduet_core.errors import InputError
from networks.reading.names import role_of

ADVICE = "Take out stray quotes, and write names in place of ditto marks."


def check_quotes(name: str, rows: list[list[str]], separator: str) -> None:
    """Refuse a cell that may hold other rows."""
    top = [cells for cells in rows[:20] if cells]
    widths = Counter(map(len, top))
    whole = {max(widths), widths.most_common(1)[0][0]} - {1} if top else set()
    for number, cells in enumerate(rows, 1):
        if "\n" not in "".join(cells):
            continue
        for column, cell in enumerate(cells):
            if "\n" not in cell:
                continue
            first, *middle, last = cell.split("\n")
            # How many cells each line would have, were there no quotes.
            ends = {
                column + first.count(separator) + 1,
                last.count(separator) + len(cells) - column,
            }
            holds_a_row = separator != " " and any(m.count(separator) + 1 in whole for m in middle)
            is_ditto = first.lstrip(" ").startswith(separator) or (
                not first.strip() and last.rstrip(" ").endswith(separator)
            )
            joins_rows = ends <= whole and separator in cell
            # Prose has a space after its commas, and a column of names has no prose.
            is_remark = not (
                separator in first + last.replace(f"{separator} ", "")
                or any(role_of(heading) for row in top for heading in row[column : column + 1])
            )
            if holds_a_row or is_ditto or (joins_rows and not is_remark):
                raise InputError(
                    f"{name}, row {number}: a quote is never closed on its line, and may swallow "
                    f"the next row. {ADVICE} If this is one remark, write it on one line."
                )
