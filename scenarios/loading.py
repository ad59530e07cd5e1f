"""Making a scenario from a TOML file, a bundled name, a dict or a network file alone."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

from networks.bipartite import Network
from networks.errors import InputError, nearest
from networks.reading.link_list import is_link_list
from networks.reading.matrix import read_matrix
from networks.reading.sheet import read_bytes, read_sheet
from scenarios.bundled import bundled_files
from scenarios.language.editing import Table, override, plain, read_toml
from scenarios.language.files import Files
from scenarios.scenario import Scenario, named
from scenarios.systems import find_system

Source: TypeAlias = Scenario | str | os.PathLike[str] | Mapping[str, Any]

_TABLES = (".csv", ".tsv", ".txt", ".tab", ".xlsx", ".xls")


def load(
    source: Source,
    overrides: Mapping[str, Any] | None = None,
    *,
    system: str | None = None,
    plants: str | None = None,
    species_file: str | os.PathLike[str] | None = None,
) -> Scenario:
    """Read and validate a scenario.

    Args:
        source: A TOML file, a bundled name, a dict, or a network file alone.
        overrides: Dotted keys to change before validation.
        system: For a network file: the system that plays it.
        plants: For a network file: `rows` or `columns`.
        species_file: For a network file: a table of parameters by species.

    Raises:
        InputError: With the place and the cause.
    """
    overrides = overrides or {}
    options = plain({"plants": plants, "species_file": species_file})
    if isinstance(source, str | os.PathLike) and Path(source).suffix.lower() in _TABLES:
        return _from_network(os.fspath(source), system, options, overrides)
    for option in [*options, *(["system"] if system else [])][:1]:
        key = option if option == "system" else f"network.{option}"
        flag = f"--{option.replace('_', '-')}"
        raise InputError(f"{flag} goes with a network file alone; in a scenario, set {key}.")
    if isinstance(source, Scenario):
        return source.set(overrides) if overrides else source
    name, table, folder = _read(source)
    try:
        table = override(table, overrides)
    except InputError as error:
        raise named(error, name) from None
    return Scenario(name, table, Files(folder))


def read_network(path: str | os.PathLike[str], *, plants: str | None = None) -> Network:
    """Read a visit matrix. `plants` is `rows` or `columns`; the notes say what was assumed."""
    return read_matrix(
        read_sheet(os.fspath(path), read_bytes(Path(path)), "links"), plants, may_assume=True
    )


def _read(source: object) -> tuple[str, Table, Path]:
    if isinstance(source, Mapping):
        return "scenario", plain(source), Path()
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"A scenario is a path, a name or a dict, not {type(source).__name__}.")
    name, path, bundled = os.fspath(source), Path(source), bundled_files()
    if name in bundled and not os.path.isfile(name):  # noqa: PTH113 (it never raises)
        return name, read_toml(name, read_bytes(bundled[name])), Path()
    if path.name == name and not path.suffix and not os.path.lexists(name):
        close = nearest(name, [*bundled, *(file.name for file in Path().glob("*.toml"))])
        hint = f"did you mean {close!r}?" if close else "`ecoduet scenarios` lists them."
        raise InputError(f"{name}: there is no such file or bundled scenario; {hint}")
    if os.path.isfile(inside := path / "scenario.toml"):  # noqa: PTH113
        raise InputError(f"{name}: this is a folder; did you mean {inside}?")
    return name, read_toml(name, read_bytes(path)), path.parent


def _from_network(
    name: str, system: str | None, options: Table, overrides: Mapping[str, Any]
) -> Scenario:
    """Overrides shape the community first, so that the system's question is put to that one."""
    files = Files(Path())
    late = {key: value for key, value in overrides.items() if str(key).startswith("perturbation")}
    early = {key: value for key, value in overrides.items() if key not in late}
    try:
        if system is None:
            is_food_web = is_link_list(read_sheet(name, files.read(name), "links"))
            system = "dormancy" if is_food_web else "mutualism"
        table = override(
            {"system": system, "network": {find_system(system).file_key: name, **options}}, early
        )
        draft = Scenario(name, table, files)
        with draft.blamed():
            table = override(override(table, draft.community.question()), late)
    except InputError as error:
        raise named(error, name) from None
    return Scenario(name, table, files.fresh())
