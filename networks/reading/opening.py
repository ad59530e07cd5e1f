"""From the bytes of a file to its table: the right sheet, without titles or margins."""

from collections.abc import Callable

from networks.errors import InputError, listing, suggest
from networks.reading.names import role_of, tidy_name
from networks.reading.numbers import Stored, is_number
from networks.reading.options import Options
from networks.reading.sheet import Sheet
from networks.reading.text import decode, split

_NO_OPTIONS = Options()


def read_sheet(
    name: str,
    content: bytes,
    options: Options = _NO_OPTIONS,
    *,
    fits: Callable[[Sheet], bool] = lambda _: True,
    title: str | None = None,
    advice: str = "Choose one with --sheet (in a scenario, network.sheet).",
) -> Sheet:
    """The table in a text file or a workbook.

    Args:
        name: What messages call the file.
        content: Its bytes.
        options: Of these, `sheet` and `decimal` matter here.
        fits: Whether a sheet of a workbook looks like the table that is wanted.
        title: Of several sheets, one with this title is taken.
        advice: What to tell the user if several fit.
    """
    if not content.startswith(b"PK\x03\x04"):
        if options.sheet is not None:
            raise InputError(f"{name}: only a workbook has sheets, and this is a text file.")
        text, notes = decode(name, content)
        rows, separator = split(name, text)
        sheet = _tidied(Sheet(name, [], [], separator, options.decimal, notes), rows)
    else:
        from networks.reading.workbook import Workbook

        book = Workbook(name, content)
        titles = _titles(name, book.titles, options.sheet, title) or book.visible
        sheets = {
            t: _tidied(Sheet(name, [], [], "", options.decimal), book.rows(t)) for t in titles
        }
        filled = [own for own in titles if sheets[own].rows]
        chosen = [own for own in filled if len(filled) == 1 or fits(sheets[own])] or filled
        if len(chosen) > 1:
            raise InputError(f"{name}: it has the sheets {_quoted(chosen)}. {advice}")
        own = next(iter(chosen or titles), None)
        if own is None:
            raise InputError(f"{name}: all its sheets are hidden.")
        book.require_stored_values(own)
        sheet = sheets[own]
        if not sheet.rows:
            raise InputError(f"{name}: its sheet {own!r} is empty.")
        if len(filled) > 1:
            sheet.note(f"the sheet {own!r} was read, out of {_quoted(filled)}.")
    if not sheet.rows:
        raise InputError(f"{name}: the file is empty.")
    return sheet


def _titles(name: str, titles: list[str], asked: str | None, usual: str | None) -> list[str]:
    wanted = tidy_name(asked or usual or "").casefold()
    found = [title for title in titles if tidy_name(title).casefold() == wanted]
    if asked is not None and not found:
        raise InputError(f"{name}: it has no sheet {asked!r}; {suggest(asked, titles)}")
    return found[:1]


def _quoted(titles: list[str]) -> str:
    return listing([repr(title) for title in titles], 30)


def _tidied(sheet: Sheet, rows: list[list[str]]) -> Sheet:
    for number, row in enumerate(rows, 1):
        cells = [c if c.isdigit() or not c or type(c) is Stored else tidy_name(c) for c in row]
        if any(cells):
            sheet.rows.append(cells)
            sheet.row_numbers.append(number)
    if sheet.rows:
        _trim_margin(sheet)
        _skip_titles(sheet)
        _trim_margin(sheet)
    return sheet


def _trim_margin(sheet: Sheet) -> None:
    if margin := min(next(at for at, cell in enumerate(cells) if cell) for cells in sheet.rows):
        sheet.rows, sheet.margin = [cells[margin:] for cells in sheet.rows], sheet.margin + margin


def _skip_titles(sheet: Sheet) -> None:
    """Leading rows of text that fill only their first cell, or under half of the width."""
    filled = [[cell for cell in cells if cell] for cells in sheet.rows[:200]]
    width, titles = max(map(len, filled)), 0
    for cells, own in zip(sheet.rows, filled[:-2], strict=False):
        is_short = own == cells[:1] or 2 * len(own) < width
        is_heading = len(own) > 1 and all(map(role_of, own))
        if width < 2 or not is_short or is_heading:
            break
        titles += 1
    # A title may hold a year, but only headings below it can show that it is no row of data.
    if any(map(is_number, filled[titles])):
        titles = next((n for n in range(titles) if any(map(is_number, filled[n]))), titles)
    if titles:
        sheet.note(f"the headings were taken from row {sheet.row_numbers[titles]}, below a title.")
        del sheet.rows[:titles], sheet.row_numbers[:titles]
