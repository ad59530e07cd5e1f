"""Mutualism, wired to its equations and its behaviours."""

from collections.abc import Collection, Iterable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from meanfield.arrays import Flags, Indices, Vector
from meanfield.mutualism.rates import growth, is_doomed
from meanfield.simulation import Conditions, Moment, Simulation
from meanfield.solvers.growth import Equations, Growth
from networks.bipartite import Network
from networks.errors import InputError
from scenarios.language.baseline import HasBaseline
from scenarios.language.community import Levers
from scenarios.language.editing import Table
from scenarios.language.files import Files
from scenarios.language.species_values import SpeciesValues
from scenarios.systems.mutualism import analyses, caveats, keys, stress
from scenarios.systems.mutualism.baseline import (
    baseline_document,
    pinned_keys,
    require_the_same_species,
    unvaried_values,
)
from scenarios.systems.mutualism.decline import decline_in, decline_press
from scenarios.systems.mutualism.landmarks import Landmarks
from scenarios.systems.mutualism.observed import read_observed, units_for
from scenarios.systems.mutualism.perturbations import MUTUALISM_KINDS
from scenarios.systems.mutualism.plane import phase_plane
from scenarios.systems.mutualism.sources import Source, read_source
from scenarios.systems.mutualism.starts import starting_entries, starting_state
from scenarios.systems.mutualism.wiring import Wiring, in_units
from scenarios.systems.system import Columns, Mechanism, Now, Risk, System, has_range

if TYPE_CHECKING:
    from abm.engine.cast import Cast
    from scenarios.systems.account import Account

_MODELS_THAT_USE = {
    "self_limitation": ("saturating", "type_ii", "may"),
    "saturation": ("saturating",),
    "carrying_capacity": ("constant_capacity",),
    "handling_time": ("type_ii",),
}
_FROM_VISITS = ("mutualism_strength", "trade_off")
_OF_PREDATORS = ("birth_rate", "death_rate", "carrying_capacity")


class Mutualism(System, HasBaseline):
    """Plants and animals that need each other, and perhaps their predators.

    Args:
        source: The network, if it is not to be read.
        units: Those of another community's observed counts, in place of any of its own.
    """

    name, time_unit = "mutualism", "year"
    document_type, perturbation_kinds, analyses = keys.Document, MUTUALISM_KINDS, analyses.ANALYSES
    placeholders = (
        *("birth_rate", "death_rate", "self_limitation"),
        *("saturation", "carrying_capacity", "handling_time", "mutualism_strength"),
    )
    risks = (Risk("collapse", "collapsed", "collapses"),)
    leading = (
        *("parameters.death_rate.animals", "parameters.death_rate.plants"),
        "parameters.benefit_multiplier",
    )

    document: keys.Document

    def __init__(
        self,
        document: keys.Document,
        files: Files,
        source: Source | None = None,
        units: Vector | None = None,
    ) -> None:
        super().__init__(document, files)
        source = self.source = source or read_source(document.network, files)
        parameters, self.roster = document.parameters, source.roster
        chosen = "model" in parameters.model_fields_set
        self.model = parameters.model if chosen else source.model or parameters.model
        self.wiring = Wiring(source, self.model)
        self.links = np.vstack([source.pairs, source.attacks])
        self.notes += source.notes
        values = self.values = SpeciesValues(document, self.roster, source.supplied)
        self.notes += values.add_table(document.network.species_table(files), source.dropped)
        self.levers = {name: values.resolve(name) for name in values.keys} | {
            "trade_off": parameters.trade_off,
            "extinction_threshold": parameters.extinction_threshold,
            "link_open": np.ones(len(self.links)),
            "flowering": np.ones((self.wiring.plants, 2)),
            "unit": np.ones(len(self.roster)),
        }
        observed, notes = read_observed(document, source, files)
        self.notes += notes
        self.starts = starting_entries(document, source, observed)
        self.baseline = self._baseline(units)
        """The community before a change, if its counts or its depleted start are used."""
        if units is None and self.baseline is not None:
            units = self.baseline.levers["unit"][self.positions_in(self.baseline)]
        elif units is None and document.initial.observed is not None:
            web = self.wiring.without_predators(self.wiring.web(self.levers))
            units = units_for(observed, Landmarks(web, self.roster), self.roster.species)
        if units is not None:
            self.levers["unit"] = units
        self.refuse_dormant_start()
        self.notes += self.idle_values()
        self._check_options()

    def _baseline(self, units: Vector | None) -> "Mutualism | None":
        if (document := baseline_document(self.document)) is None:
            return None
        if document.initial.observed is None and "depleted" not in self.starts:
            self.notes.append("baseline is ignored: there are no counts and no depleted start.")
            return None
        given = self.document.baseline
        shares_links = given.links is None and given.weighted is None
        try:
            if shares_links:
                return Mutualism(document, self.files, self.source, units)
            baseline = Mutualism(document, self.files)
            require_the_same_species(self, baseline)
        except InputError as error:
            raise InputError(f"baseline: {error}") from None
        return baseline

    def positions_in(self, other: "Mutualism") -> Indices:
        """Where each species stands in a community that has them in another order."""
        return np.array([other.roster.position[name] for name in self.roster.species])

    def baseline_for(self, written: Table, changes: Table, varied: Collection[str]) -> Table:
        return unvaried_values(written, changes, varied)

    def question(self) -> Table:
        return {"perturbation": [decline_press(self.landmarks)]}

    def unused(self, parameter: str) -> str | None:
        if parameter in _FROM_VISITS and self.source.visits is None:
            return f"{parameter} turns visits into benefits, but this network gives its benefits"
        if parameter == "carrying_capacity" and len(self.roster) > self.wiring.mutualists:
            return None
        if self.model not in _MODELS_THAT_USE.get(parameter, [self.model]):
            return f"the model {self.model!r} does not use {parameter}"
        return None

    def users(self, parameter: str) -> Flags:
        is_predator = np.arange(len(self.roster)) >= self.wiring.mutualists
        by_mutualists = self.model in _MODELS_THAT_USE.get(parameter, [self.model])
        by_predators = parameter in _OF_PREDATORS or parameter not in self.values.keys
        return np.where(is_predator, by_predators, by_mutualists)

    def _check_options(self) -> None:
        for name in self.document.parameters.declared():
            if self.values.is_given(name) and (reason := self.unused(name)):
                if name in _FROM_VISITS:
                    raise InputError(f"parameters.{name}: {reason}. Use benefit_multiplier.")
                self.notes.append(f"parameters.{name} is ignored: {reason}.")
        individuals = self.document.individuals
        if individuals.visits and individuals.scheme != "birth_death":
            raise InputError(
                f"individuals.visits needs the scheme 'birth_death', not {individuals.scheme!r}."
            )

    @cached_property
    def landmarks(self) -> Landmarks:
        """The vital maximum, the watershed and the collapse level."""
        return Landmarks(self.wiring.without_predators(self.unperturbed.tables), self.roster)

    @cached_property
    def initial(self) -> Vector:
        return starting_state(self)

    def conditions(self, levers: Levers) -> Conditions:
        return Conditions(self.wiring.web(levers), levers["extinction_threshold"])

    def mean_field(self, times: Vector, moments: Iterable[Moment]) -> Simulation:
        return Growth(Equations(growth), self.unperturbed, times, self.initial, moments)

    @property
    def steps(self) -> Mapping[str, float]:
        options = self.document.individuals
        daily = options.scheme == "sigmund" and "time_step" not in options.model_fields_set
        step = 1 / 365 if daily else options.time_step
        return {"time_step": step, "step_fraction": options.step_fraction}

    def cast(self) -> "Cast":
        from abm.engine.cast import Cast
        from abm.mutualism import SCHEMES, Meadow, Organism, Partner, Species, Visitor

        options, groups, opposite = (
            self.document.individuals,
            self.roster.groups,
            self.wiring.opposite(),
        )
        roles = {"plants": Partner, "animals": Visitor} if options.visits else {}
        meadow = Meadow(
            scheme=SCHEMES.index(options.scheme),
            visiting=options.visits,
            visits_per_birth=options.visits_per_birth,
            abundances=np.zeros(len(groups)),
            opposite=opposite,
            visits=np.zeros(len(opposite)),
        )
        animals_first = sorted(range(len(groups)), key=lambda kind: groups[kind] != "animals")
        return Cast(
            [roles.get(group, Organism) for group in groups],
            [Species(scale) for scale in self.scales.tolist()],
            self.steps["time_step"],
            options.step_fraction,
            meadow,
            order=animals_first if options.visits else None,
        )

    def measures(self, run: Simulation) -> dict[str, Any]:
        final, visits = run.records[-1], self.tallies(run).get("visits")
        plants, animals = (
            slice(self.wiring.plants),
            slice(self.wiring.plants, self.wiring.mutualists),
        )
        return super().measures(run) | {
            "plant_persistence": self.persistence(run, plants),
            "animal_persistence": self.persistence(run, animals),
            "plant_abundance": float(final[plants].sum()),
            "animal_abundance": float(final[animals].sum()),
            "collapsed": int(is_doomed(self.unperturbed.tables, final)),
            "visits": None if visits is None else float(visits.sum() / self.scales[0]),
        }

    def tallies(self, run: Simulation) -> dict[str, Vector]:
        if isinstance(run, Growth) or not self.document.individuals.visits:
            return {}
        made: Vector = run.world.habitat.visits  # type: ignore[attr-defined]
        return {"visits": made[self.wiring.entries[:, 1]]}

    def tables(self, tallies: Mapping[str, Vector]) -> dict[str, Columns]:
        if not tallies:
            return {}
        plants, mutualists, names = self.wiring.plants, self.wiring.mutualists, self.roster.species
        matrix = np.zeros((plants, mutualists))
        matrix[tuple(self.source.pairs.T)] = tallies["visits"]
        corner = "plant \\ animal"  # tells the reader which side is which
        by_animal = {names[animal]: matrix[:, animal] for animal in range(plants, mutualists)}
        return {"visits_matrix": {corner: names[:plants], **by_animal}}

    def scene(self, now: Now) -> dict[str, Any]:
        if not now.kept:
            now.kept.update(phase_plane(self, now.levers, now.baton))
        return dict(now.kept)

    def network(self) -> Network:
        plants, mutualists, names = self.wiring.plants, self.wiring.mutualists, self.roster.species
        weights = np.zeros((plants, mutualists))
        weights[tuple(self.source.pairs.T)] = (
            1 if self.source.visits is None else self.source.visits
        )
        return Network(names[:plants], names[plants:mutualists], weights[:, plants:])

    def traits(self) -> Columns:
        return {"degree": self.wiring.degree}

    def portrait(self) -> tuple[dict[str, Any], Columns]:
        names, pairs = self.roster.species, self.source.pairs
        received: list[dict[str, float]] = [{} for _ in names]
        for (plant, animal), both in zip(pairs, self.wiring.benefits(self.levers), strict=True):
            received[plant][names[animal]], received[animal][names[plant]] = both.tolist()
        levers = in_units(self.levers)
        columns = {
            name: np.where(self.users(name) & (not self.unused(name)), levers[name], np.nan)
            for name in self.values.keys
        }
        return {"model": self.model}, {**self.traits(), **columns, "benefit": received}

    def mechanisms(self) -> list[Mechanism]:
        options = self.document.individuals
        if options.scheme == "sigmund":
            off = {
                "individuals.scheme": "net_rate",
                "individuals.time_step": self.steps["time_step"],
            }
            words = "the scheme 'sigmund', which slows all change"
            return [Mechanism("individuals.scheme", off, words)]
        if options.visits:
            words = "visits between individuals, by which partners share their luck"
            return [Mechanism("individuals.visits", {"individuals.visits": False}, words)]
        return []

    def usual_stress(self, given: dict[str, Any]) -> dict[str, Any]:
        return stress.usual_stress(self, given)

    @property
    def has_rest(self) -> bool:
        return len(self.roster) == self.wiring.mutualists and self.landmarks.is_bounded

    def rest(self, conditions: Conditions, start: Vector | None) -> Vector:
        return stress.rest(self, conditions, start)

    def is_in_doubt(self, start_too: bool = True) -> bool:
        if self.document.analysis.resample_visits:
            stress.require_counts(self.source)
            return True
        counts = start_too and has_range(self.document.initial.observed)
        return counts or super().is_in_doubt(start_too)

    def redrawn(self, number: int) -> "Mutualism | None":
        # Here the seed draws nothing but ranges, which include those of the counts.
        document = self.document.model_copy(update={"seed": self.seed_of_draw(number)})
        source = self.source
        if document.analysis.resample_visits:
            source = stress.resampled(source, document.seed)
        try:
            return Mutualism(document, self.files, source)
        except InputError:
            if document.initial.observed is None:
                raise
            return None  # under this draw, the counts can be no equilibrium

    def weaker_and_stronger(self) -> list[System]:
        return [self._stronger(0.5), self._stronger(2.0)] if self.has_illustrative_caveat else []

    def _stronger(self, factor: float) -> "Mutualism":
        strength = {"mutualism_strength": factor * float(self.levers["mutualism_strength"][0])}
        parameters = self.document.parameters.model_copy(update=strength)
        document = self.document.model_copy(update={"parameters": parameters})
        return Mutualism(document, self.files, self.source, self.levers["unit"])

    @property
    def has_illustrative_caveat(self) -> bool:
        strength = keys.Parameters.model_fields["mutualism_strength"].default
        unfitted = bool((self.levers["mutualism_strength"] == strength).all())
        return unfitted and self.source.visits is not None

    def facts(self) -> dict[str, Any]:
        tested = decline_in(self.timeline.perturbations) and self.landmarks.is_bounded
        return {"collapse_level": self.landmarks.collapse_level} if tested else {}

    def caveats(self, engine: str | None) -> list[str]:
        said, illustrative = [], self.has_illustrative_caveat
        if engine is not None and (level := self.facts().get("collapse_level")):
            addition = decline_in(self.timeline.perturbations) or 0.0
            said.append(caveats.decline_test(addition, level, illustrative))
        elif illustrative:
            said.append(caveats.ILLUSTRATIVE)
        pinned = pinned_keys(self.document.baseline)
        if self.document.initial.observed is not None:
            said.append(caveats.counts(pinned))
        elif "depleted" in self.starts:
            said.append(caveats.depleted(pinned))
        if engine not in (None, "meanfield"):
            said += caveats.OF_SCHEMES[self.document.individuals.scheme]
        return said

    def account(self) -> "Account":
        from scenarios.systems.mutualism.account import account_of

        return account_of(self)

    def defaults(self) -> dict[str, Table]:
        has_own = self.source.supplied or self.document.initial.observed is not None
        initial: Table = {} if has_own else {"active": self.document.initial.active}
        if "depleted" in self.starts:
            initial["margin"] = self.document.initial.margin
        return {
            "parameters": self.default_parameters() | {"model": self.model},
            "initial": initial,
            "individuals": self.document.individuals.model_dump() | dict(self.steps),
        }
