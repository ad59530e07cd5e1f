"""The decline test: how a community bears a lasting rise in its animals' death rate."""

from collections.abc import Iterable

from ecoduet_core.errors import InputError
from scenarios.language.editing import Table
from scenarios.language.perturbations import Perturbation, Press
from scenarios.systems.mutualism.critical_points import CriticalPoints

_SHARE_OF_COLLAPSE = 0.9


def decline_press(critical_points: CriticalPoints) -> Table:
    """The `[[perturbation]]` that makes the test."""
    critical_points.require_bounded(
        "The decline test", " Write a scenario with initial abundances."
    )
    if not critical_points.maximum.any():
        raise InputError(
            "nothing can persist under these parameters, so there is no decline to test. "
            "Raise parameters.mutualism_strength, or lower parameters.death_rate."
        )
    if critical_points.collapse_level is None:
        raise InputError(
            "some plants need no animals under these parameters, so the decline test has no "
            "collapse level. Write a scenario that says what happens instead."
        )
    addition = float(f"{_SHARE_OF_COLLAPSE * critical_points.collapse_level:.6g}")
    return {"kind": "press", "key": "death_rate", "species": "animals", "add": addition}


def decline_in(perturbations: Iterable[Perturbation]) -> float | None:
    """What these add to the animals' death rate for the whole run, if they make such a test."""
    presses = [p for p in perturbations if isinstance(p, Press) and p.parameter == "death_rate"]
    if len(presses) != 1:
        return None
    press = presses[0]
    constant = (press.time, press.length, press.every, press.probability) == (0, None, None, 1)
    constant = constant and press.kind == "press"
    return press.add if constant and press.named == ["animals"] and (press.add or 0) > 0 else None
