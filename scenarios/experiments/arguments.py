"""Checking the arguments that experiments share."""

from typing import Any

from ecoduet_core.errors import InputError
from scenarios.language.editing import plain
from scenarios.language.keys import Quantity, RefusedError
from scenarios.loading import Source, load
from scenarios.scenario import Scenario

MOST_REPLICATES = 10**9


def seeded(source: Source, seed: int | None) -> Scenario:
    """The scenario, with another seed if one is given."""
    return load(source, {} if seed is None else {"seed": seed})


def playable(source: Source, seed: int | None) -> Scenario:
    """The same, if it has all that a run needs."""
    scenario = seeded(source, seed)
    with scenario.error_context():
        scenario.community.require_playable()
    return scenario


def checked(name: str, value: Any, **bounds: Any) -> Any:
    """An argument that must be a number within these bounds."""
    try:
        return Quantity(name, **bounds).check(plain(value))
    except RefusedError as error:
        raise InputError(f"{name} {error}.") from None


def whole(name: str, value: Any, least: int, most: int = MOST_REPLICATES) -> int:
    """An argument that must be a whole number."""
    return int(checked(name, value, least=least, most=most, whole=True))


def worker_count(workers: int | None) -> int | None:
    """The argument `workers`."""
    return None if workers is None else whole("workers", workers, 1, 1024)
