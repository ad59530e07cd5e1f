"""Plants and their animals, with their benefits, their counts and their start."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from ecoduet_core.arrays import Flags, Indices, Vector
from ecoduet_core.errors import InputError
from networks.bipartite import Network
from scenarios.community import Community, Inputs
from scenarios.findings import Columns
from scenarios.language.editing import Table
from scenarios.language.species_values import SpeciesValues
from scenarios.systems.mutualism import keys
from scenarios.systems.mutualism.arrays import Wiring
from scenarios.systems.mutualism.baseline import (
    baseline_document,
)
from scenarios.systems.mutualism.critical_points import Landmarks
from scenarios.systems.mutualism.observed import read_observed, units_for
from scenarios.systems.mutualism.sources import Source, read_source
from scenarios.systems.mutualism.starts import PLACE, named_state, starting_entries

_MODELS_THAT_USE = {
    "self_limitation": ("saturating", "type_ii", "may"),
    "saturation": ("saturating",),
    "carrying_capacity": ("constant_capacity",),
    "handling_time": ("type_ii",),
}
_FROM_VISITS = ("mutualism_strength", "trade_off")
_OF_PREDATORS = ("birth_rate", "death_rate", "carrying_capacity")


class MutualismCommunity(Community):
    """Plants and animals that need each other, and perhaps their predators.

    Args:
        source: The network, if it is not to be read.
        units: Those of another community's observed counts, in place of any of its own.
    """

    document: keys.Document

    def __init__(
        self,
        inputs: Inputs,
        source: Source | None = None,
        units: Vector | None = None,
    ) -> None:
        super().__init__(inputs)
        document, files = self.document, self.files
        source = self.source = source or read_source(document.network, files)
        parameters, self.roster = document.parameters, source.roster
        chosen = "model" in parameters.model_fields_set
        self.equation = parameters.model if chosen else source.model or parameters.model
        self.wiring = Wiring(source, self.equation)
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

    def _baseline(self, units: Vector | None) -> "MutualismCommunity | None":
        if (document := baseline_document(self.document)) is None:
            return None
        if document.initial.observed is None and "depleted" not in self.starts:
            self.notes.append("baseline is ignored: there are no counts and no depleted start.")
            return None
        given = self.document.baseline
        shares_links = given.links is None and given.weighted is None
        try:
            if shares_links:
                return MutualismCommunity(self.inputs(document), self.source, units)
            baseline = MutualismCommunity(self.inputs(document))
            _require_the_same_species(self, baseline)
        except InputError as error:
            raise InputError(f"baseline: {error}") from None
        return baseline

    def positions_in(self, other: "MutualismCommunity") -> Indices:
        """Where each species stands in a community that has them in another order."""
        return np.array([other.roster.position[name] for name in self.roster.species])

    def unused(self, parameter: str) -> str | None:
        if parameter in _FROM_VISITS and self.source.visits is None:
            return f"{parameter} turns visits into benefits, but this network gives its benefits"
        if parameter == "carrying_capacity" and len(self.roster) > self.wiring.mutualists:
            return None
        if self.equation not in _MODELS_THAT_USE.get(parameter, [self.equation]):
            return f"the model {self.equation!r} does not use {parameter}"
        return None

    def users(self, parameter: str) -> Flags:
        is_predator = np.arange(len(self.roster)) >= self.wiring.mutualists
        by_mutualists = self.equation in _MODELS_THAT_USE.get(parameter, [self.equation])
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

    @property
    def steps(self) -> Mapping[str, float]:
        options = self.document.individuals
        daily = options.scheme == "sigmund" and "time_step" not in options.model_fields_set
        step = 1 / 365 if daily else options.time_step
        return {"time_step": step, "step_fraction": options.step_fraction}

    def network(self) -> Network:
        plants, mutualists, names = self.wiring.plants, self.wiring.mutualists, self.roster.species
        weights = np.zeros((plants, mutualists))
        weights[tuple(self.source.pairs.T)] = (
            1 if self.source.visits is None else self.source.visits
        )
        return Network(names[:plants], names[plants:mutualists], weights[:, plants:])

    def traits(self) -> Columns:
        return {"degree": self.wiring.degree}

    def defaults(self) -> dict[str, Table]:
        has_own = self.source.supplied or self.document.initial.observed is not None
        initial: Table = {} if has_own else {"active": self.document.initial.active}
        if "depleted" in self.starts:
            initial["margin"] = self.document.initial.margin
        return {
            "parameters": self.default_parameters() | {"model": self.equation},
            "initial": initial,
            "individuals": self.document.individuals.model_dump() | dict(self.steps),
        }


def _require_the_same_species(
    community: "MutualismCommunity", baseline: "MutualismCommunity"
) -> None:
    """Other links may join them, but the counts and the start are matched by name."""
    ours, theirs = (
        set(zip(own.roster.species, own.roster.groups, strict=True))
        for own in (community, baseline)
    )
    for name, _ in sorted(ours ^ theirs):
        raise InputError(f"its links must join the same species as the network; {name!r} differs.")


def starting_state(community: "MutualismCommunity", compiled: bool = True) -> Vector:
    """The entries as numbers."""
    document, entries = community.document, community.starts
    state = community.roster.draw(entries, document.seed, PLACE)
    for word in ("vital_maximum", "depleted"):
        if chosen := [species for species, entry in enumerate(entries) if entry == word]:
            is_pinned = word == "depleted" or document.initial.observed is not None
            origin = (community.baseline or community) if is_pinned else community
            landmarks = origin.landmarks
            if not compiled:
                landmarks = Landmarks(landmarks.web, origin.roster, compiled=False)
            named = named_state(word, document.initial.margin, landmarks)
            state[chosen] = named[community.positions_in(origin)[chosen]]
    state.flags.writeable = False
    return state
