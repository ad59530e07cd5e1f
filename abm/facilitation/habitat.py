"""The plot as a whole: who stands where, where seeds fall, and which of them germinate."""

from dataclasses import dataclass

from abm.engine.spec import Habitat, Kind
from abm.engine.world import RUNAWAY_GROWTH, World
from ecoduet_core.arrays import Indices, Matrix, Vector
from meanfield.facilitation.rates import fecundity_in, note_total
from meanfield.simulation import RUNAWAY, SimulationError


@dataclass(frozen=True)
class FacilitationHabitat(Habitat):
    """A torus of cells. The kinds are each species' plants, and then each one's seeds."""

    side: int
    neighbourhood: int
    """The side of the square that a plant perceives, which is at most the plot's."""
    dispersal: int
    """The side of the square over which its seeds fall."""
    fecundity: Vector
    """λ in this generation."""
    neighbours: Matrix
    """By cell and species, the plants in that cell's neighbourhood."""
    strips: Matrix
    """Scratch of the same shape."""
    fallen: Indices
    """By cell and species, the fresh seeds."""
    totals: Vector
    noted_from: float
    cores: Matrix
    """Plant densities. The run stops within `core_radii` of any of them."""
    core_radii: Vector

    def prepare(self, world: World[Kind]) -> None:
        """Count everyone's neighbours before anyone dies."""
        size, total = len(self.fecundity), 0.0
        for cell in range(len(self.neighbours)):
            for species in range(size):
                self.neighbours[cell, species] = 0.0
        for species in range(size):
            plants = world.kinds[species]
            self.fecundity[species] = fecundity_in(world.parameters, int(world.clock.time), species)
            total += plants.count / plants.scale
            for slot in range(plants.first, plants.first + plants.used):
                self.neighbours[world.people[slot].tag, species] += world.people[slot].number
        if self.neighbourhood > 1:
            self.sum_along(self.neighbours, self.strips, 1, self.side)
            self.sum_along(self.strips, self.neighbours, self.side, 1)
        if world.clock.time >= self.noted_from:
            note_total(self.totals, total)
        for core in range(len(self.core_radii)):
            apart = 0.0
            for species in range(size):
                plants = world.kinds[species]
                apart += (plants.count / plants.scale - self.cores[core, species]) ** 2
            world.clock.stopped |= apart < self.core_radii[core] ** 2

    def sum_along(self, counts: Matrix, sums: Matrix, step: int, across: int) -> None:
        """Slide a window of the neighbourhood's side along each row, or each column."""
        side, width = self.side, self.neighbourhood
        for line in range(0, side * across, across):
            for species in range(counts.shape[1]):
                total = 0.0
                for place in range(width):
                    total += counts[line + step * place, species]
                leaving, middle, entering = 0, width // 2, width % side
                for _ in range(side):
                    sums[line + step * middle, species] = total
                    total += counts[line + step * entering, species]
                    total -= counts[line + step * leaving, species]
                    leaving, middle, entering = (
                        leaving + 1,
                        _next(middle, side),
                        _next(entering, side),
                    )

    def scatter(
        self, world: World[Kind], species: int, expected: float, cell: int, width: int
    ) -> None:
        """Let a Poisson number of seeds fall evenly on the square of this side around a cell."""
        cells = width * width
        thick = expected > cells  # then it is quicker to draw for each cell than for each seed
        for turn in range(cells if thick else world.poisson(expected)):
            target = turn if thick or cells == 1 else int(world.rng.random() * cells)
            place = self.cell_at(cell, width, target * (cells > 1))
            self.fallen[place, species] += world.poisson(expected / cells) if thick else 1
            if self.fallen[place, species] > RUNAWAY:
                raise SimulationError(RUNAWAY_GROWTH)

    def cell_at(self, centre: int, width: int, target: int) -> int:
        """The cell of this number in the square of this side around another."""
        row = centre // self.side + target // width - width // 2
        column = centre % self.side + target % width - width // 2
        return row % self.side * self.side + column % self.side

    def conclude(self, world: World[Kind]) -> None:
        """Let seeds rain in, and let each fresh seed germinate or lie dormant."""
        biota, size = world.parameters, len(self.fecundity)
        for species in range(size):
            world.clock.acting = species
            rain = biota.seed_rain[species] * world.kinds[species].scale
            self.scatter(world, species, rain, 0, self.side)
            for cell in range(len(self.fallen)):
                seeds, self.fallen[cell, species] = self.fallen[cell, species], 0
                if seeds:
                    plants = world.binomial(seeds, biota.germination[species])
                    world.add(species, plants).tag = cell
                    if plants < seeds:
                        world.add(size + species, seeds - plants).tag = cell
        world.clock.turns += self.fallen.size // 4

    def introduce(self, world: World[Kind], kind: int, number: int) -> None:
        """Each newcomer takes a cell at random."""
        cells = len(self.fallen)
        for cell in range(cells):
            here = world.binomial(number, 1 / (cells - cell))
            number -= here
            if here:
                world.add(kind, here).tag = cell


def _next(place: int, side: int) -> int:
    return place + 1 if place + 1 < side else 0
