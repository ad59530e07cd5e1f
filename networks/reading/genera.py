"""Joining a genus that has its own column to the epithet beside it."""

from collections.abc import Collection

from networks.reading.names import is_placeholder, role_of, words_of
from networks.reading.sheet import Sheet

_GENUS = {"genus", "genera", "genero", "género", "gattung"}
_EPITHET = {"species", "sp", "spp", "epithet", "especie"}


def join_genera(sheet: Sheet, column: int, taken: Collection[int]) -> int | None:
    """Make whole names in a column of species. Returns the genus's column, if it was needed."""
    if (source := _genus_column(sheet, column, taken)) is None:
        return None
    body = range(1, len(sheet.rows))
    pairs = {row: (sheet.text(row, source), sheet.text(row, column)) for row in body}
    named = {pair for pair in pairs.values() if not any(map(is_placeholder, pair))}
    folded = {(genus.casefold(), name.casefold()) for genus, name in named}
    would_merge = len({name for _, name in folded}) < len(folded)
    has_epithets = not _EPITHET.isdisjoint(words_of(sheet.rows[0][column])) and any(
        _is_epithet(genus, name) for genus, name in named
    )
    if not (would_merge or has_epithets):
        return None
    for row, (genus, name) in pairs.items():
        if not is_placeholder(genus):
            sheet.refuse_ditto(row, source)
            sheet.refuse_ditto(row, column)
            sheet.rows[row] += [""] * (column + 1 - len(sheet.rows[row]))
            sheet.rows[row][column] = _whole(genus, name)
        elif not is_placeholder(name):
            sheet.note("some species have no genus; if it is the one above, fill the names down.")
    sheet.note(f"{sheet.rows[0][source]!r} was joined to {sheet.rows[0][column]!r}, as one name.")
    return source


def _genus_column(sheet: Sheet, column: int, taken: Collection[int]) -> int | None:
    """One that is headed as of the same guild; or else, of no guild, the one just before."""
    own = [word for word in words_of(sheet.rows[0][column]) if word not in _EPITHET]
    guild, found = role_of("".join(own)), None
    for at, words in enumerate(map(words_of, sheet.rows[0])):
        if at in taken or _GENUS.isdisjoint(words):
            continue
        rest = [word for word in words if word not in _GENUS]
        if rest and (rest == own or (guild and role_of("".join(rest)) == guild)):
            return at
        if not rest and at == column - 1:
            found = at
    return found


def _is_epithet(genus: str, name: str) -> bool:
    return _whole(genus, name) == f"{genus} {name}" and (name[0].islower() or " " not in name)


def _whole(genus: str, name: str) -> str:
    if is_placeholder(name):
        return genus
    if words_of(name)[:1] == words_of(genus)[:1]:
        return name
    return f"{genus} {name.removeprefix(f'{genus[0]}.').lstrip()}"
