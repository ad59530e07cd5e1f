"""Foraging, wired to its equations and its behaviours."""

import copy
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from meanfield.arrays import Flags, Vector
from meanfield.foraging import decisions, rates
from meanfield.foraging.minds import traits_for
from meanfield.simulation import Conditions, Moment, Simulation
from meanfield.solvers.growth import Equations, Growth
from meanfield.solvers.integration import Limits
from networks.errors import InputError, listing
from networks.food_web import FoodWeb
from scenarios.language.community import Levers
from scenarios.language.editing import Table
from scenarios.language.files import Files
from scenarios.language.keys import PerSpecies
from scenarios.language.species_values import SpeciesValues
from scenarios.language.streams import stream
from scenarios.systems.food_webs import read_source, refuse_unfed
from scenarios.systems.foraging import keys, measures, options
from scenarios.systems.foraging.analyses import ANALYSES
from scenarios.systems.foraging.wiring import OF_LINKS, Wiring
from scenarios.systems.system import Columns, Mechanism, System

if TYPE_CHECKING:
    from abm.engine.cast import Cast
    from scenarios.systems.account import Account

_OF_DECISIONS = {
    "effort_exponent": "allocation",
    "exposure": "activity",
    "activity_death_rate": "activity",
}


class Foraging(System):
    """A food web whose consumers change their efforts as their prey change.

    Args:
        link_seed: Draws the ranges of the links, in place of the scenario's seed.
    """

    name, time_unit, document_type, analyses = "foraging", "time", keys.Document, ANALYSES
    placeholders = ("search_rate", "efficiency")
    leading = (
        *("parameters.carrying_capacity.producers", "parameters.death_rate.consumers"),
        *("parameters.behaviour.consumers", "individuals.perception"),
    )

    document: keys.Document

    def __init__(self, document: keys.Document, files: Files, link_seed: int | None = None) -> None:
        super().__init__(document, files)
        source = self.source = read_source(document.network, files, document.seed, keys.Link)
        self.web, self.roster = source.web, source.roster()
        values = self.values = SpeciesValues(document, self.roster, {})
        self.notes += source.notes
        self.notes += values.add_table(source.species_table)
        refuse_unfed(document.network, self.web, source.tabled_categories())
        seed = document.seed if link_seed is None else link_seed
        by_link = {name: self._by_link(name, seed) for name in OF_LINKS}
        self.wiring = Wiring(self.web, by_link, values.words("decision"))
        self.links = self.wiring.links
        unset = np.full(len(self.links), np.nan)
        self.levers = {
            name: values.resolve(name)
            for name, key in values.keys.items()
            if isinstance(key, PerSpecies) and name not in OF_LINKS
        } | {
            "switch_width": document.parameters.switch_width,
            "extinction_threshold": document.parameters.extinction_threshold,
            "behaviour": np.array(values.words("behaviour"), "U10"),
            "effort": source.link_values.get("effort", unset)[self.wiring.order],
            "link_open": np.ones(len(self.links)),
        }
        self._initial = self.starting("active", 0.0)
        self.refuse_dormant_start()
        self._check()
        self.remark_on_window()
        self.notes += [*self.idle_values(), *options.check(self)]

    def _by_link(self, name: str, seed: int) -> Vector:
        """Each link's own value, or else its consumer's. A range is drawn for each link."""
        entries, (prey, eater) = self.values.entries(name), self.web.links.T
        low, high = np.array([e if isinstance(e, list) else [e, e] for e in entries], float)[
            eater
        ].T
        by_name, luck = np.argsort(self.roster.alphabetical), np.zeros(len(eater))
        if (high > low).any():
            rng = stream(seed, f"parameters.{name}")
            luck[np.lexsort((by_name[prey], by_name[eater]))] = rng.random(len(eater))
        own = self.source.link_values.get(name, np.nan)
        return np.where(np.isnan(own), low + luck * (high - low), own)

    def _check(self) -> None:
        wiring, rules = self.wiring, self.wiring.rules(self.levers)
        active, given = rules == decisions.ACTIVITY, self.levers["effort"]
        if (instant := active & np.isinf(self.levers["adaptation_rate"])).any():
            raise InputError(
                f"parameters.adaptation_rate must be finite for {self.names(instant)}: adaptive "
                "activity has no instantaneous form."
            )
        gradual = (active | (rules == decisions.GRADUAL_ALLOCATION))[wiring.eater]
        stuck = gradual & ((given == 0) | ((given == 1) & active[wiring.eater]))
        for link in np.flatnonzero(stuck)[:1]:
            prey, eater = (self.roster.species[end] for end in self.links[link])
            raise InputError(
                f"network: the effort of {eater!r} on {prey!r} is {given[link]:g}, from which a "
                "gradual effort could never move. Start it a little way off."
            )
        own = np.where(np.isnan(given), 0.5, given)
        split, behaviour = (
            (wiring.decision == "activity") & wiring.differ(own),
            self.levers["behaviour"],
        )
        if (fixed := split & (behaviour == "fixed")).any():
            raise InputError(
                f"network: activity is one effort on all prey, but the links of {self.names(fixed)} "
                "have different efforts. Give them all the same."
            )
        if (adaptive := split & (behaviour == "adaptive")).any():
            self.notes.append(
                f"Activity is one effort on all prey, but the links of {self.names(adaptive)} "
                "differ, so it starts at 0.5."
            )
        if starved := self.web.cut_off:
            self.notes.append(
                f"No food chain leads from a producer to {listing(list(map(repr, starved)), 12)}."
            )
        if not (self._initial.any() or self.document.perturbation):
            self.notes.append("Every species starts at 0; give initial.active.")

    def users(self, parameter: str) -> Flags | None:
        wiring = self.wiring
        if parameter in ("adaptation_rate", "plasticity_cost"):
            return wiring.adaptive(self.levers)
        if parameter == "exploration":
            gradual = decisions.GRADUAL_ALLOCATION, decisions.ACTIVITY
            return np.isin(wiring.rules(self.levers), gradual)
        if parameter in _OF_DECISIONS:
            return np.asarray(wiring.decision == _OF_DECISIONS[parameter])
        return wiring.diet > 0 if parameter in (*OF_LINKS, "decision", "behaviour") else None

    def governed(self, parameter: str) -> Flags | None:
        if parameter not in OF_LINKS:
            return self.users(parameter)
        # The consumers with a link that has no value of its own.
        own = self.source.link_values.get(parameter, np.full(len(self.links), np.nan))
        return np.isin(np.arange(len(self.roster)), self.web.links[np.isnan(own), 1])

    def redrawn(self, number: int) -> "Foraging":
        document = self.with_ranges_drawn(number, but=OF_LINKS)
        return Foraging(document, self.files, self.seed_of_draw(number))

    def changed(self, initial: Vector | None = None, **levers: Any) -> "Foraging":
        """The same community, with another start or other levers."""
        other = copy.copy(self)
        for derived in ("timeline", "unperturbed", "first_traits"):
            vars(other).pop(derived, None)
        other.levers = self.levers | levers
        other._initial = self._initial if initial is None else initial
        return other

    @property
    def initial(self) -> Vector:
        return self._initial

    @cached_property
    def first_traits(self) -> Vector:
        """The minds at time 0."""
        web = self.unperturbed.tables
        return traits_for(web, self.initial, web.fixed_effort)

    @property
    def watched(self) -> int:
        return len(self.links)

    def conditions(self, levers: Levers) -> Conditions:
        return Conditions(self.wiring.web(levers), levers["extinction_threshold"])

    def mean_field(
        self,
        times: Vector,
        moments: Iterable[Moment],
        tolerance: float = 1e-8,
        invaders: bool = False,
    ) -> Growth:
        equations = Equations(
            rates.growth,
            tuple(self.first_traits),
            Limits(tolerance),
            scratch=rates.blank_rates(self.unperturbed.tables),
            watch=rates.efforts_now,
            watched=self.watched,
            invaders=invaders,
        )
        return Growth(equations, self.unperturbed, times, self.initial, moments)

    def cast(self) -> "Cast":
        return options.cast(self)

    def mechanisms(self) -> list[Mechanism]:
        return options.mechanisms(self)

    def measures(self, run: Simulation) -> dict[str, Any]:
        return super().measures(run) | measures.over_the_window(self, run)

    def tallies(self, run: Simulation) -> dict[str, Vector]:
        return {"effort": np.nan_to_num(run.watched), "alive": ~np.isnan(run.watched) * 1.0}

    def tables(self, tallies: Mapping[str, Vector]) -> dict[str, Columns]:
        with np.errstate(invalid="ignore"):
            efforts = tallies["effort"] / tallies["alive"]
        return {"effort": measures.effort_table(self, efforts)}

    def network(self) -> FoodWeb:
        return self.web

    def traits(self) -> Columns:
        return {"prey": self.wiring.diet}

    def portrait(self) -> tuple[dict[str, Any], Columns]:
        wiring, eats = self.wiring, self.wiring.diet > 0
        columns: dict[str, Any] = {"trophic_level": self.web.trophic_levels()}
        for name, words in (("decision", wiring.decision), ("behaviour", self.levers["behaviour"])):
            columns[name] = np.array(
                [str(w) if e else None for w, e in zip(words, eats, strict=True)], object
            )
        for name in [name for name in self.values.keys if name not in (*OF_LINKS, *columns)]:
            users = self.users(name)
            used = np.isfinite(self.levers[name]) & (True if users is None else users)
            columns[name] = np.where(used, self.levers[name], np.nan)
        values = {**wiring.values, "effort": self.levers["effort"]}
        rows = [{name: own[link] for name, own in values.items()} for link in range(self.watched)]
        diets = measures.by_consumer(self, rows)
        columns["resources"] = [diets.get(name, {}) for name in self.roster.species]
        return {"links": len(self.links), "connectance": self.web.connectance}, columns

    def link_table(self) -> Columns:
        prey, eaters = np.array(self.roster.species, object)[self.links.T].tolist()
        values = {**self.wiring.values, "effort": self.levers["effort"]}
        return {"resource": prey, "consumer": eaters, **values}

    def account(self) -> "Account":
        from scenarios.systems.foraging.account import account_of

        return account_of(self)

    def defaults(self) -> dict[str, Table]:
        individuals = dict(self.document.individuals)
        return {"parameters": self.default_parameters(), "individuals": individuals}
