"""Intraguild predation, wired to its equations and its behaviours."""

import math
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from meanfield.arrays import Flags, Vector
from meanfield.intraguild import rates
from meanfield.intraguild.allometry import EATER, LINKS, PREY, SPECIES, Constants, Module, module_of
from meanfield.intraguild.criteria import COEXISTENCE, Outlook
from meanfield.simulation import Conditions, Moment, Simulation
from meanfield.solvers.growth import Equations, Growth
from meanfield.solvers.integration import Limits
from networks.errors import InputError
from networks.food_web import FoodWeb
from scenarios.language.community import Levers
from scenarios.language.editing import Table
from scenarios.language.files import Files
from scenarios.language.keys import PerSpecies, Quantity
from scenarios.language.roster import Roster
from scenarios.language.species_values import SpeciesValues
from scenarios.systems.intraguild import founders, invasion, keys, modules, zones
from scenarios.systems.system import Columns, Now, System

if TYPE_CHECKING:
    from abm.engine.cast import Cast
    from scenarios.systems.account import Account

_USERS = {
    "productivity": [True, False, False],
    "reference_growth_rate": [True, False, False],
    "reference_death_rate": [False, True, True],
}
_RECORDS = 200
# The resource cannot pass its capacity, which for a microbe may be a vast number.
_LIMITS = Limits(tolerance=1e-9, ceiling=1e200)


class Intraguild(System):
    """A predator that eats both a consumer and the resource that they share."""

    name, time_unit, document_type, step_order = "intraguild", "second", keys.Document, 2
    abundance_label = "Individuals per m² or m³"
    leading = (
        "parameters.productivity.resource",
        *(f"parameters.body_mass.{species}" for species in SPECIES),
    )
    analyses = {  # noqa: RUF012 (it is never changed)
        "invasion": invasion.invasion,
        "equilibria": invasion.equilibria,
        "zones": zones.zones,
        "modules": modules.modules,
        "founders": founders.founders,
    }

    document: keys.Document

    def __init__(self, document: keys.Document, files: Files) -> None:
        duration = document.duration or math.nan
        timing = {
            "duration": duration,
            "record_every": document.record_every or duration / _RECORDS,
        }
        super().__init__(document.model_copy(update=timing), files)
        self.roster = Roster({"producers": SPECIES[:1], "consumers": SPECIES[1:]})
        self.links, parameters = np.column_stack([PREY, EATER]), document.parameters
        self.values = SpeciesValues(document, self.roster, {})
        if document.network.file is None:
            document.network.refuse_options()
            self.notes += self.values.add_table(document.network.species_table(files))
        self.strategy = tuple(_by_link(parameters.strategy, dict.fromkeys(LINKS, "active")))
        self.levers = {"link_open": np.ones(3)}
        for name, key in parameters.declared().items():
            default = keys.BY_DIMENSION[parameters.dimension].get(name, math.nan)
            if isinstance(key, PerSpecies):
                self.levers[name] = np.nan_to_num(self.values.resolve(name), nan=default)
            elif isinstance(key, Quantity):
                given = getattr(parameters, name)
                self.levers[name] = default if given is None else given
        self.levers["efficiency"] = np.array(_by_link(parameters.efficiency, keys.EFFICIENCIES))
        self.notes += self.idle_values()
        self.refuse_dormant_start()
        self.remark_on_window()
        self.starting("active", 0.0)  # for its names
        if document.perturbation:
            self.require_playable()

    def read_files(self, analysis: str) -> None:
        if analysis == "modules":
            modules.read_web(self)

    def users(self, parameter: str) -> Flags | None:
        return np.array(_USERS[parameter]) if parameter in _USERS else None

    def require_playable(self) -> None:
        self.module  # noqa: B018 (it needs the masses)
        if math.isnan(self.document.duration):
            raise InputError(
                "duration is missing: give it in seconds, of which a year has 3.156e7."
            )

    @property
    def masses(self) -> Vector:
        """In kilograms."""
        masses: Vector = self.levers["body_mass"]
        if (missing := np.isnan(masses)).any():
            advice = " A food web serves only the analysis 'modules'." * bool(
                self.document.network.file
            )
            raise InputError(f"parameters.body_mass is missing for {self.names(missing)}.{advice}")
        return masses

    def constants(self, levers: Levers) -> Constants:
        """All that sets the rates, but for the masses."""
        values = levers | {
            "strategy": self.strategy,
            "productivity": levers["productivity"][0],
            "reference_growth_rate": levers["reference_growth_rate"][0],
            "reference_death_rate": tuple(levers["reference_death_rate"][1:]),
        }
        return Constants._make(values[name] for name in Constants._fields)

    def _module(self, levers: Levers) -> Module:
        with np.errstate(all="ignore"):
            module = module_of(self.masses, self.constants(levers))
            sizes = np.hstack([*module[:3], module.death_rate, self.masses])
        if not ((sizes > 1e-70) & (sizes < 1e70)).all():
            raise InputError(
                "parameters.body_mass: with these masses and exponents, some rate is below 1e-70 "
                "or above 1e70. Masses are in kilograms. If they are right, check productivity, "
                "capture_maximum and the reference rates."
            )
        return module

    @cached_property
    def module(self) -> Module:
        """The rates before any perturbation."""
        return self._module(self.levers)

    @cached_property
    def outlook(self) -> Outlook:
        """What they imply."""
        return Outlook(self.module)

    @cached_property
    def initial(self) -> Vector:
        biomass = self.module.carrying_capacity * np.array([1, 0.01, 0.01])
        if self.outlook.zone == COEXISTENCE:
            biomass = np.array(self.outlook.interior)
        return self.starting("active", biomass / self.masses)

    def conditions(self, levers: Levers) -> Conditions:
        module = self._module(levers)
        module = module._replace(search_rate=tuple(module.search_rate * levers["link_open"]))
        return Conditions(rates.web_of(module, self.masses), levers["extinction_threshold"])

    def mean_field(self, times: Vector, moments: Iterable[Moment]) -> Simulation:
        equations = Equations(rates.growth, limits=_LIMITS)
        return Growth(equations, self.unperturbed, times, self.initial, moments)

    @property
    def usual_step(self) -> float:
        given = self.document.individuals
        return float(min(given.time_step, given.step_fraction / self.module.growth_rate))

    def cast(self, invader: int = -1, goal: int = 0) -> "Cast":
        from abm.engine.cast import Cast
        from abm.intraguild import Arena, Eater, Resource, Species

        arena = Arena(np.zeros(3), np.zeros(3), np.zeros(3), invader, goal)
        kinds, given = [Species(scale) for scale in self.scales.tolist()], self.document.individuals
        return Cast([Resource, Eater, Eater], kinds, given.time_step, given.step_fraction, arena)

    def measures(self, run: Simulation) -> dict[str, Any]:
        final = run.records[-1]
        return super().measures(run) | {
            "biomass": self.named(final * self.masses),
            "mean": self.named(self.window_mean(run)),
            "max_trophic_level": _top_level(run.tables, final),
        }

    def scene(self, now: Now) -> dict[str, Any]:
        if not now.kept:
            now.kept.update(zones.surroundings(self, now.levers))
        return dict(now.kept)

    def network(self) -> FoodWeb:
        return FoodWeb(SPECIES, self.links)

    def traits(self) -> Columns:
        return {"body_mass": self.masses}

    def portrait(self) -> tuple[dict[str, Any], Columns]:
        columns = {
            name: np.where(users, self.levers[name], np.nan) for name, users in _USERS.items()
        }
        return {"rates": invasion.rates_of(self.module)}, {**self.traits(), **columns}

    def link_table(self) -> Columns:
        return {
            "resource": [SPECIES[prey] for prey in PREY],
            "consumer": [SPECIES[eater] for eater in EATER],
            "strategy": self.strategy,
            "search_rate": self.module.search_rate,
            "efficiency": self.module.efficiency,
        }

    @cached_property
    def default_efficiencies(self) -> int:
        """How many links were given no efficiency."""
        return _by_link(self.document.parameters.efficiency, dict.fromkeys(LINKS)).count(None)

    @property
    def has_illustrative_caveat(self) -> bool:
        return self.default_efficiencies > 0

    def caveats(self, engine: str | None) -> list[str]:
        said = "Rates come from body masses and general scaling laws, not from these species."
        if self.has_illustrative_caveat:
            which = "The" if self.default_efficiencies == len(LINKS) else "Some"
            said += f" {which} efficiencies are illustrative defaults."
        return [said]

    def account(self) -> "Account":
        from scenarios.systems.intraguild.account import account_of

        return account_of(self, _LIMITS.tolerance)

    def defaults(self) -> dict[str, Table]:
        # Those that follow `dimension` stay unwritten, so that they still do.
        parameters = self.default_parameters()
        if self.document.network.file is not None:  # its species table may give these
            parameters = {name: parameters[name] for name in parameters if name not in _USERS}
        return {"parameters": parameters, "individuals": dict(self.document.individuals)}


def _by_link(given: Any, defaults: Mapping[str, Any]) -> list[Any]:
    table = given if isinstance(given, dict) else {} if given is None else {"all": given}
    return [table.get(link, table.get("all", defaults[link])) for link in LINKS]


def _top_level(web: rates.Web, abundance: Vector) -> float | None:
    """The highest trophic level among those with a living chain to the resource."""
    resource, consumer, predator = abundance
    if resource == 0:
        return None
    consumer *= web.sweep[0] > 0
    from_resource, from_consumer = (web.sweep * web.young)[1:] * (resource, consumer)
    if predator > 0 and from_resource + from_consumer > 0:
        return float(2 + from_consumer / (from_resource + from_consumer))
    return 2.0 if consumer > 0 else 1.0
