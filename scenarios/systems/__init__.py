"""Finding a system. Ours and other packages' are entry points, imported only when asked for."""

from functools import cache
from importlib import metadata
from typing import Any

from ecoduet_core.errors import InputError, listing, suggest
from scenarios.language.files import Files
from scenarios.model import Model
from scenarios.model_files import REFERENCE, module_of

GROUP = "ecoduet.systems"

SYSTEMS = {
    own.name: own for own in metadata.distribution("ecoduet").entry_points.select(group=GROUP)
}
"""The built-in ones, whose names no other package can take."""


@cache
def installed_systems() -> dict[str, metadata.EntryPoint]:
    """By name."""
    return {own.name: own for own in metadata.entry_points(group=GROUP)} | SYSTEMS


def find_system(name: object, files: Files | None = None) -> type[Model]:
    """The system that a scenario's `system` key names. Only `files` may hold code to run."""
    if isinstance(name, str) and files is not None:
        if name in files.classes:
            return _as_model(files.classes[name], name)
        if reference := REFERENCE.fullmatch(name):
            return _in_file(reference["file"], reference["name"], files)
    if not isinstance(name, str) or (name not in SYSTEMS and name not in installed_systems()):
        fault = "is missing" if name is None else f"cannot be {name!r}"
        raise InputError(
            f"system {fault}; {suggest(str(name or ''), installed_systems())} A model of your own "
            'is named as "my_model.py:MyModel".'
        )
    try:
        found = (SYSTEMS.get(name) or installed_systems()[name]).load()
    except (ImportError, AttributeError) as error:
        raise InputError(f"system: {name} is installed, but cannot be loaded ({error}).") from error
    return _as_model(found, name)


def is_model(value: Any) -> bool:
    """Whether it is a class that `system` may name."""
    return isinstance(value, type) and issubclass(value, Model) and value is not Model


def _as_model(found: Any, name: str) -> type[Model]:
    if not is_model(found):
        raise InputError(f"system: {name} is built neither on ecoduet.Model nor on a system.")
    return found  # type: ignore[no-any-return]


def _in_file(file: str, name: str | None, files: Files) -> type[Model]:
    module = module_of(file, files.read(file))
    members = vars(module)
    own = [
        key for key, cls in members.items() if is_model(cls) and cls.__module__ == module.__name__
    ]
    if name in members or (name is None and len(own) == 1):
        return _as_model(members[name or own[0]], name or own[0])
    if not own:
        raise InputError(f"{file}: it has no class that is built on ecoduet.Model.")
    if name is None:
        raise InputError(f"{file}: it has {listing(own)}; name one, as in {file}:{own[0]}.")
    raise InputError(f"{file}: it has no {name}; {suggest(name, own)}")
