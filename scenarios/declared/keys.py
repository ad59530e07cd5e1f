"""From a model's declarations to the keys of its scenarios."""

import inspect
import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Annotated, Any

import numpy as np
from pydantic import create_model

from ecoduet_core.arrays import Vector
from ecoduet_core.errors import InputError, listing, nearest, suggest
from scenarios.language import document, food_webs
from scenarios.language.editing import plain
from scenarios.language.keys import PerSpecies, Quantity, RefusedError, Section, Values
from scenarios.language.species_index import SpeciesIndex

_RECORDS = 200
_STEP = Quantity("How long the individuals' steps are.", positive=True)
_DECLARATIONS = ("species", "initial", "time_unit", "duration", "time_step", "scale", "source")
_TAKEN = ("link_open", "keys", "parameters", *document.Parameters.model_fields, *_DECLARATIONS)


@dataclass(frozen=True)
class Parameter:
    """One number of a `Model`, which scenarios can set, press and vary.

    Args:
        default: A number; or a dict by species, group or `all`, for a value by species.
        about: What it means, for sliders and the methods section.
        unit: Such as `per year`.
        least: Scenarios and presses may not go below this.
        most: Nor above this.
    """

    default: float | Mapping[str, float]
    about: str = ""
    unit: str = ""
    _: KW_ONLY
    least: float = 0.0
    most: float = math.inf


def check_names(model: Any, members: Mapping[str, Any]) -> None:
    """A constant of the user's own is welcome; a setting that would be ignored is not."""
    for name in model.parameters:
        if name in _TAKEN or name.startswith(("_", "model_")) or hasattr(Section, name):
            raise InputError(f"{model.__name__}.{name}: a parameter cannot have this name.")
    own = {n: value for base in model.__mro__[-3::-1] for n, value in vars(base).items()}
    for name, value in own.items():
        if name.startswith("_") or name in (*_DECLARATIONS, *model.parameters) or callable(value):
            continue
        place = f"{model.__name__}.{name} would be ignored"
        if name == "behaviours":
            raise InputError(f"{place}; a Model gives its behaviours in `species`.")
        if inspect.isfunction(members.get(name)) and not isinstance(value, classmethod):
            raise InputError(f"{model.__name__}.{name} would hide a method of Model; rename it.")
        if name in members:
            continue
        if name in (*document.Document.model_fields, *document.Parameters.model_fields):
            raise InputError(f"{place}; it is a key of a scenario.")
        if close := nearest(name, _DECLARATIONS, 0.8):
            raise InputError(f"{place}; did you mean {close!r}?")


def by_species(
    model: Any, name: str, values: Any, key: Quantity, species_index: SpeciesIndex
) -> Vector:
    """A declared dict, in the order of the species."""
    place, known = (
        f"{model.__name__}.{name}",
        (*species_index.species, *species_index.group_names, "all"),
    )
    if not isinstance(values, Mapping):
        raise InputError(f"{place} must be a dict, with a number for each species.")
    for stranger in (own for own in values if own not in known):
        hint = suggest(str(stranger), species_index.species)
        raise InputError(f"{place}: there is no species {stranger!r}; {hint}")
    numbers: Values = {own: _checked(model, f"{name}[{own!r}]", values[own], key) for own in values}
    entries = dict(zip(species_index.species, species_index.look_up(numbers, place), strict=True))
    if missing := [repr(species) for species, entry in entries.items() if entry is None]:
        raise InputError(f"{place} has no value for {listing(missing)}.")
    return np.array(list(entries.values()))


def _checked(model: Any, name: str, value: Any, key: Quantity) -> float:
    try:
        return float(Quantity.check(key, plain(value)))
    except RefusedError as error:
        raise InputError(f"{model.__name__}.{name} {error}.") from None


def _section(base: type[Section], **fields: Any) -> Any:
    return create_model(base.__name__, __base__=base, __doc__=base.__doc__, **fields)


def _with_default(model: Any, name: str, key: Any) -> tuple[Any, float]:
    return Annotated[float, key], _checked(model, name, getattr(model, name), key)


def document_type(model: Any, has_network: bool) -> type[document.Document]:
    """A default by species is left out here, so that a scenario may give only some of them."""
    declared: dict[str, Any] = {}
    for name, own in model.parameters.items():
        kind = PerSpecies if isinstance(own.default, Mapping) else Quantity
        key = kind(own.about, unit=own.unit, least=own.least, most=own.most)
        if kind is PerSpecies:
            declared[name] = Annotated[Values | None, key], None
        else:
            declared[name] = Annotated[float, key], _checked(model, name, own.default, key)
    sections = {
        "parameters": _section(document.Parameters, **declared),
        "initial": _section(
            document.Initial,
            active=(Annotated[Values | None, document.Initial.declared()["active"]], None),
            dormant=(Annotated[Values | None, document.Initial.declared()["dormant"]], None),
        ),
        "individuals": _section(
            document.Individuals,
            scale=_with_default(model, "scale", document.Individuals.declared()["scale"]),
            time_step=_with_default(model, "time_step", _STEP),
        ),
    }
    if has_network:
        sections["network"] = food_webs.Network
    top = document.Document.declared()
    duration = _with_default(model, "duration", top["duration"])
    about = (inspect.cleandoc(model.__doc__ or "")).split("\n\n")[0].replace("\n", " ")
    made: type[document.Document] = _section(
        document.Document,
        about=(Annotated[str, top["about"]], about),
        duration=duration,
        record_every=(Annotated[float, top["record_every"]], duration[1] / _RECORDS),
        **{name: (section, section()) for name, section in sections.items()},
    )
    return made
