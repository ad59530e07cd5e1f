"""Dormancy, wired to its equations and its behaviours."""

from collections.abc import Collection, Iterable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from meanfield.arrays import Flags, Vector
from meanfield.dormancy.integration import LakeIntegration
from meanfield.dormancy.rates import YEAR
from meanfield.simulation import Conditions, Moment, Simulation
from networks.errors import InputError, listing
from networks.food_web import FoodWeb
from scenarios.language.baseline import HasBaseline
from scenarios.language.community import Levers, Population
from scenarios.language.editing import Table, key_parts
from scenarios.language.files import Files
from scenarios.language.keys import PerSpecies, Quantity
from scenarios.language.perturbations import Introduce
from scenarios.language.species_values import SpeciesValues
from scenarios.language.streams import stream
from scenarios.systems.dormancy import analyses, caveats, keys, measures
from scenarios.systems.dormancy.allometry import Allometry, categories
from scenarios.systems.dormancy.lineages import Lineages
from scenarios.systems.dormancy.wiring import OF_BANKS, Wiring
from scenarios.systems.food_webs import Source, read_source, refuse_unfed
from scenarios.systems.system import Columns, Now, System

if TYPE_CHECKING:
    from abm.engine.cast import Cast
    from scenarios.systems.account import Account

_CUES = ("induction_cue", "termination_cue")
_OF_DORMANCY = (*OF_BANKS, *_CUES, "cue_steepness", "cohort_width")
_OF_PRODUCERS = ("carrying_capacity", "producer_winter_factor")
_OF_CONSUMERS = ("max_consumption", "half_saturation", "interference", "consumer_winter_factor")
_SHARES = ("egg_efficiency", "hatching_success")
_SPREAD = (
    *("growth_rate", "carrying_capacity", "metabolic_rate", "max_consumption", "half_saturation"),
    *(*_SHARES, "hatching_rate", "egg_death_rate", "cue_threshold"),
)
_CUES_THAT_USE = {
    "spring_start": ["season"],
    "induction_delay": ["season"],
    "cue_threshold": ["crowding", "predators", "food"],
}
_YEARS_OF_FLOW = 5


class Dormancy(System, HasBaseline):
    """A food web whose species may outlast winter as resting eggs.

    Args:
        source: The food web, if it has been read or drawn already.
    """

    name, time_unit, abundance_label = "dormancy", "week", "Biomass (µg C/L)"
    document_type, analyses, step_order = keys.Document, analyses.ANALYSES, 2
    placeholders = (
        *("reference_growth_rate", "carrying_capacity", "half_saturation", *_SHARES),
        *("hatching_rate", "egg_death_rate", "latency", "viability"),
    )
    briefest_trough = 0.5
    leading = (
        *("parameters.winter_severity", "parameters.carrying_capacity.producers"),
        *("parameters.hatching_rate", "parameters.investment"),
    )

    document: keys.Document

    def __init__(self, document: keys.Document, files: Files, source: Source | None = None) -> None:
        super().__init__(document, files)
        source = self.source = source or read_source(document.network, files, document.seed)
        self.web, self.links, self.roster = source.web, source.web.links, source.roster()
        if starved := [repr(name) for name in self.web.cut_off]:
            raise InputError(
                f"network: no food chain leads from a producer to {listing(starved, len(starved))}"
                ". Add the missing links, or take these species out."
            )
        values = self.values = SpeciesValues(document, self.roster, {})
        self.notes += source.notes
        self.notes += values.add_table(source.species_table)
        self.roster.add_categories(categories(self.web, values))
        refuse_unfed(document.network, self.web, _own_categories(document, self.web, values))
        has_masses = any(mass is not None for mass in values.given("body_mass"))
        if has_masses and not values.is_given("reference_growth_rate"):
            clock = {"reference_growth_rate": keys.REAL_CLOCK}
            parameters = document.parameters.model_copy(update=clock)
            document = self.document = document.model_copy(update={"parameters": parameters})
        self.allometry = Allometry(
            self.web, document.parameters, values, document.seed, self._baseline()
        )
        self.lineages = Lineages(document, self.roster)
        self.populations = [Population(species, "active") for species in range(len(self.roster))]
        self.populations += [
            Population(species, "dormant")
            for species in np.flatnonzero(self.lineages.dormant).tolist()
        ]
        self.cues = {name: values.words(name) for name in _CUES}
        self.wiring = Wiring(document, self.web, self.lineages, self.cues)
        self.levers = self._levers()
        self._initial, self.egg_ages = self._start()
        self._remark()

    def _baseline(self) -> SpeciesValues | None:
        document = self.document
        if (masses := document.baseline.body_mass) is None:
            return None
        self.roster.look_up(masses, "baseline.body_mass")  # for its names
        parameters = document.parameters.model_copy(update={"body_mass": masses})
        values = SpeciesValues(
            document.model_copy(update={"parameters": parameters}), self.roster, {}
        )
        values.add_table(self.source.species_table)
        return values

    def baseline_for(self, written: Table, changes: Table, varied: Collection[str]) -> Table:
        """Rates follow masses relative to a producer's, so a change to that one would be lost."""
        is_varied = any(key_parts(key)[:2] == ["parameters", "body_mass"] for key in varied)
        is_another_web = any(key_parts(key)[0] == "network" for key in changes)
        if not (is_varied and self.allometry.measured) or is_another_web:
            return {}
        return {"body_mass": written.get("parameters", {}).get("body_mass", {})}

    def _levers(self) -> Levers:
        parameters, variation = self.document.parameters, self.document.variation
        levers: Levers = {"link_open": np.ones(len(self.links))}
        for name, key in parameters.declared().items():
            if isinstance(key, PerSpecies):
                levers[name] = self.values.resolve(name)
            elif isinstance(key, Quantity):
                levers[name] = getattr(parameters, name)
        levers |= self.allometry.rates | {"body_mass": self.allometry.masses}
        for name in _SPREAD:
            spread = levers[name] * self._spread(parameters.spread, "parameters", name)
            levers[name] = np.minimum(spread, 1) if name in _SHARES else spread
        if variation is not None:
            by_clone = np.array(variation.values)[:, None]
            levers[variation.trait] = np.where(
                self.lineages.varying, by_clone, levers[variation.trait]
            )
        return levers

    def _spread(self, width: float, section: str, name: str) -> Vector:
        """A factor for each species, uniform in 1 ± width."""
        if width >= 1:
            raise InputError(f"{section}.spread must be below 1, not {width:g}.")
        factors = np.ones(len(self.roster))
        if width:
            rng = stream(self.document.seed, f"spread of {name}")
            factors[self.roster.alphabetical] = rng.uniform(1 - width, 1 + width, len(factors))
        return factors

    def _start(self) -> tuple[Vector, Vector]:
        """Each population's biomass, and each bank's age."""
        given, roster, dormant = self.document.initial, self.roster, self.lineages.dormant
        found = {
            name: self.starting(name, keys.Initial.model_fields[name].default)
            for name in ("active", "dormant", "egg_age")
        }
        for name, entry in given.dormant.items() if isinstance(given.dormant, dict) else ():
            if name in roster.position and not dormant[roster.position[name]] and np.any(entry):
                raise InputError(
                    f"initial.dormant: {name!r} has no eggs; add it to parameters.dormant_species."
                )
        active, eggs = (
            found[stage] * self._spread(given.spread, "initial", stage)
            for stage in ("active", "dormant")
        )
        return np.append(active, eggs[dormant]), self.wiring.by_bank(found["egg_age"])

    def _remark(self) -> None:
        document, web = self.document, self.unperturbed.tables
        banks = self.lineages.species[: self.lineages.banks]
        if len(expired := np.unique(banks[self.egg_ages >= web.latency + web.viability])):
            names = listing([repr(self.roster.species[species]) for species in expired])
            self.notes.append(
                f"initial.egg_age is past latency + viability for {names}: those eggs die at once."
            )
        given = [name for name in _OF_DORMANCY if self.values.is_given(name)]
        if given and (reason := self.unused(given[0])):
            self.notes.append(f"parameters: {listing(given)} can do nothing: {reason}.")
        self.notes += self.idle_values()
        if (variation := document.variation) and variation.trait in _CUES_THAT_USE:
            cues = np.array(list(self.cues.values()))[:, self.lineages.varying]
            cues = cues[:1] if variation.trait == "induction_delay" else cues
            if not np.isin(cues, _CUES_THAT_USE[variation.trait]).any():
                self.notes.append(f"variation: under these cues {variation.trait} does nothing.")
        if self.flows_from >= document.duration:
            self.notes.append("analysis.transient is not before the end, so no flow is measured.")

    def read_files(self, analysis: str) -> None:
        if analysis == "statistics":
            analyses.runs_of(self)

    def unused(self, parameter: str) -> str | None:
        if parameter in _OF_DORMANCY and not self.lineages.banks:
            return "no species is dormant (see parameters.dormant_species)"
        return None

    def users(self, parameter: str) -> Flags | None:
        if parameter in _OF_DORMANCY:
            return self.lineages.dormant
        if parameter in (*_OF_PRODUCERS, "growth_rate"):
            return self.web.producers
        return ~self.web.producers if parameter in _OF_CONSUMERS else None

    def follow_press(self, parameter: str, before: Any, levers: Levers) -> None:
        if parameter == "reference_growth_rate" and before > 0:
            for name in ("growth_rate", "metabolic_rate"):
                pace = np.where(self.allometry.derived[name], levers[parameter] / before, 1)
                levers[name] = levers[name] * pace

    @property
    def initial(self) -> Vector:
        return self._initial

    @cached_property
    def scales(self) -> Vector:
        options = self.document.individuals
        return np.asarray(
            options.scale / self.allometry.masses[self.owners] ** options.mass_exponent
        )

    @property
    def flows_from(self) -> float:
        """When the measuring of flows begins."""
        given, duration = self.document.analysis.transient, self.document.duration
        return max(0.0, duration - _YEARS_OF_FLOW * YEAR) if given is None else given

    def conditions(self, levers: Levers) -> Conditions:
        return Conditions(self.wiring.web(levers), levers["extinction_threshold"])

    def mean_field(self, times: Vector, moments: Iterable[Moment]) -> Simulation:
        start = self.initial, moments, self.egg_ages
        width = self.document.parameters.cohort_width
        return LakeIntegration(self.unperturbed, times, *start, self.flows_from, width)

    def cast(self) -> "Cast":
        from abm.dormancy.casting import cast

        web, duration = self.unperturbed.tables, self.document.duration
        arrivals = [one for one in self.timeline.perturbations if isinstance(one, Introduce)]
        most = sum(len(one.due(duration, "")) for one in arrivals if one.stage == "dormant")
        return cast(web, self.scales, self.egg_ages, duration, self.flows_from, most, **self.steps)

    def measures(self, run: Simulation) -> dict[str, Any]:
        wakeful, consumers = (
            np.flatnonzero(~self.lineages.dormant),
            self.roster.members("consumers"),
        )
        found = super().measures(run) | {
            "persistence_without_dormancy": self.persistence(run, wakeful),
            "consumer_persistence": self.persistence(run, consumers),
            **measures.flow_measures(self, run),
        }
        if self.document.variation is not None:
            found["clone_shares"] = measures.clone_shares(self, run)
        return found

    def tallies(self, run: Simulation) -> dict[str, Vector]:
        return {"bank": measures.bank_by_age(self, run)} if self.lineages.banks else {}

    def tables(self, tallies: Mapping[str, Vector]) -> dict[str, Columns]:
        if not tallies:
            return {}
        edges, (latent, ready) = measures.age_classes(self), tallies["bank"]
        names = np.array(self.roster.species, object)[self.lineages.dormant]
        bank = {
            "species": np.repeat(names, len(edges) - 1).tolist(),
            "age_from": np.tile(edges[:-1], len(names)),
            "age_to": np.tile(edges[1:], len(names)),
        }
        return {"bank": bank | {"latent": latent.ravel(), "ready": ready.ravel()}}

    def scene(self, now: Now) -> dict[str, Any]:
        return measures.banks_now(self, now) if self.lineages.banks else {}

    def network(self) -> FoodWeb:
        return self.web

    def traits(self) -> Columns:
        return {"body_mass": self.allometry.masses, "dormant": self.lineages.dormant}

    def portrait(self) -> tuple[dict[str, Any], Columns]:
        producers, dormant = self.web.producers, self.lineages.dormant
        columns: dict[str, Any] = {
            "dormant": dormant,
            "trophic_position": self.web.trophic_positions,
            "trophic_level": self.web.trophic_levels(),
            **{name: self.levers[name] for name in ("body_mass", "growth_rate", "metabolic_rate")},
            **self.web.centralities(),
            "producer": producers,
            "category": np.array(self.allometry.categories, object),
        }
        for name in [name for name in self.values.keys if name not in columns]:
            used = True if (users := self.users(name)) is None else users
            if name in _CUES:
                columns[name] = np.where(used, np.array(self.cues[name], object), None)  # type: ignore[call-overload]
            else:
                values = np.atleast_2d(self.levers[name])
                columns[name] = np.where(used & (values == values[0]).all(0), values[0], np.nan)
        overall = {
            "links": len(self.links),
            "connectance": self.web.connectance,
            "ratios": analyses.ratios(columns, dormant),
        }
        return overall, columns

    def link_table(self) -> Columns:
        return self.source.link_table()

    def caveats(self, engine: str | None) -> list[str]:
        said, options = [], self.document.individuals
        if self.allometry.measured and self.allometry.derived["growth_rate"].any():
            said += caveats.clock(self.document.parameters.reference_growth_rate)
        if engine not in (None, "meanfield"):
            from abm.dormancy.casting import cohort_width

            web, banks = self.unperturbed.tables, self.lineages.banks
            width = cohort_width(web, options.time_step) if banks else None
            said.append(caveats.coarsening(1 / self.scales, options.mass_exponent, width))
        return said

    def account(self) -> "Account":
        from scenarios.systems.dormancy.account import account_of

        return account_of(self, _SPREAD)

    def defaults(self) -> dict[str, Table]:
        document, parameters = self.document, self.default_parameters()
        parameters.pop("category", None)  # written out, it would be the producers' too
        return {
            "parameters": parameters,
            "initial": dict(document.initial),
            "individuals": dict(document.individuals),
        }


def _own_categories(
    document: keys.Document, web: FoodWeb, values: SpeciesValues
) -> dict[str, str | None]:
    """By species. A category that is given for all at once is meant for the consumers."""
    given = document.parameters.category
    named = given if isinstance(given, dict) else {}
    is_for_all = "all" in named or (
        not named and "category" in document.parameters.model_fields_set
    )
    return {
        name: None if word is None or (is_for_all and name not in named) else str(word)
        for name, word in zip(web.species, values.given("category"), strict=True)
    }
