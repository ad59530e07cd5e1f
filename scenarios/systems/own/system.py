"""A user's `Model`, behind the same seam as the built-in systems."""

import inspect
from collections import namedtuple
from collections.abc import Callable, Iterable, Mapping
from functools import cache, cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from meanfield.arrays import Vector, read_only
from meanfield.per_capita import PerCapitaGrowth
from meanfield.simulation import Conditions, Moment, Simulation
from networks.compilation.complaints import CompileError
from networks.compilation.references import with_inner
from networks.errors import InputError
from networks.reading.names import tidy_name
from scenarios.language.community import Levers
from scenarios.language.document import Document
from scenarios.language.editing import Table
from scenarios.language.files import Files
from scenarios.language.generations import require_whole_generations
from scenarios.language.keys import Quantity
from scenarios.language.roster import Roster
from scenarios.language.species_values import SpeciesValues
from scenarios.systems.own import keys
from scenarios.systems.own.declaration import Model
from scenarios.systems.system import Columns, System

if TYPE_CHECKING:
    from abm.engine.cast import Cast
    from scenarios.systems.account import Account

_SIGNATURE = "def per_capita_growth(parameters, time, abundance, growth)"


class OwnSystem(System):
    """`system_of` makes a subclass of this for each model."""

    model: ClassVar[type[Model]]
    tables_type: ClassVar[Callable[..., Any]]
    by_species_defaults: ClassVar[Mapping[str, Vector]]
    usual_start: ClassVar[Vector]

    def __init__(self, document: Document, files: Files) -> None:
        super().__init__(document, files)
        self.roster = Roster({"species": list(self.model.species)})
        self.links = np.zeros((0, 2), np.int64)
        self.values = SpeciesValues(document, self.roster, self.by_species_defaults)
        self.levers = {
            name: self.values.resolve(name) if name in self.values.keys else value
            for name, value in document.parameters
        }
        self.levers["link_open"] = np.ones(0)
        self.refuse_dormant_start()
        self._settle_steps()
        self.remark_on_window()
        self._try_the_equations()

    @cached_property
    def initial(self) -> Vector:
        return self.starting("active", self.usual_start)

    def _settle_steps(self) -> None:
        step = self.steps["time_step"]
        # A step of whole years or days may be a generation, even if its length is looked at.
        self.whole_step = step if self.generational or step % 1 == 0 else None
        if self.generational:
            require_whole_generations(self.document, step)

    def _try_the_equations(self) -> None:
        """In Python, which checks indices and names as compiled code does not."""
        unset = np.array(-0.123456789)  # NaN might be what the equations give
        growth, place = np.full(len(self.roster), unset), f"{self.name}.per_capita_growth"
        with np.errstate(all="ignore"):
            returned: Any = self.model.per_capita_growth(
                self.unperturbed.tables, 0.0, self.initial.copy(), growth
            )
        if returned is not None:
            raise InputError(f"{place} must return nothing, and fill in its fourth argument.")
        if (forgotten := (growth == unset) & (self.initial > 0)).any():
            raise InputError(
                f"{place} gives no growth for {self.names(forgotten)}. Set each entry, as in "
                "growth[0] = …; or all at once, as in growth[:] = …"
            )

    def conditions(self, levers: Levers) -> Conditions:
        values = (levers[name] for name in type(self.document.parameters).model_fields)
        tables = self.tables_type(
            *(read_only(own) if np.ndim(own) else float(own) for own in values)
        )
        return Conditions(tables, levers["extinction_threshold"])

    def mean_field(self, times: Vector, moments: Iterable[Moment]) -> Simulation:
        own, step = self.model.per_capita_growth, min(self.steps["time_step"], self.model.time_step)
        try:
            return PerCapitaGrowth(own, step, self.unperturbed, times, self.initial, moments)
        except CompileError as error:
            raise InputError(
                f"{error}. Equations are always compiled, so keep to numbers, arrays, loops, "
                "math and NumPy."
            ) from None

    def cast(self) -> "Cast":
        from abm.engine.cast import Cast, Kind

        kinds = [Kind(scale) for scale in self.scales.tolist()]
        return Cast(list(self.model.species.values()), kinds, self.steps["time_step"])

    def measures(self, run: Simulation) -> dict[str, Any]:
        return super().measures(run) | {"mean": self.named(self.window_mean(run))}

    def portrait(self) -> tuple[dict[str, Any], Columns]:
        return {}, {name: self.levers[name] for name in self.values.keys}

    def account(self) -> "Account":
        from scenarios.systems.own.account import account_of

        return account_of(self)

    def defaults(self) -> dict[str, Table]:
        parameters = dict(self.document.parameters)
        parameters |= {name: self.named(own) for name, own in self.by_species_defaults.items()}
        return {
            "parameters": parameters,
            "initial": {"active": self.named(self.usual_start)},
            "individuals": dict(self.document.individuals),
        }


@cache
def system_of(model: type[Model]) -> type[System]:
    """Check a model's declarations, once, and make its system."""
    _require_behaviours(model)
    growth = inspect.getattr_static(model, "per_capita_growth")
    if growth is vars(Model)["per_capita_growth"]:
        raise InputError(f"{model.__name__} has no equations; add `{_SIGNATURE}`.")
    growth = model.per_capita_growth
    if not inspect.isfunction(growth) or growth.__code__.co_argcount != 4:
        raise InputError(
            f"{model.__name__}: its equations must begin `{_SIGNATURE}`, without self."
        )
    generational = _steps_are_generations(model)
    document_type = keys.document_type(model, generational)
    declared = type(document_type.model_fields["parameters"].default).declared()
    start = keys.by_species(model, "initial", getattr(model, "initial", None), Quantity(""))
    members = {
        "model": model,
        "name": model.__name__,
        "time_unit": model.time_unit,
        "document_type": document_type,
        "generational": generational,
        "step_order": 0 if generational else 1,
        "tables_type": namedtuple("Parameters", list(declared)),
        "usual_start": np.array(start),
        "by_species_defaults": {
            name: np.array(keys.by_species(model, name, own.default, declared[name]))
            for name, own in keys.parameters_of(model).items()
            if isinstance(own.default, Mapping)
        },
    }
    return type(model.__name__, (OwnSystem,), members | {"__doc__": model.__doc__})


def _steps_are_generations(model: type[Model]) -> bool:
    """A behaviour that never reads the step's length does a whole step's work in part of one."""
    from abm.engine.individual import users_methods

    for behaviour in model.species.values():
        code = [own.__code__ for own in users_methods([behaviour]).values()]
        names = {name for own in code for part in with_inner(own) for name in part.co_names}
        if names and "time_step" not in names:
            return True
    return str(model.time_unit).startswith("generation") and model.time_step == 1


def _require_behaviours(model: type[Model]) -> None:
    from abm.engine.individual import Individual

    species, place = getattr(model, "species", None), f"{model.__name__}.species"
    if not isinstance(species, Mapping) or not species:
        raise InputError(f'{place} must give each a behaviour, as in {{"hare": Hare}}.')
    for name, behaviour in species.items():
        if not isinstance(name, str) or not name or name != tidy_name(name):
            raise InputError(f"{place}: {name!r} cannot be a name; write it with single spaces.")
        if not (isinstance(behaviour, type) and issubclass(behaviour, Individual)):
            raise InputError(f"{place}[{name!r}] must be a subclass of ecoduet.Individual.")
        if behaviour.step is Individual.step:
            raise InputError(f"{behaviour.__name__} would do nothing; give it `step(self, world)`.")
