"""Checking a table against its section, and wording the first mistake for an ecologist."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeVar, get_args

from pydantic import ValidationError

from ecoduet_core.errors import InputError, nearest, suggest
from scenarios.language.keys import RefusedError, Section, show

S = TypeVar("S", bound=Section)

_EXPECTED = {
    "bool_type": "true or false",
    "string_type": "text, in quotes",
    "list_type": "a list",
    "dict_type": "a table",
    "model_type": "a table",
}


def dotted(path: Sequence[str | int]) -> str:
    """A place in a scenario, as `--set` takes it. Entries of a list count from 1."""
    parts = [str(part + 1) if isinstance(part, int) else part for part in path]
    return ".".join(part if re.fullmatch(r"[\w-]+", part) else f'"{part}"' for part in parts)


def require_format(table: Mapping[str, Any], newest: int) -> None:
    """Before any other check, since a newer format may have keys that are unknown here."""
    if isinstance(version := table.get("format"), int) and version > newest:
        raise InputError(f"format {version} comes from a newer ecoduet; upgrade to read it.")


def validate(section: type[S], table: Any, path: Sequence[str | int] = ()) -> S:
    """The table as a section. `path` is where it stands in the scenario."""
    try:
        return section.model_validate(table)
    except ValidationError as failure:
        # A misspelt key also leaves the right one missing, and the misspelling is the cause.
        error = min(failure.errors(), key=lambda error: error["type"] != "extra_forbidden")
        raise InputError(_reword(section, error, path)) from None


def _reword(section: type[Section], error: Mapping[str, Any], path: Sequence[str | int]) -> str:
    kind, inner, given = error["type"], error["loc"], error["input"]
    place, context = dotted([*path, *inner]), error.get("ctx", {})
    if kind == "extra_forbidden":
        return f"{place} is not a known key; {_better_key(section, inner)}"
    if kind == "missing":
        return f"{place} is missing."
    if kind == "literal_error":
        return f"{place} must be {context['expected']}, not {show(given)}."
    if isinstance(cause := context.get("error"), RefusedError):
        entry = [] if cause.entry is None else [cause.entry]
        return f"{dotted([*path, *inner, *entry])} {cause}."
    if kind in _EXPECTED:
        return f"{place} must be {_EXPECTED[kind]}, not {show(given)}."
    return f"{place}: {error['msg']}."


def _better_key(section: type[Section], path: Sequence[Any]) -> str:
    """The nearest key of the same table; or the same key, in the table where it belongs."""
    *parents, word = path
    owner = section
    for parent in parents:
        if isinstance(parent, str):
            owner = next(sections_in(owner.fields()[parent].annotation))
    homes = {key: key for key in section.fields()}
    for name, field in section.fields().items():
        if isinstance(table := field.annotation, type) and issubclass(table, Section):
            homes |= {key: f"{name}.{key}" for key in table.fields()}
    if word in section.fields() and parents:
        return f"{word} belongs at the top of the scenario, before any [table]."
    misplaced = word in homes or not nearest(word, owner.fields())
    if misplaced and (close := nearest(word, homes, 0.75)):
        return f"did you mean {homes[close]!r}?"
    return suggest(word, owner.fields())


def sections_in(annotation: Any) -> Iterator[type[Section]]:
    """The tables that a field's type mentions."""
    if arguments := get_args(annotation):
        for argument in arguments:
            yield from sections_in(argument)
    elif isinstance(annotation, type) and issubclass(annotation, Section):
        yield annotation
