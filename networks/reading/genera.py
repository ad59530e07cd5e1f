"""Joining a genus that has its own column to the epithet beside it."""

import re
from collections.abc import Collection

from networks.reading.names import GENUS, is_placeholder, role_of, words_of
from networks.reading.selection import fill_down
from networks.reading.sheet import Sheet

_EPITHET = {"species", "sp", "spp", "epithet", "especie"}


def join_genera(
    sheet: Sheet, column: int, taken: Collection[int], selected: list[int]
) -> int | None:
    """Make whole names in a column of species. Returns the other column, if one was needed.

    A column that the user has named may be meant to hold genera alone.
    """
    chosen = bool(sheet.options.columns)
    if (other := _genus_column(sheet, column, taken)) is not None:
        genera, epithets = other, column
    elif not chosen and column + 1 not in taken and _is_followed_by_epithets(sheet, column):
        genera, epithets = column, (other := column + 1)
    else:
        return None
    body = range(1, len(sheet.rows))
    pairs = {row: (sheet.text(row, genera), sheet.text(row, epithets)) for row in body}
    named = {pair for pair in pairs.values() if not any(map(is_placeholder, pair))}
    folded = {(genus.casefold(), name.casefold()) for genus, name in named}
    would_merge = len({name for _, name in folded}) < len(folded)
    has_epithets = not _EPITHET.isdisjoint(words_of(sheet.rows[0][epithets])) and any(
        _is_epithet(genus, name) for genus, name in named
    )
    if not (would_merge or has_epithets):
        return None
    names = sheet.texts(column)
    fill_down(sheet, genera, (row for row in selected if _lacks_genus(pairs[row][1])))
    for row, (genus, name) in pairs.items():
        genus = sheet.text(row, genera) if _lacks_genus(name) else genus
        if not is_placeholder(genus):
            sheet.check_name(row, genera)
            sheet.check_name(row, epithets)
            names[row - 1] = _whole(genus, name)
        elif not genus:
            names[row - 1] = name
    sheet.set_column(column, [sheet.rows[0][column], *names])
    sheet.note(f"{sheet.rows[0][genera]!r} was joined to {sheet.rows[0][epithets]!r}, as one name.")
    return other


def _genus_column(sheet: Sheet, column: int, taken: Collection[int]) -> int | None:
    """One that is headed as of the same guild; or else, of no guild, the one just before."""
    own = [word for word in words_of(sheet.rows[0][column]) if word not in _EPITHET]
    guild, found = role_of("".join(own)), None
    for at, words in enumerate(map(words_of, sheet.rows[0])):
        if at in taken or GENUS.isdisjoint(words):
            continue
        rest = [word for word in words if word not in GENUS]
        if rest and (rest == own or (guild and role_of("".join(rest)) == guild)):
            return at
        if not rest and at == column - 1:
            found = at
    return found


def _is_followed_by_epithets(sheet: Sheet, column: int) -> bool:
    """As under the headings `Plant` and `Species`."""
    words = words_of(sheet.text(0, column + 1))
    if not words or not _EPITHET.issuperset(words):
        return False
    pairs = {tuple(cells[column : column + 2]) for cells in sheet.rows[1:]}
    names = [" ".join(pair) for pair in pairs if len(pair) == 2 and all(pair)]
    return 2 * sum(bool(re.match(r"[A-Z][a-z]+ [a-z]+\b(?! [a-z])", n)) for n in names) > len(names)


def _lacks_genus(name: str) -> bool:
    return name[:1].islower() and not is_placeholder(name)


def _is_epithet(genus: str, name: str) -> bool:
    return _whole(genus, name) == f"{genus} {name}" and (name[0].islower() or " " not in name)


def _whole(genus: str, name: str) -> str:
    if is_placeholder(name):
        return genus
    if words_of(name)[:1] == words_of(genus)[:1]:
        return name
    return f"{genus} {name.removeprefix(f'{genus[0]}.').lstrip()}"
