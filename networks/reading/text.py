"""From a file to its text, and from text to rows of cells."""

import csv
import io
import math
import os
import re
from collections import Counter
from pathlib import Path

from charset_normalizer import from_bytes

from ecoduet_core.errors import InputError, nearest
from networks.reading.limits import LARGEST_FILE, check_cells
from networks.reading.quotes import ADVICE

_QUOTED = re.compile(r'"[^"]*"')
_COMMA_OUTSIDE_A_NUMBER = re.compile(r"(?<!\d),|,(?!\d)")
# Those that spreadsheets write, the strictest first. A table has too little prose to rank them by,
# and among all encodings `araña` would be read as `arańa`.
_ENCODINGS = ["utf_8", "utf_16", "cp1252"]
_SAMPLE = 200_000  # characters, from which the separator is judged


def expanded(path: str | os.PathLike[str]) -> Path:
    """With a home folder for `~`. Path.expanduser would raise at Excel's `~$visits.xlsx`."""
    return Path(os.path.expanduser(path))  # noqa: PTH111


def read_bytes(path: Path) -> bytes:
    """A file's content, or a message that says why it cannot be had."""
    try:
        if path.stat().st_size > LARGEST_FILE:
            raise InputError(f"{path}: files over {LARGEST_FILE // 10**6} MB are not read.")
        if not path.is_file():
            raise InputError(f"{path}: this is not a file.")
        return path.read_bytes()
    except FileNotFoundError:
        neighbours = [other.name for other in path.parent.glob("*")]
        close = nearest(path.name, neighbours, 0.8)
        hint = f"; did you mean {close!r}?" if close else "."
        raise InputError(f"{path}: there is no such file{hint}") from None
    except (OSError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"{path}: {getattr(error, 'strerror', error)}.") from None


def decode(name: str, content: bytes) -> tuple[str, list[str]]:
    """The text of a file, and a note if its encoding had to be inferred."""
    fitting = from_bytes(content, cp_isolation=_ENCODINGS, threshold=math.inf)
    found = min(fitting, key=lambda match: _ENCODINGS.index(match.encoding), default=None)
    text = str(found).replace("\x1a", "")  # with which DOS ends a file
    if found is None or "\0" in text:
        raise InputError(f"{name}: this is not a text file that can be read; save it as UTF-8.")
    if found.encoding == "cp1252":
        return text, [f"{name}: it is not UTF-8, so it was read as Windows-1252."]
    return text, []


def split(name: str, text: str) -> tuple[list[list[str]], str]:
    """A row of cells for each row of the file, and the separator between them."""
    text = re.sub(r"\r\n?", "\n", text)
    if declared := re.match(r'"?sep=(.)"?[,;\t ]*\n', text, re.IGNORECASE):
        separator, text = declared[1], text[declared.end() - 1 :]
    else:
        separator = _separator(text[:_SAMPLE])
    if separator == " ":
        text = re.sub(r"(?m)^ +| +$", "", text)
    breaks = re.subn(" +", " ", text)[1] if separator == " " else text.count(separator)
    check_cells(name, breaks + text.count("\n"))
    rows: list[list[str]] = []
    try:
        # A quote that is never closed swallows this last line, and so gives itself away.
        lines = io.StringIO(f"{text}\n\n")
        rows.extend(csv.reader(lines, delimiter=separator, skipinitialspace=True))
        unclosed = len(rows) if rows[-1] else None
    except csv.Error:
        unclosed = len(rows) + 1
    except ValueError:
        raise InputError(f"{name}, row 1: {separator!r} cannot separate cells.") from None
    if unclosed:
        raise InputError(f"{name}, row {unclosed}: a quote is never closed. {ADVICE}")
    return rows, separator


def _separator(text: str) -> str:
    bare = _QUOTED.sub("x", text)
    lines = [line.strip(" ") for line in bare.split("\n") if line.strip()]
    counts = {mark: sum(mark in line for line in lines) for mark in "\t;, "}
    if lines and re.fullmatch(r"species([ _]name)?|node", lines[0], re.IGNORECASE):
        return ","  # one column, of names with spaces in them
    if 2 * counts[" "] > len(lines) and not _COMMA_OUTSIDE_A_NUMBER.search(bare):
        counts[","] = 0  # they are decimal marks
    most = [mark for mark, count in counts.items() if 2 * count > len(lines)]
    # Remarks may hold semicolons, but not the same number in every row.
    both = {";", ","} <= set(most) and _COMMA_OUTSIDE_A_NUMBER.search(bare)
    if both and _agreeing(lines, ";") < _agreeing(lines, ","):
        most.remove(";")
    # Titles may outnumber the rows of a small table, and they are full of spaces.
    last = [mark for mark in "\t;," if counts[mark] > 1 and mark in lines[-1] and mark in lines[-2]]
    return next(iter([mark for mark in most if mark != " "] or last or most), ",")


def _agreeing(lines: list[str], mark: str) -> int:
    """The most lines that it splits into equally many cells."""
    return max(Counter(line.count(mark) for line in lines if mark in line).values())
