"""The systems, by name. Each is imported only when a scenario asks for it."""

from pkgutil import resolve_name

from networks.errors import InputError, suggest
from scenarios.systems.system import System

SYSTEMS = {
    "dormancy": "scenarios.systems.dormancy.system:Dormancy",
    "facilitation": "scenarios.systems.facilitation.system:Facilitation",
    "foraging": "scenarios.systems.foraging.system:Foraging",
    "intraguild": "scenarios.systems.intraguild.system:Intraguild",
    "mutualism": "scenarios.systems.mutualism.system:Mutualism",
}


def find_system(name: object) -> type[System]:
    """The system that a scenario's `system` key names."""
    if not isinstance(name, str) or name not in SYSTEMS:
        fault = "is missing" if name is None else f"cannot be {name!r}"
        raise InputError(f"system {fault}; {suggest(str(name or ''), SYSTEMS)}")
    found: type[System] = resolve_name(SYSTEMS[name])
    return found
