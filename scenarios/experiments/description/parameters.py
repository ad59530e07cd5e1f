"""The tables of parameters: each one in use, its resolved value, and where that came from."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ecoduet_core.arrays import Flags
from scenarios.community import Community
from scenarios.description import Usage
from scenarios.experiments.caveats import illustrative_defaults
from scenarios.language.keys import Key, Section
from scenarios.language.prose import Grid, Marked, briefly, cell, number, spread_of, whom

ILLUSTRATIVE = "illustrative default"
_DEFAULTS = ("default", ILLUSTRATIVE)
_MOST_COLUMNS = 7
_MOST_ORIGINS = 4


@dataclass(frozen=True)
class Row:
    """One parameter. All its text is Markdown."""

    name: str
    symbol: str
    unit: str
    meaning: str
    value: str
    origin: str
    by_species: list[Marked] | None = None
    """If `value` and `origin` could not say it all."""


def parameter_rows(community: Community, usage: Usage) -> list[Row]:
    """Those in use, as declared; but the threshold, which is no biology, comes last."""
    parameters, rows = community.document.parameters, []
    declared = parameters.declared()
    for name in sorted(declared, key=lambda name: name == "extinction_threshold"):
        users = usage.users.get(name, community.users(name))
        users = np.ones(len(community.species_index), bool) if users is None else users
        value = usage.values.get(name, community.parameters.get(name, getattr(parameters, name)))
        if name in usage.idle or community.unused(name) or value is None or not users.any():
            continue
        origins = _origins(community, usage, name)
        shown, origin, column = _summary(community, usage, value, origins, users)
        if name in usage.afterwards:
            origin += f"; {usage.afterwards[name]}"
        rows.append(Row(name, *_declaration(name, declared[name], usage), shown, origin, column))
    return rows


def setting_rows(community: Community, usage: Usage) -> list[Row]:
    """The keys of `[individuals]` that are in use."""
    given, rows = community.document.individuals, []
    for name, key in given.declared().items():
        if (place := f"individuals.{name}") not in usage.idle:
            value = cell(community.steps.get(name, getattr(given, name)))
            origin = "default" if _is_default(given, name) else "given"
            origin = usage.origins.get(place) or origin
            rows.append(Row(name, *_declaration(place, key, usage), value, origin))
    return rows


def listed(caption: str, rows: list[Row]) -> Grid:
    """A row for each."""
    columns: dict[str, Any] = {
        "Name": [Marked(f"`{row.name}`") for row in rows],
        "Symbol": [row.symbol for row in rows],
        "Value": [Marked(row.value) for row in rows],
        "Unit": [row.unit for row in rows],
        "Origin": [Marked(row.origin) for row in rows],
        "Meaning": [Marked(row.meaning) for row in rows],
    }
    filled = {heading: cells for heading, cells in columns.items() if any(cells)}
    return Grid(caption, filled, stays=True)


def by_species(community: Community, rows: list[Row]) -> list[Grid]:
    """Those that differ between species, in tables that are narrow enough for a page."""
    differing, grids = [row for row in rows if row.by_species], []
    for first in range(0, len(differing), _MOST_COLUMNS):
        part = differing[first : first + _MOST_COLUMNS]
        columns = {f"`{row.name}`": row.by_species or [] for row in part}
        cells = [text for column in columns.values() for text in column]
        caption = f"{'Further values' if first else 'The values'} by species."
        caption += (
            " A dash marks a species that does not use the parameter." if "–" in cells else ""
        )
        caption += " † marks a default." * any(text.endswith("†") for text in cells)
        grids.append(Grid(caption, {"Species": community.species, **columns}))
    return grids


def _declaration(name: str, key: Key, usage: Usage) -> tuple[str, str, str]:
    return (
        usage.symbols.get(name, getattr(key, "symbol", "")),
        usage.units.get(name, getattr(key, "unit", "")),
        usage.meanings.get(name, key.about),
    )


def _is_default(section: Section, name: str) -> bool:
    """Saved scenarios have their defaults written out, which does not make them choices."""
    return bool(getattr(section, name) == type(section).model_fields[name].default)


def _origins(community: Community, usage: Usage, name: str) -> Any:
    """By species."""
    parameters, size = community.document.parameters, len(community.species_index)
    default = ILLUSTRATIVE if name in illustrative_defaults(community) else "default"
    is_default = _is_default(parameters, name)
    words = [default if is_default else "given"] * size
    if name in community.values.keys and not (is_default and name in parameters.model_fields_set):
        words = [_origin_of(entry, default) for entry in community.values.given(name)]
    own = np.broadcast_to(np.array(usage.origins.get(name, ""), object), size)
    return np.where(own == "", np.array(words, object), own)


def _origin_of(entry: Any, default: str) -> str:
    if isinstance(entry, list) and entry[0] < entry[1]:
        return f"drawn uniformly from {number(entry[0])} to {number(entry[1])}"
    return default if entry is None else "given"


def _summary(
    community: Community, usage: Usage, value: Any, origins: Any, users: Flags
) -> tuple[str, str, list[Marked] | None]:
    """The value and its origin in a few words, and a column by species if those are too few."""
    species_index, sets = community.species_index, usage.sets
    sources = {word: users & (origins == word) for word in dict.fromkeys(origins[users])}
    if len(sources) == 1:
        origin = next(iter(sources))
    elif len(sources) <= _MOST_ORIGINS:
        origin = "; ".join(
            f"{word} for {whom(species_index, own, sets)}" for word, own in sources.items()
        )
    else:
        origin = "; ".join(dict.fromkeys(word.partition(" from ")[0] for word in sources))
    if not isinstance(value, np.ndarray):
        return cell(value), origin, None
    texts = np.array([cell(own) for own in value.tolist()], object)
    distinct = list(dict.fromkeys(texts[users]))
    if len(distinct) <= 3 and all(briefly(species_index, own, sets) for own in sources.values()):
        if len(distinct) == 1 and users.all():
            return distinct[0], origin, None
        owners = {text: briefly(species_index, users & (texts == text), sets) for text in distinct}
        brief = "; ".join(f"{text} for {who}" for text, who in owners.items())
        if all(owners.values()) and (len(distinct) == 1 or len(brief) <= 50):
            return brief, origin, None
    marked = np.isin(origins, _DEFAULTS) & (len(sources) > 1)
    column = [
        Marked(text + ("†" if mark else "") if used else "–")
        for text, mark, used in zip(texts, marked, users, strict=True)
    ]
    extent = f"{spread_of(value[users])}, " if value.dtype.kind == "f" else ""
    return f"{extent}by species", origin, column
