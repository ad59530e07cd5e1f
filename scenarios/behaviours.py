"""Putting a user's behaviours in the places of a system's own."""

from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

from ecoduet_core.errors import InputError
from scenarios.language.keys import Selection
from scenarios.language.targets import Target

if TYPE_CHECKING:
    from abm.engine.spec import AgentSpec


class Behaviour(NamedTuple):
    """A user's class, and the species that it plays."""

    cls: type[Any]
    species: Selection


def override_behaviours(
    community: Target, agent_spec: "AgentSpec", behaviours: Iterable[Behaviour], place: str
) -> "AgentSpec":
    """Each class plays the stage that it is built on. `place` is where the user named them."""
    classes, populations = list(agent_spec.behaviours), community.populations
    for cls, selection in behaviours:
        chosen = set(community.species_index.select(selection, place).tolist())
        kinds = [kind for kind, (who, _) in enumerate(populations) if who in chosen]
        fits = [kind for kind in kinds if _can_replace(cls, agent_spec.behaviours[kind])]
        stage = populations[fits[0]].stage if fits else "active"
        for kind in kinds:
            if populations[kind].stage == stage and kind not in fits:
                raise InputError(
                    f"{place}: the class that plays "
                    f"{community.species_index.species[populations[kind].species]!r} must be "
                    "built on "
                    f"{agent_spec.behaviours[kind].__name__}."
                )
        for kind in fits:
            classes[kind] = cls
    return replace(agent_spec, behaviours=classes)


def _can_replace(cls: Any, usual: type) -> bool:
    """One of our own subclasses of the usual class would need options that are not turned on."""
    is_built_on_it = isinstance(cls, type) and issubclass(cls, usual)
    return is_built_on_it and _built_in_base(cls) is _built_in_base(usual)


def _built_in_base(cls: type) -> type:
    return next(base for base in cls.__mro__ if base.__module__.startswith("abm."))
