"""From a model's declarations to the keys of its scenarios."""

import inspect
import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any

from pydantic import create_model

from networks.errors import InputError, listing, nearest, suggest
from scenarios.language import document
from scenarios.language.editing import plain
from scenarios.language.keys import PerSpecies, Quantity, RefusedError, Section, Values
from scenarios.systems.own.declaration import Model, Parameter

_RECORDS = 200
_STEP = Quantity("How long the individuals' steps are.", positive=True)
_TAKEN = ("link_open", *document.Parameters.model_fields, *Model.__annotations__)


def parameters_of(model: type[Model]) -> dict[str, Parameter]:
    """In the order in which they were declared, those of its bases first."""
    found: dict[str, Parameter] = {}
    for base in reversed(model.__mro__):
        for name, value in vars(base).items():
            if isinstance(value, Parameter):
                found[name] = value
            elif name in found:  # a subclass gives it another default
                found[name] = replace(found[name], default=value)
            elif not (name.startswith("_") or name in Model.__annotations__ or callable(value)):
                _refuse_a_near_miss(model, name)
    for name in found:
        if name in _TAKEN or name.startswith(("_", "model_")) or hasattr(Section, name):
            raise InputError(f"{model.__name__}.{name}: a parameter cannot have this name.")
    return found


def _refuse_a_near_miss(model: type[Model], name: str) -> None:
    """A constant of the user's own is welcome; a setting that would be ignored is not."""
    place = f"{model.__name__}.{name} would be ignored"
    if name == "behaviours":
        raise InputError(f"{place}; a Model gives its behaviours in `species`.")
    if name in (*document.Document.model_fields, *document.Parameters.model_fields):
        raise InputError(f"{place}; it is a key of a scenario.")
    if close := nearest(name, Model.__annotations__, 0.8):
        raise InputError(f"{place}; did you mean {close!r}?")


def by_species(model: type[Model], name: str, values: Any, key: Quantity) -> list[float]:
    """A declared dict, in the order of the species."""
    place = f"{model.__name__}.{name}"
    if not isinstance(values, Mapping):
        raise InputError(f"{place} must be a dict, with a number for each species.")
    for stranger in (own for own in values if own not in model.species):
        hint = suggest(str(stranger), model.species)
        raise InputError(f"{place}: there is no species {stranger!r}; {hint}")
    if missing := [repr(species) for species in model.species if species not in values]:
        raise InputError(f"{place} has no value for {listing(missing)}.")
    return [_checked(model, f"{name}[{own!r}]", values[own], key) for own in model.species]


def _checked(model: type[Model], name: str, value: Any, key: Quantity) -> float:
    try:
        return float(Quantity.check(key, plain(value)))
    except RefusedError as error:
        raise InputError(f"{model.__name__}.{name} {error}.") from None


def _section(base: type[Section], **fields: Any) -> Any:
    return create_model(base.__name__, __base__=base, __doc__=base.__doc__, **fields)


def _with_default(model: type[Model], name: str, key: Any) -> tuple[Any, float]:
    return Annotated[float, key], _checked(model, name, getattr(model, name), key)


def document_type(model: type[Model], generational: bool) -> type[document.Document]:
    """A default by species is left out here, so that a scenario may give only some of them."""
    declared: dict[str, Any] = {}
    for name, own in parameters_of(model).items():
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
        ),
        "individuals": _section(
            document.Individuals,
            scale=_with_default(model, "scale", document.Individuals.declared()["scale"]),
            time_step=_with_default(model, "time_step", _STEP),
        ),
    }
    top = document.Document.declared()
    duration = _with_default(model, "duration", top["duration"])
    every = duration[1] / _RECORDS
    if generational:  # between generations, individuals would seem to lag behind the equations
        every = model.time_step * math.ceil(every / model.time_step)
    about = (inspect.cleandoc(model.__doc__ or "")).split("\n\n")[0].replace("\n", " ")
    made: type[document.Document] = _section(
        document.Document,
        about=(Annotated[str, top["about"]], about),
        duration=duration,
        record_every=(Annotated[float, top["record_every"]], every),
        **{name: (section, section()) for name, section in sections.items()},
    )
    return made
