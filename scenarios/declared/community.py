"""The communities of models that declare their parameters, and leave the rest to ecoduet."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ecoduet_core.arrays import Vector
from ecoduet_core.compilation.references import with_inner
from ecoduet_core.errors import InputError, listing
from networks.food_web import FoodWeb
from networks.reading.names import tidy_name
from networks.reading.sheet import Sheet
from scenarios.community import Community, Inputs
from scenarios.declared import keys
from scenarios.language import food_webs
from scenarios.language.editing import Table
from scenarios.language.keys import Quantity
from scenarios.language.species_index import SpeciesIndex
from scenarios.language.species_values import SpeciesValues
from scenarios.language.targets import Population
from scenarios.language.times import require_whole_generations
from scenarios.measures import remark_on_window

Behaviours = Mapping[str, type[Any]]
"""By the species or group that each plays."""


class DeclaredCommunity(Community):
    """Species whose values and start come from their model's declarations.

    Args:
        inputs: What `build` was given.
        species_index: The species.
        links: A row for each, with the positions of its two species.
        active: The behaviours of the active stage.
        dormant: Those of the dormant stage, for the species that have one.
        table: A species table.
    """

    def __init__(
        self,
        inputs: Inputs,
        species_index: SpeciesIndex,
        links: Any,
        active: Behaviours,
        dormant: Behaviours,
        table: Sheet | None = None,
    ) -> None:
        super().__init__(inputs)
        model: Any = type(self.model)
        self.species_index, self.links = species_index, links
        stages = {"active": self._by_position(active), "dormant": self._by_position(dormant)}
        if (unplayed := ~np.isin(np.arange(len(species_index)), list(stages["active"]))).any():
            raise InputError(f"{model.__name__}: no behaviour plays {self.names(unplayed)}.")
        self.populations = [Population(who, stage) for stage in stages for who in stages[stage]]
        self.behaviours = [stages[stage][who] for who, stage in self.populations]
        """By population."""
        declared = self.document.parameters.declared()
        self.defaults_by_species = {
            name: keys.by_species(model, name, own.default, declared[name], species_index)  # type: ignore[arg-type]
            for name, own in model.parameters.items()
            if isinstance(own.default, Mapping)
        }
        self.values = SpeciesValues(self.document, species_index, self.defaults_by_species)
        self.notes += self.values.add_table(table)
        self.parameters = {
            name: self.values.resolve(name) if name in self.values.keys else value
            for name, value in self.document.parameters
        }
        self.parameters["link_open"] = np.ones(len(links))
        self._settle_start(model, bool(dormant))
        self._settle_steps(model)
        remark_on_window(self)

    def _by_position(self, behaviours: Behaviours) -> dict[int, type[Any]]:
        place = f"{type(self.model).__name__}.build"
        for name, behaviour in behaviours.items():
            _require_behaviour(behaviour, f"{place}: the behaviour of {name!r}")
        entries: Sequence[Any] = self.species_index.look_up(dict(behaviours), place)  # type: ignore[arg-type]
        return {who: entry for who, entry in enumerate(entries) if entry is not None}

    def _settle_start(self, model: Any, has_dormancy: bool) -> None:
        declared = getattr(model, "initial", None)
        self._usual_start: dict[str, Any] = {}
        if has_dormancy and isinstance(declared, Mapping):
            declared = dict(declared)
            self._usual_start["dormant"] = np.full(
                len(self.species_index), declared.pop("dormant", 0.0)
            )
        else:
            self.refuse_dormant_start()
        self._usual_start["active"] = keys.by_species(
            model, "initial", declared, Quantity(""), self.species_index
        )

    def _settle_steps(self, model: Any) -> None:
        document, step = self.document, self.steps["time_step"]
        is_named_so = str(model.time_unit).startswith("generation") and model.time_step == 1
        stepless = [
            own.__name__ for own in dict.fromkeys(self.behaviours) if _ignores_the_step(own)
        ]
        if self.generational or is_named_so or stepless:
            self.generational, self.step_order = True, 0
            try:
                require_whole_generations(document, step)
            except InputError as error:
                why = (
                    f" Each step is one, as {listing(stepless)} never reads world.clock.time_step."
                )
                raise InputError(f"{error}{why if stepless else ''}") from None
            # Between generations, individuals would seem to lag behind the equations.
            if "record_every" not in document.model_fields_set:
                every = step * math.ceil(document.record_every / step)
                self.document = document.model_copy(update={"record_every": every})
        # A step of whole years or days may be a generation, even if its length is looked at.
        self.whole_step = step if self.generational or step % 1 == 0 else None

    @cached_property
    def initial(self) -> Vector:
        stages = {stage: self.starting(stage, usual) for stage, usual in self._usual_start.items()}
        return np.array([stages[stage][who] for who, stage in self.populations])

    def defaults(self) -> dict[str, Table]:
        parameters = dict(self.document.parameters)
        for name, own in self.defaults_by_species.items():
            # Written out, it would overrule a species table.
            is_tabled = (
                self.values.is_given(name) and name not in self.document.parameters.model_fields_set
            )
            parameters[name] = None if is_tabled else self.named(own)
        initial = {stage: self.named(usual) for stage, usual in self._usual_start.items()}
        return {
            "parameters": {name: own for name, own in parameters.items() if own is not None},
            "initial": initial,
            "individuals": dict(self.document.individuals),
        }


class FoodWebCommunity(DeclaredCommunity):
    """The food web of the scenario's `[network]`, in the groups `producers` and `consumers`.

    Args:
        inputs: What `build` was given.
        active: The behaviour of each species or group.
        dormant: The same, for those that have a dormant stage.
    """

    def __init__(
        self, inputs: Inputs, active: Behaviours, dormant: Behaviours | None = None
    ) -> None:
        document = inputs.document
        source = food_webs.read_source(document.network, inputs.files, document.seed)
        self.web = source.web
        super().__init__(
            inputs,
            source.species_index(),
            self.web.links,
            active,
            dormant or {},
            source.species_table,
        )
        self.notes[:0] = source.notes

    def network(self) -> FoodWeb:
        return self.web


def listed_community(inputs: Inputs) -> DeclaredCommunity:
    """That of a model that lists its `species`."""
    model = type(inputs.model)
    species, place = getattr(model, "species", None), f"{model.__name__}.species"
    if not isinstance(species, Mapping) or not species:
        raise InputError(f'{place} must give each a behaviour, as in {{"hare": Hare}}.')
    for name, behaviour in species.items():
        if not isinstance(name, str) or not name or name != tidy_name(name):
            raise InputError(f"{place}: {name!r} cannot be a name; write it with single spaces.")
        _require_behaviour(behaviour, f"{place}[{name!r}]")
    species_index = SpeciesIndex({"species": list(species)})
    return DeclaredCommunity(inputs, species_index, np.zeros((0, 2), np.int64), species, {})


def _require_behaviour(behaviour: Any, place: str) -> None:
    from abm.engine.individual import Individual

    if not (isinstance(behaviour, type) and issubclass(behaviour, Individual)):
        raise InputError(f"{place} must be a subclass of ecoduet.Individual.")
    if behaviour.step is Individual.step:
        raise InputError(f"{behaviour.__name__} would do nothing; give it `step(self, world)`.")


def _ignores_the_step(behaviour: type[Any]) -> bool:
    """One that never reads the step's length does a whole step's work in any part of one."""
    from abm.engine.individual import users_methods

    code = [own.__code__ for own in users_methods([behaviour]).values()]
    names = {name for own in code for part in with_inner(own) for name in part.co_names}
    dies_at_a_time = "time" in names and names <= {"clock", "time", "tag", "number", "remove"}
    return bool(names) and "time_step" not in names and not dies_at_a_time
