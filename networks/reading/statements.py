"""Lists in the standards of GloBI and Darwin Core, whose rows each say who does what to whom."""

import re

from ecoduet_core.errors import InputError, listing
from networks.reading.columns import headed
from networks.reading.names import bare, is_placeholder, role_of
from networks.reading.selection import select_rows
from networks.reading.sheet import Sheet

_LAYOUTS = (
    ("sourcetaxonname", "interactiontypename", "targettaxonname"),
    ("sourcetaxonname", "interactiontype", "targettaxonname"),
    ("scientificname", "relationshipofresource", "relatedscientificname"),
    ("resourceid", "relationshipofresource", "relatedresourceid"),
    ("scientificname", "associatedtaxa"),
)
# The terms of the Relations Ontology, by the role of the one of whom they are said.
_RELATIONS = {
    "animal": "visitsflowersof|visits|pollinates|pollinatorof|dispersalvectorof|(has)?host"
    "|(ecto|endo)?parasit(e|oid)of",
    "plant": "(has)?flowersvisitedby|visitedby|pollinatedby|hasdispersalvector|hostof"
    "|has(ecto|endo)?parasit(e|oid)",
    "consumer": "eats|preyson|predatorof",
    "resource": "(is)?eatenby|preyed(up)?onby|preyof",
}


def has_statements(sheet: Sheet) -> bool:
    """Whether its headings are those of a standard."""
    return bool(_layout(sheet))


def _layout(sheet: Sheet) -> list[int]:
    headings = [bare(heading.removeprefix("dwc:")) for heading in sheet.rows[0]]
    found = next((layout for layout in _LAYOUTS if set(layout) <= set(headings)), ())
    return [headings.index(heading) for heading in found]


def restate(sheet: Sheet) -> None:
    """Make it a list of plants and animals, or of resources and consumers."""
    layout = _layout(sheet)
    statements = [_statement(sheet, row, layout) for row in range(1, len(sheet.rows))]
    selected = [statements[row - 1] for row in select_rows(sheet)]
    relations = {relation: _role(relation) for _, relation, other in selected if other}
    kinds = {role in ("plant", "animal") for role in relations.values()}
    if None in relations.values() or len(kinds) > 1:
        raise _ask_for_relation(sheet, layout, list(relations))
    roles = ("resource", "consumer") if kinds == {False} else ("plant", "animal")
    upward = {own for own in {own for _, own, _ in statements} if _role(own) == roles[0]}
    pairs = [(a, b) if relation in upward else (b, a) for a, relation, b in statements]
    # The standards have many other columns, and none of them is a count.
    kept = {headed(sheet, heading, "where") for heading, _ in sheet.options.where}
    kept |= {at for at, heading in enumerate(sheet.rows[0]) if role_of(heading) == "weight"}
    width = max(map(len, sheet.rows))
    for side, role in enumerate(roles):
        sheet.set_column(width + side, [role, *(pair[side] or "-" for pair in pairs)])
    sheet.drop_columns(set(range(width)) - kept)
    sheet.note(f"{listing(list(map(repr, relations)))} told the {roles[0]}s from the {roles[1]}s.")


def _statement(sheet: Sheet, row: int, layout: list[int]) -> tuple[str, str, str]:
    one, *rest = (sheet.text(row, column) for column in layout)
    if len(rest) == 2:
        return one, rest[0], "" if is_placeholder(rest[1]) else rest[1]
    if "|" in rest[0]:
        raise InputError(f"{sheet.place(row, layout[1])}: give each associated taxon its own row.")
    relation, _, other = rest[0].partition(":") if ":" in rest[0] else ("", "", rest[0])
    return one, relation.strip(' "'), "" if is_placeholder(other) else other.strip(' "')


def _role(relation: str) -> str | None:
    return next((r for r, terms in _RELATIONS.items() if re.fullmatch(terms, bare(relation))), None)


def _ask_for_relation(sheet: Sheet, layout: list[int], relations: list[str]) -> InputError:
    one, *_, other = headings = [sheet.rows[0][column] for column in layout]
    known = [relation for relation in relations if _role(relation)]
    remedy = f"Name the plants or resources first, as in --columns {other},{one},"
    if known and len(layout) == 3:
        remedy = f'Choose the rows to read, as in --where "{headings[1]}={known[0]}"'
    return InputError(
        f"{sheet.name}: {headings[1]!r} has {listing(list(map(repr, relations)), 12)}, which does "
        f"not make one network of plants and animals, or one food web. {remedy} (in a scenario, "
        "under [network])."
    )
