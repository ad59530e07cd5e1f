"""Facilitation, wired to its map and its behaviours."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from meanfield.arrays import Matrix, Vector, read_only
from meanfield.facilitation.generations import Generations
from meanfield.facilitation.rates import YEARS_AT_ONCE, Biota, note_total
from meanfield.simulation import Conditions, Moment, Simulation
from networks.errors import InputError
from scenarios.language.community import STAGES, Levers, Population
from scenarios.language.editing import Table
from scenarios.language.files import Files
from scenarios.language.generations import require_whole_generations
from scenarios.language.perturbations import Change, Course
from scenarios.language.roster import Roster
from scenarios.language.species_values import SpeciesValues
from scenarios.systems.facilitation import assembling, attractors, ensemble, keys, switching
from scenarios.systems.facilitation.sources import read_source
from scenarios.systems.system import Columns, Mechanism, Now, System

if TYPE_CHECKING:
    from abm.engine.cast import Cast
    from scenarios.systems.account import Account

_MOST_CELLS = 50_000_000  # times species


class Facilitation(System):
    """Annual plants that compete in a crowd, and shelter each other when sparse."""

    name, time_unit, document_type, step_order = "facilitation", "generation", keys.Document, 0
    file_key, abundance_label = "competition", "Density"
    analyses = {  # noqa: RUF012 (it is never changed)
        "attractors": attractors.attractors,
        "stability": attractors.stability,
        "assembly": assembling.assembly,
        "switching": switching.switching,
        "ensemble": ensemble.ensemble,
    }
    generational, whole_step = True, 1.0
    leading = (
        *("parameters.fecundity", "parameters.max_facilitation"),
        *("parameters.year_variation", "individuals.grid_size"),
    )

    document: keys.Document

    def __init__(self, document: keys.Document, files: Files) -> None:
        super().__init__(document, files)
        source = self.source = read_source(document.network, files, document.seed)
        self.roster, size = Roster({"plants": source.species}), len(source.species)
        self.populations = [Population(who, stage) for stage in STAGES for who in range(size)]
        effects = source.competition + source.facilitation
        self.links = np.argwhere(np.triu(effects + effects.T, 1))
        values = self.values = SpeciesValues(document, self.roster, source.supplied)
        self.notes += source.notes
        self.notes += values.add_table(document.network.species_table(files))
        self.notes += self.idle_values()
        self.levers = {name: values.resolve(name) for name in values.keys} | {
            "extinction_threshold": document.parameters.extinction_threshold,
            "link_open": np.ones(len(self.links)),
            "years": read_only(np.zeros((1, size))),
        }
        self._initial = np.append(self.starting("active", 1.0), self.starting("dormant", 0.0))
        self._check()
        self.remark_on_window()

    def _check(self) -> None:
        levers = self.levers
        for name in [name for name in self.source.supplied if self.values.is_given(name)]:
            raise InputError(
                f"parameters.{name} does not go with network.generator, which draws it."
            )
        if (barren := ~(levers["fecundity"] > 0)).any():
            raise InputError(
                f"parameters.fecundity must be given, and above 0, for {self.names(barren)}."
            )
        require_whole_generations(self.document, 1)
        sheltered = self.source.facilitation.any(axis=1)
        if (deaf := sheltered & (levers["max_facilitation"] == 0)).any():
            self.notes.append(
                f"network.facilitation does nothing for {self.names(deaf)}, whose "
                "max_facilitation is 0."
            )

    @property
    def initial(self) -> Vector:
        return self._initial

    def conditions(self, levers: Levers) -> Conditions:
        cut, kept = self.links[levers["link_open"] == 0].T, np.ones_like(self.source.competition)
        kept[cut[0], cut[1]] = kept[cut[1], cut[0]] = 0
        matrices = {
            name: getattr(self.source, name) * kept for name in ("competition", "facilitation")
        }
        biota = Biota._make(read_only((levers | matrices)[name]) for name in Biota._fields)
        inflow = np.tile(biota.seed_rain, 2)
        return Conditions(biota, levers["extinction_threshold"], inflow)

    def weather(self) -> Course | None:
        pressed = (
            str(one.get("key")).endswith("year_variation") for one in self.document.perturbation
        )
        if not (self.levers["year_variation"].any() or any(pressed)):
            return None
        duration, by_name = int(self.document.duration), np.argsort(self.roster.alphabetical)

        def course(rng: np.random.Generator) -> Iterator[Change]:
            for start in range(0, duration, YEARS_AT_ONCE):
                shape = min(YEARS_AT_ONCE, duration - start), len(by_name)
                years = np.ascontiguousarray(rng.standard_normal(shape)[:, by_name])
                yield Change(float(start), lambda levers, years=years: levers.update(years=years))  # type: ignore[misc]

        return course

    def mean_field(self, times: Vector, moments: Iterable[Moment]) -> Simulation:
        return Generations(self.unperturbed, times, self.initial, moments, self.transient)

    @property
    def steps(self) -> Mapping[str, float]:
        return {"time_step": 1.0}

    def cast(self, cores: Matrix | None = None, core_radii: Vector | None = None) -> "Cast":
        from abm.engine.cast import Cast, Kind
        from abm.facilitation.behaviours import Plant, Seed
        from abm.facilitation.plot import Plot

        given, size = self.document.individuals, len(self.roster)
        side, shape = given.grid_size, (given.grid_size**2, size)
        if math.prod(shape) > _MOST_CELLS:
            raise InputError(
                f"individuals.grid_size: cells times species may be {_MOST_CELLS:,} at most."
            )
        plot = Plot(
            side,
            neighbourhood=min(side, 2 * given.neighbourhood_radius + 1),
            dispersal=min(side, 2 * given.dispersal_radius + 1),
            fecundity=np.zeros(size),
            neighbours=np.zeros(shape),
            strips=np.zeros(shape),
            fallen=np.zeros(shape, np.int64),
            totals=np.zeros(3),
            noted_from=float(self.transient),
            cores=np.zeros((0, size)) if cores is None else cores,
            core_radii=np.zeros(0) if core_radii is None else core_radii,
        )
        kinds, room = [Kind(given.scale) for _ in self.populations], 64 + 2 * math.prod(shape)
        behaviours = [Plant] * size + [Seed] * size
        return Cast(behaviours, kinds, 1.0, habitat=plot, tags=shape[0], additions=2, nursery=room)

    def mechanisms(self) -> list[Mechanism]:
        given = self.document.individuals
        if 2 * min(given.neighbourhood_radius, given.dispersal_radius) + 1 >= given.grid_size:
            return []
        words = "the grid, on which a plant meets only its few neighbours"
        return [Mechanism("individuals.grid_size", {"individuals.grid_size": 1}, words)]

    def measures(self, run: Simulation) -> dict[str, Any]:
        plants = float(run.records[-1, : len(self.roster)].sum())
        totals = np.array(run.totals if isinstance(run, Generations) else run.world.habitat.totals)  # type: ignore[attr-defined]
        if self.transient <= self.document.duration:
            note_total(totals, plants)
        count, mean, squares = totals.tolist()
        return super().measures(run) | {
            "richness": int(np.count_nonzero(self.by_species(run.records[-1]))),
            "plant_abundance": plants,
            "variability": math.sqrt(squares / count) / mean if mean > 0 else None,
        }

    def snapshot(self, run: Simulation) -> dict[str, Columns]:
        side, names = self.document.individuals.grid_size, self.roster.species
        if isinstance(run, Generations) or side == 1:
            return {}
        counts = np.zeros((len(self.populations), side**2), np.int64)
        for kind, own in enumerate(counts):
            np.add.at(own, *run.members(kind))  # type: ignore[attr-defined]
        plants, seeds = np.split(counts, 2)
        species, cell = np.nonzero(plants + seeds)
        table = {"species": np.array(names)[species], "row": cell // side, "column": cell % side}
        return {"grid": table | {"plants": plants[species, cell], "seeds": seeds[species, cell]}}

    def scene(self, now: Now) -> dict[str, Any]:
        side = self.document.individuals.grid_size
        plants = [now.individuals.members(kind) for kind in range(len(self.roster))]  # type: ignore[attr-defined]
        cells, numbers = (np.concatenate(column) for column in zip(*plants, strict=True))
        species = np.repeat(np.arange(len(plants)), [len(own) for own, _ in plants])
        return {"side": side, "species": species, "cell": cells, "plants": numbers}

    def traits(self) -> Columns:
        return {"fecundity": self.levers["fecundity"]}

    def portrait(self) -> tuple[dict[str, Any], Columns]:
        biota: Biota = self.unperturbed.tables
        columns: dict[str, Any] = {name: self.levers[name] for name in self.values.keys}
        columns["ceiling"] = biota.ceilings
        for name in ("competition", "facilitation"):
            columns[name] = [self.named(row) for row in getattr(biota, name)]
        return {}, columns

    def link_table(self) -> Columns:
        names, biota = self.roster.species, self.unperturbed.tables
        ends = {"species": np.repeat(names, len(names)), "neighbour": np.tile(names, len(names))}
        return ends | {
            name: getattr(biota, name).ravel() for name in ("competition", "facilitation")
        }

    def account(self) -> "Account":
        from scenarios.systems.facilitation.account import account_of

        return account_of(self)

    def defaults(self) -> dict[str, Table]:
        sections = {name: dict(getattr(self.document, name)) for name in ("initial", "individuals")}
        return {"parameters": self.default_parameters(), **sections}
