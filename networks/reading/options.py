"""What a user can tell the reader. Flags, keyword arguments and `[network]` keys all end here."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from ecoduet_core.errors import InputError, suggest
from networks.reading.names import tidy_name

EVERY = "*"
"""For `keep`: no row or column is to be doubted."""

_CHOICES = {
    "plants": ("rows", "columns"),
    "resources": ("rows", "columns"),
    "decimal": ("point", "comma"),
    "duplicates": ("sum", "keep"),
    "blanks": ("above", "none"),
    "unknown": ("present", "absent"),
}


@dataclass(frozen=True)
class Options:
    """Each settles what a file may leave in doubt."""

    plants: str | None = None
    resources: str | None = None
    sheet: str | None = None
    decimal: str | None = None
    columns: tuple[str, ...] = ()
    where: tuple[tuple[str, str], ...] = ()
    duplicates: str | None = None
    species_file: str | None = None
    blanks: str | None = None
    unknown: str | None = None
    leave_out: tuple[str, ...] = ()
    keep: tuple[str, ...] = ()
    species_columns: tuple[str, ...] = ()

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> "Options":
        """From values as a user gives them. None means not given."""
        options = {
            name: _checked(name, value) for name, value in given.items() if value is not None
        }
        if "plants" in options and "resources" in options:
            raise InputError("plants is for a visit matrix and resources for a food web; give one.")
        return cls(**options)

    def given(self) -> dict[str, Any]:
        """Those that were given, as plain values that `of` takes."""
        values = vars(self) | {"where": ["=".join(pair) for pair in self.where]}
        return {name: list(v) if isinstance(v, tuple) else v for name, v in values.items() if v}

    def keeps(self, name: str) -> bool:
        """Whether the user said, by name, that this is a species."""
        return name.casefold() in map(str.casefold, self.keep)

    def trusts(self, name: str) -> bool:
        """The same, or that all are."""
        return EVERY in self.keep or self.keeps(name)

    def leaves_out(self, name: str) -> bool:
        """Whether the user said that it is not to be read."""
        return name.casefold() in map(str.casefold, self.leave_out)


NAMES = tuple(field.name for field in fields(Options))


def _checked(name: str, value: Any) -> Any:
    if name not in NAMES:
        raise InputError(f"{name!r} is not an option; {suggest(name, NAMES)}")
    if name == "columns":
        return _columns(value)
    if name == "where":
        return _conditions(value)
    if name in ("leave_out", "keep", "species_columns"):
        return _names(name, value)
    if name in _CHOICES and not (isinstance(value, str) and value in _CHOICES[name]):
        raise InputError("{} must be {!r} or {!r}, not {!r}.".format(name, *_CHOICES[name], value))
    if not isinstance(value, str | int | os.PathLike) or isinstance(value, bool):
        raise InputError(f"{name} must be a name, not {value!r}.")
    return os.fspath(value) if isinstance(value, os.PathLike) else str(value)


def _columns(value: Any) -> tuple[str, ...]:
    names = value.split(",") if isinstance(value, str) else value
    if not (isinstance(names, list | tuple) and len(names) in (2, 3)):
        raise InputError(
            f"columns takes the headings of the two species and perhaps of the weight, as in "
            f"'flower,bee,visits'; not {value!r}."
        )
    return tuple(tidy_name(str(name)) for name in names)


def _conditions(value: Any) -> tuple[tuple[str, str], ...]:
    if isinstance(value, Mapping):
        pairs = [
            (heading, one)
            for heading, wanted in value.items()
            for one in (wanted if isinstance(wanted, list | tuple) else [wanted])
        ]
    else:
        conditions = value if isinstance(value, list | tuple) else [value]
        for odd in [one for one in conditions if not (isinstance(one, str) and "=" in one)]:
            raise InputError(f"where takes HEADING=VALUE, as in 'site=North'; not {odd!r}.")
        pairs = [condition.split("=", 1) for condition in conditions]
    return tuple((tidy_name(str(heading)), tidy_name(str(one))) for heading, one in pairs)


def _names(option: str, value: Any) -> tuple[str, ...]:
    """A name may have a comma in it, but headings may be given between commas."""
    names = value if isinstance(value, list | tuple) else [value]
    if not all(isinstance(name, str | int) and str(name).strip() for name in names):
        raise InputError(f"{option} takes a name or a list of names, not {value!r}.")
    if option == "species_columns":
        names = [part for name in names for part in re.split(r",(?![^(]*\))", str(name))]
    return tuple(tidy_name(str(name)) for name in names)
