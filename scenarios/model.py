"""`Model`: the one interface, for the built-in systems and for users' own."""

import inspect
from collections import namedtuple
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from ecoduet_core.arrays import Vector, read_only
from ecoduet_core.compilation.errors import CompileError
from ecoduet_core.compilation.references import is_ours
from ecoduet_core.errors import InputError
from meanfield.per_capita import PerCapitaGrowth
from meanfield.simulation import Moment, Simulation
from scenarios.community import Community, Inputs, Time
from scenarios.declared.community import listed_community
from scenarios.declared.description import description_of
from scenarios.declared.keys import Parameter, check_names, document_type
from scenarios.description import Description
from scenarios.findings import Findings
from scenarios.language.document import Document
from scenarios.language.targets import ParameterValues
from scenarios.measures import common_measures, window_mean

if TYPE_CHECKING:
    from abm.engine.spec import AgentSpec

_SIGNATURE = "def per_capita_growth(parameters, time, abundance, growth)"


class Model:
    """A kind of community, as individuals and as equations.

    The simplest declares `species`, `initial`, any number of `Parameter`s, and
    `per_capita_growth`. The methods below follow from those, and each may be overridden.
    """

    parameters: ClassVar[Mapping[str, Parameter]] = {}
    """Gathered from the class's `Parameter`s, those of its bases first."""
    keys: ClassVar[type[Document] | None] = None
    """All the keys of its scenarios, if they need more than `Parameter`s."""
    time_unit: ClassVar[str] = "time"
    time: ClassVar[Time] = "continuous"
    abundance_label: ClassVar[str] = "Abundance"
    behaviours: ClassVar[Mapping[str, type[Any]]] = {}
    """In a subclass of a built-in system: a class, by the species or group that it plays."""
    analyses: ClassVar[Mapping[str, Callable[[Any], Findings]]] = {}
    """By name. Each is given the community."""

    # What the default methods read.
    species: ClassVar[Mapping[str, type[Any]]]
    """Each one's behaviour. They are numbered from 0, and act, in this order."""
    initial: ClassVar[Mapping[str, float]]
    """Their abundances at time 0."""
    per_capita_growth: ClassVar[Callable[..., None]]
    """`(parameters, time, abundance, growth)`: fill `growth` with each one's (dN/dt)/N."""
    duration: ClassVar[float] = 100.0
    time_step: ClassVar[float] = 0.01
    scale: ClassVar[float] = 100.0
    """Individuals per unit of abundance."""
    source: ClassVar[str] = ""
    """The study to cite, if there is one."""

    _taken_out: ClassVar[Mapping[str, Any]] = {}

    def __init_subclass__(cls) -> None:
        """Take the parameters out of the class, so that one may have a method's name."""
        found: dict[str, Parameter] = {}
        for base in reversed(cls.__mro__):
            for name, value in {**vars(base), **vars(base).get("_taken_out", {})}.items():
                if isinstance(value, Parameter):
                    found[name] = value
                elif name in found and not (callable(value) or vars(Model).get(name, ...) is value):
                    found[name] = replace(found[name], default=value)
        own = vars(cls)
        cls._taken_out = {name: own[name] for name in own.keys() & found if not callable(own[name])}
        for name in cls._taken_out:
            delattr(cls, name)
        for name in found.keys() & vars(Model):  # which a mixin's parameter would still hide
            if not callable(getattr(cls, name)):
                setattr(cls, name, vars(Model)[name])
        cls.parameters = found

    def build(self, inputs: Inputs) -> Community:
        """The community of one scenario: its species, stages, links, start and values."""
        return listed_community(inputs)

    def rates(self, community: Any, parameters: ParameterValues) -> Any:
        """What equations and behaviours read while these values are in force.

        It is a named tuple of numbers and arrays, with the same types at every call.
        """
        names = tuple(type(community.document.parameters).model_fields)
        values = (parameters[name] for name in names)
        return _tuple_of(names)(*(read_only(v) if np.ndim(v) else float(v) for v in values))

    def equations(self, community: Any, times: Vector, moments: Iterable[Moment]) -> Simulation:
        """A fresh run of the mean field, which records at `times`."""
        own, step = type(self).per_capita_growth, min(community.steps["time_step"], self.time_step)
        try:
            return PerCapitaGrowth(
                own, step, community.unperturbed, times, community.initial, moments
            )
        except CompileError as error:
            raise InputError(
                f"{error}. Equations are always compiled, so keep to numbers, arrays, loops, "
                "math and NumPy."
            ) from None

    def individuals(self, community: Any) -> "AgentSpec":
        """The behaviour of each population, and what they share."""
        from abm.engine.spec import AgentSpec, Kind

        kinds = [Kind(scale) for scale in community.scales.tolist()]
        return AgentSpec(community.behaviours, kinds, community.steps["time_step"])

    def measures(self, community: Any, run: Simulation) -> dict[str, Any]:
        """Those of a finished run, on any engine."""
        means = community.by_species(window_mean(community, run))
        return common_measures(community, run) | {"mean": community.named(means)}

    def description(self, community: Any) -> Description:
        """What a methods section must say of the community."""
        return description_of(community)


def built_in_base(model: type) -> type | None:
    """The built-in system that a model is, or is built on."""
    bases = (own for own in model.__mro__ if issubclass(own, Model) and own is not Model)
    return next(filter(is_ours, bases), None)


def name_of(model: type) -> str:
    """What results call its system."""
    base = built_in_base(model)
    return model.__name__ if base is None else base.__name__.lower()


def keys_of(model: type[Model]) -> type[Document]:
    """The keys of its scenarios."""
    return model.keys or _declared_keys(model)  # type: ignore[arg-type]


@cache
def _declared_keys(model: type[Model]) -> type[Document]:
    """The declarations are checked here, once."""
    check_names(model, vars(Model))
    if model.equations is Model.equations:
        growth = getattr(model, "per_capita_growth", None)
        if growth is None:
            raise InputError(f"{model.__name__} has no equations; add `{_SIGNATURE}`.")
        if not inspect.isfunction(growth) or growth.__code__.co_argcount != 4:
            raise InputError(
                f"{model.__name__}: its equations must begin `{_SIGNATURE}`, without self."
            )
    return document_type(model, has_network=model.build is not Model.build)


def community_of(model: Model, inputs: Inputs) -> Community:
    """Built, checked and frozen."""
    community = model.build(inputs)
    if not isinstance(community, Community):
        raise InputError(f"{type(model).__name__}.build must return a community.")
    community.freeze()
    if type(model).equations is Model.equations:
        _try_the_equations(type(model), community)
    return community


def _try_the_equations(model: type[Model], community: Community) -> None:
    """In Python, so that a slip is found before anything is compiled."""
    unset = np.array(-0.123456789)  # NaN might be what the equations give
    start, place = community.initial, f"{model.__name__}.per_capita_growth"
    growth = np.full(len(start), unset)
    with np.errstate(all="ignore"):
        returned: Any = model.per_capita_growth(
            community.unperturbed.tables, 0.0, start.copy(), growth
        )
    if returned is not None:
        raise InputError(f"{place} must return nothing, and fill in its fourth argument.")
    if (forgotten := (growth == unset) & (start > 0)).any():
        raise InputError(
            f"{place} gives no growth for {community.names(community.by_species(forgotten) > 0)}. "
            "Set each entry, as in growth[0] = …; or all at once, as in growth[:] = …"
        )


@cache
def _tuple_of(names: tuple[str, ...]) -> Any:
    return namedtuple("Parameters", names)
