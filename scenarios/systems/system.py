"""The one seam between a kind of community and all that plays, compares or draws it."""

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self, TypeAlias

import numpy as np

from meanfield.arrays import Flags, Indices, Vector
from meanfield.simulation import Conditions, Moment, Simulation
from networks.bipartite import Network
from networks.errors import InputError, listing
from networks.food_web import FoodWeb
from scenarios.language.community import Community, Levers, Population
from scenarios.language.document import Document
from scenarios.language.editing import Table
from scenarios.language.files import Files
from scenarios.language.keys import BySpecies, File, Section
from scenarios.language.kinds import KINDS
from scenarios.language.perturbations import Course, Perturbation
from scenarios.language.species_values import SpeciesValues
from scenarios.language.streams import stream
from scenarios.language.timeline import Timeline, read_perturbation
from scenarios.systems.casting import Behaviour, recast
from scenarios.threads import Baton

if TYPE_CHECKING:
    from abm.engine.cast import Cast
    from scenarios.systems.account import Account

Columns: TypeAlias = Mapping[str, Any]
"""A table, as a sequence of values for each heading."""


def rows_to_columns(rows: Sequence[Mapping[str, Any]], headings: Sequence[str]) -> dict[str, Any]:
    """A table from its rows, of which there may be none."""
    return {heading: [row[heading] for row in rows] for heading in headings}


@dataclass(frozen=True)
class Findings:
    """What an analysis found: as JSON, in words, and as tables, of which the first is the main."""

    summary: dict[str, Any]
    conclusion: str
    tables: Mapping[str, Any] = field(default_factory=dict)
    """Each is anything that pandas makes a table of."""
    notes: Sequence[str] = ()
    caveats: list[str] | None = None
    """In place of the community's, if the analysis is of other communities."""


class Mechanism(NamedTuple):
    """An option, now turned on, that may make individuals differ from the mean field."""

    key: str
    off: Mapping[str, Any]
    """The overrides that turn it off, and leave the mean field as it is."""
    words: str


class Risk(NamedTuple):
    """A fate of the whole community, which one of the measures marks with 1."""

    name: str
    measure: str
    verb: str


class Now(NamedTuple):
    """A live run, paused at one of its records."""

    time: float
    individuals: Simulation
    replicate: int
    levers: Levers
    """The parameters in force."""
    kept: dict[str, Any]
    """A place for slow work that depends only on those. It is emptied after they change."""
    baton: Baton


class System(Community, ABC):
    """A kind of community, whose instances are the communities of particular scenarios.

    A subclass's `__init__` sets `values` and the attributes of `Community`, and refuses
    what cannot work.
    """

    name: ClassVar[str]
    time_unit: ClassVar[str]
    """Such as `year`; or `time`, if the unit is the user's own."""
    abundance_label: ClassVar[str] = "Abundance"
    file_key: ClassVar[str] = "file"
    """The key of `[network]` for a file that comes with no scenario."""
    document_type: ClassVar[type[Document]]
    perturbation_kinds: ClassVar[Mapping[str, type[Perturbation]]] = KINDS
    analyses: ClassVar[Mapping[str, Callable[[Any], Findings]]] = {}
    risks: ClassVar[Sequence[Risk]] = ()
    step_order: ClassVar[int] = 1
    """The power of the time step with which its error falls; 0 for a map, which has none."""
    briefest_trough: ClassVar[float] = math.inf
    """How often the mean field must be read, if seasons bring its populations low."""
    placeholders: ClassVar[Sequence[str]] = ()
    """The parameters whose defaults only stand in for measurements."""
    leading: ClassVar[Sequence[str]] = ()
    """The few keys to put in front of a user, as `section.key` or `section.key.species`."""
    behaviours: ClassVar[Mapping[str, type[Any]]] = {}
    """For a user's subclass: their classes, by the species or group that each plays."""
    substitutes: Sequence[Behaviour] = ()
    """The same, from one scenario's `with_behaviour`."""
    values: SpeciesValues

    def __init__(self, document: Document, files: Files) -> None:
        self.document, self.files = document, files
        self.notes: list[str] = []
        """Warnings about the scenario: what was repaired, assumed or ignored."""

    @classmethod
    def file_keys(cls) -> list[tuple[str, str]]:
        """The sections and keys that name files."""
        return [
            (section, key)
            for section, field in cls.document_type.model_fields.items()
            if isinstance(field.default, Section)
            for key, declared in field.default.declared().items()
            if isinstance(declared, File)
        ]

    def read_files(self, analysis: str) -> None:
        """Read those that only this analysis needs, so that a sweep of it can save their cells."""

    def question(self) -> Table:
        """The dotted keys to add for a network file that comes with no scenario."""
        return {}

    @cached_property
    def populations(self) -> Sequence[Population]:  # type: ignore[override]
        """One for each species, unless the system sets others."""
        return [Population(species, "active") for species in range(len(self.roster))]

    @property
    @abstractmethod
    def initial(self) -> Vector:
        """Each population's abundance at time 0."""

    @abstractmethod
    def conditions(self, levers: Levers) -> Conditions:
        """The tables that equations and behaviours read, as read-only arrays."""

    @abstractmethod
    def mean_field(self, times: Vector, moments: Iterable[Moment]) -> Simulation:
        """A fresh run of the equations."""

    @abstractmethod
    def cast(self) -> "Cast":
        """The individuals, as the system itself has them."""

    def recast(self, cast: "Cast") -> "Cast":
        """The same, with the user's behaviours in their places."""
        own = [Behaviour(cls, species) for species, cls in self.behaviours.items()]
        cast = recast(self, cast, own, f"{type(self).__name__}.behaviours")
        return recast(self, cast, self.substitutes, "with_behaviour")

    @property
    def steps(self) -> Mapping[str, float]:
        """The values of `time_step` and of any other key of `[individuals]` that limits it."""
        given = dict(self.document.individuals)
        return {name: given[name] for name in ("time_step", "step_fraction") if name in given}

    @property
    def usual_step(self) -> float:
        """About how long the individuals' steps are, at most."""
        return self.steps["time_step"]

    @property
    def watched(self) -> int:
        """How many values a run records beside its populations."""
        return 0

    def require_playable(self) -> None:
        """Refuse a run, if the scenario has only what some analysis needs."""

    def measures(self, run: Simulation) -> dict[str, Any]:
        """The measures of a finished run."""
        return {
            "persistence": self.persistence(run),
            "extinction_threshold": self.levers["extinction_threshold"],
        }

    def is_share(self, measure: str) -> bool:
        """Whether a measure, by its dotted name, can only lie between 0 and 1."""
        return "persistence" in measure.split(".")[0] or measure in (r.measure for r in self.risks)

    def tallies(self, run: Simulation) -> dict[str, Vector]:
        """Counts kept during a finished run, to be averaged and handed to `tables`."""
        return {}

    def tables(self, tallies: Mapping[str, Vector]) -> dict[str, Columns]:
        """Further tables of a run, made from the mean tallies."""
        return {}

    def snapshot(self, run: Simulation) -> dict[str, Columns]:
        """Further tables, from the end of the first replicate alone."""
        return {}

    def scene(self, now: Now) -> dict[str, Any]:
        """What a live view needs beside the records. It must neither alter nor keep the run."""
        return {}

    def network(self) -> Network | FoodWeb | None:
        """Its links, if the `network` commands can measure them."""
        return None

    def governed(self, parameter: str) -> Flags | None:
        """The species whose rates follow this key; None if all do."""
        return self.users(parameter)

    def traits(self) -> Columns:
        """What to show beside each species' fate. Risks are drawn against the first."""
        return {}

    def portrait(self) -> tuple[dict[str, Any], Columns]:
        """For the `community` analysis: facts about the whole, and values by species."""
        return {}, {}

    def link_table(self) -> Columns:
        """For the same analysis: a row for each link."""
        return {}

    def mechanisms(self) -> list[Mechanism]:
        """The options that `compare` should try turning off."""
        return []

    def usual_stress(self, given: dict[str, Any]) -> dict[str, Any]:
        """The options of `tipping` that say what to press, with any defaults filled in."""
        return given

    @property
    def has_rest(self) -> bool:
        """Whether `rest` gives the outcome of a lasting stress, so that no run is needed."""
        return False

    def rest(self, conditions: Conditions, start: Vector | None) -> Vector:
        """Where the mean field ends up: from plenty, or else from this start."""
        raise NotImplementedError

    def with_keys(self, **keys: Any) -> Self:
        """The same community with another `duration`, `perturbation` or `individuals`."""
        other = copy.copy(self)
        other.document = self.document.model_copy(update=keys)
        for derived in ("timeline", "scales"):
            vars(other).pop(derived, None)
        return other

    def is_in_doubt(self, start_too: bool = True) -> bool:
        """Whether anything is left open, so that `redrawn` gives other communities."""
        document = self.document
        return bool(_ranged(document.parameters) or (start_too and _ranged(document.initial)))

    def redrawn(self, number: int) -> "System | None":
        """With that draw of all that is in doubt; None if observations rule the draw out."""
        return type(self)(self.with_ranges_drawn(number), self.files)

    def seed_of_draw(self, number: int) -> int:
        """What fixes that draw."""
        return int(stream(self.document.seed, "doubts", number).integers(2**63))

    def with_ranges_drawn(self, number: int, but: Collection[str] = ()) -> Any:
        """The document with numbers for its ranges. Its seed stays, and so any generated web."""
        sections, seed = {}, self.seed_of_draw(number)
        for title in ("parameters", "initial"):
            section, drawn = getattr(self.document, title), {}
            for name in _ranged(section).difference(but):
                place = f"{title}.{name}"
                entries = self.roster.look_up(getattr(section, name), place)
                numbers = self.roster.draw(entries, seed, place).tolist()
                drawn[name] = {
                    species: value if isinstance(entry, list) else entry
                    for species, entry, value in zip(
                        self.roster.species, entries, numbers, strict=True
                    )
                    if entry is not None
                }
            sections[title] = section.model_copy(update=drawn)
        return self.document.model_copy(update=sections)

    def weaker_and_stronger(self) -> list["System"]:
        """With the strength of its links halved and doubled, if that is only illustrative."""
        return []

    def idle_values(self) -> list[str]:
        """Notes on values that do nothing. A wholly unused parameter is left to its own note."""
        return self.values.remarks(lambda name: None if self.unused(name) else self.users(name))

    def illustrative_rates(self) -> list[str]:
        """The placeholders that are in use, and that the user did not replace."""
        in_use = (name for name in self.placeholders if not self.unused(name))
        return [name for name in in_use if self.taking_default(name).any()]

    @property
    def has_illustrative_caveat(self) -> bool:
        """Whether some rates are illustrative, and its own `caveats` say so."""
        return False

    def taking_default(self, name: str) -> Flags:
        """The species that use a parameter, and have no value of their own for it."""
        parameters = self.document.parameters
        # Saved scenarios have their defaults written out, which does not make them measurements.
        is_default = getattr(parameters, name) == type(parameters).model_fields[name].default
        unset = np.full(len(self.roster), is_default)
        if name in self.values.keys and not (is_default and name in parameters.model_fields_set):
            unset = np.array([entry is None for entry in self.values.given(name)])
        return unset if (governed := self.governed(name)) is None else unset & governed

    def facts(self) -> dict[str, Any]:
        """Further fields for the JSON of runs and comparisons."""
        return {}

    def caveats(self, engine: str | None) -> list[str]:
        """What a reader must know to judge any result. Analyses have no engine."""
        return []

    def account(self) -> "Account":
        """What a methods section must say of this community, with the options that are on."""
        raise InputError(f"system: {self.name} gives no account of itself to describe.")

    def defaults(self) -> dict[str, Table]:
        """By section, the defaults in force that can be written out without changing anything."""
        return {}

    def default_parameters(self) -> Table:
        """Those that are in use, have a default, and were given for no species."""
        return {
            name: value
            for name, value in self.document.parameters
            if value is not None and not self.unused(name)
            if not (self.values.is_given(name) or name in self.values.supplied)
        }

    @cached_property
    def timeline(self) -> Timeline:
        """The scenario's perturbations."""
        tables, kinds = self.document.perturbation, self.perturbation_kinds
        perturbations = [read_perturbation(table, i, kinds) for i, table in enumerate(tables)]
        return Timeline(self, perturbations, self.conditions, self.weather())

    def weather(self) -> Course | None:
        """Environmental draws that belong to the system itself, not to a perturbation."""
        return None

    @cached_property
    def unperturbed(self) -> Conditions:
        """The conditions before any perturbation."""
        return self.conditions(self.levers)

    @cached_property
    def scales(self) -> Vector:
        """Each population's individuals per unit of abundance."""
        return np.full(len(self.populations), self.document.individuals.scale)

    @cached_property
    def owners(self) -> Indices:
        """Each population's species."""
        return np.array([population.species for population in self.populations])

    def by_species(self, values: Any) -> Any:
        """Values by population, along the last axis, summed over each species' stages."""
        if len(self.populations) == len(self.roster):
            return values
        totals = np.zeros((*values.shape[:-1], len(self.roster)))
        np.add.at(totals.T, self.owners, values.T)
        return totals

    def persistence(self, run: Simulation, among: slice | Indices | None = None) -> float | None:
        """The share alive at the end, of the species that started above 0 or arrived later."""
        among = slice(None) if among is None else among
        present = np.count_nonzero(
            self.by_species(self.initial + run.arrivals + self.unperturbed.inflow)[among]
        )
        alive = np.count_nonzero(self.by_species(run.records[-1])[among])
        return int(alive) / int(present) if present else None

    @property
    def transient(self) -> float:
        """When the window begins."""
        given = self.document.analysis.transient
        return self.document.duration / 2 if given is None else given

    def window(self, times: Vector) -> slice:
        """The records over which measures are taken. There are none if it begins after the end."""
        return slice(int(np.searchsorted(times, self.transient * (1 - 1e-12))), None)

    def window_mean(self, run: Simulation) -> Vector:
        """Each population's, over those records; NaN if there are none."""
        window = run.records[self.window(run.times)]
        return np.asarray(window.mean(axis=0) if len(window) else run.records[-1] * np.nan)

    def remark_on_window(self) -> None:
        """For a system that has measures over the window."""
        if self.transient > self.document.duration:
            self.notes.append(
                "analysis.transient is after the end, so measures over time are null."
            )

    def named(self, values: Any) -> dict[str, Any]:
        """Values by species, under their names, with None for NaN."""
        known = (None if value != value else value for value in np.asarray(values).tolist())
        return dict(zip(self.roster.species, known, strict=True))

    def names(self, chosen: Flags) -> str:
        """These species, for a message."""
        return listing([repr(self.roster.species[who]) for who in np.flatnonzero(chosen)])

    def starting(self, name: str, default: Any) -> Vector:
        """A key of `[initial]`, by species. The default fills its gaps."""
        place = f"initial.{name}"
        entries = self.roster.look_up(getattr(self.document.initial, name), place)
        drawn = self.roster.draw(entries, self.document.seed, place)
        return np.where(np.isnan(drawn), default, drawn)

    def refuse_dormant_start(self) -> None:
        """For a system with no dormant stage."""
        given = self.document.initial.dormant
        self.roster.look_up(given, "initial.dormant")
        for entry in given.values() if isinstance(given, dict) else [given]:
            if np.any(entry):
                raise InputError(f"initial.dormant: no {self.name} species has a dormant stage.")


def has_range(value: Any) -> bool:
    """Whether a value by species gives some species a range."""
    entries = value.values() if isinstance(value, dict) else [value]
    return any(isinstance(entry, list) and entry[0] < entry[1] for entry in entries)


def _ranged(section: Section) -> set[str]:
    declared = section.declared()
    by_species = (
        name for name in section.model_fields_set if isinstance(declared[name], BySpecies)
    )
    return {name for name in by_species if has_range(getattr(section, name))}
