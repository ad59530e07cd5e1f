"""Plants, their animal partners and predators, as individuals."""

import math
from dataclasses import dataclass

from abm.engine.chance import grown_by
from abm.engine.individual import Individual
from abm.engine.spec import Habitat, Kind
from abm.engine.world import World
from ecoduet_core.arrays import Indices, Vector
from meanfield.mutualism.rates import response, support, vital_rates

SCHEMES = ("birth_death", "net_rate", "sigmund")
BIRTH_DEATH, NET_RATE, SIGMUND = range(3)


@dataclass
class MutualismKind(Kind):
    """What the members of a species share. Rates are frozen at the start of each step."""

    births: float = 0.0
    """B, per individual per year."""
    deaths: float = 0.0
    """D, likewise."""
    unaided_births: float = 0.0
    """With visits: β, the part of B that needs no partner."""
    hazard: float = 0.0
    """Of dying in this step."""
    fertility: float = 0.0
    """The young that a survivor expects in this step."""
    unaided: float = 0.0
    """With visits: the part of that which needs no partner."""
    efficiency: float = 1.0
    """With visits: F/M, the share of its partners' support that becomes births."""
    promise: float = 0.0
    """With visits: the chance that one gives a young, per unit of benefit over encounter rate."""

    def prepare(self, world: "World[MutualismKind]") -> None:
        if self.count == 0:
            return
        step, growth = world.clock.time_step, self.births - self.deaths
        if world.habitat.scheme == BIRTH_DEATH:
            self.hazard, self.fertility = self.deaths * step, grown_by(self.births * step)
        elif world.habitat.scheme == NET_RATE:
            self.hazard = max(-growth, 0.0) * step
            self.fertility = grown_by(max(growth, 0.0) * step)
        else:
            change = math.expm1(step * math.log1p(abs(growth)))  # (1 + |g|)^dt − 1
            self.hazard, self.fertility = (0.0, change) if growth > 0 else (change, 0.0)
        if world.habitat.visiting:
            # Longer than the step, to make up for young that would themselves have bred in it.
            breeding_time = self.fertility / self.births if self.births > 0 else step
            self.unaided = self.unaided_births * breeding_time
            self.promise = self.efficiency * breeding_time / step


@dataclass(frozen=True)
class MutualismHabitat(Habitat):
    """The community as a whole."""

    scheme: int
    visiting: bool
    visits_per_birth: float
    abundances: Vector
    opposite: Indices
    """For each entry of the web's benefits, the entry for what the partner gets in return."""
    visits: Vector
    """For each of those entries, the visits that the animal has made to the plant so far."""

    def prepare(self, world: World[MutualismKind]) -> None:
        """Work out everyone's rates, and keep the step short enough for the fastest."""
        for index in range(len(self.abundances)):
            self.abundances[index] = world.kinds[index].count / world.kinds[index].scale
        for index in range(len(self.abundances)):
            species = world.kinds[index]
            if species.count > 0:
                species.births, species.deaths = vital_rates(
                    world.parameters, self.abundances, index
                )
                world.limit_step(index, max(species.births, species.deaths))
                if self.visiting:
                    received = support(world.parameters, self.abundances, index)
                    extra_births, _ = response(world.parameters, index, received)
                    species.efficiency = extra_births / received if received > 0 else 1.0
                    species.unaided_births = world.parameters.birth_rate[index]


class Organism(Individual, pooled=True):
    """A plant, an animal or a predator that feels others only through its species' rates."""

    def step(self, world: World[MutualismKind]) -> None:
        """Risk death, and then breed."""
        self.risk_death(world)
        self.breed(world)

    def risk_death(self, world: World[MutualismKind]) -> None:
        """Die, with the chance that the species' death rate gives for this step."""
        world.remove(self, world.struck(self.number, world.kinds[self.kind].hazard))

    def breed(self, world: World[MutualismKind]) -> None:
        """Bear young, who act from the next step."""
        young = self.young(world)
        if young:
            world.add(self.kind, young)

    def young(self, world: World[MutualismKind]) -> int:
        """How many young the survivors bear in this step."""
        fertility = world.kinds[self.kind].fertility
        if world.habitat.scheme == SIGMUND:
            return world.struck(self.number, fertility)  # one each at most
        return world.poisson(self.number * fertility)


class Partner(Organism):
    """A plant or an animal whose extra young come from visits that really take place."""

    promised: int
    """Young that this step's visits have promised it."""

    def young(self, world: World[MutualismKind]) -> int:
        """Those promised by visits, and those that need no partner."""
        promised, self.promised = self.number * self.promised, 0
        return promised + world.poisson(self.number * world.kinds[self.kind].unaided)

    def gain(self, world: World[MutualismKind], share: float) -> None:
        """Profit from a visit, perhaps. `share` is its benefit over the encounter rate."""
        if world.rng.random() < share * world.kinds[self.kind].promise:
            self.promised += 1


class Visitor(Partner):
    """An animal that visits individual plants. Animals act first, so no plant has died yet."""

    def step(self, world: World[MutualismKind]) -> None:
        """Do the rounds of its plants, risk death, and then breed."""
        web = world.parameters
        for link in range(web.first_partner[self.kind], web.first_partner[self.kind + 1]):
            self.visit(world, link)
        self.risk_death(world)
        self.breed(world)

    def visit(self, world: World[MutualismKind], link: int) -> None:
        """Make this step's visits to one species of plant."""
        web, habitat = world.parameters, world.habitat
        plants = int(web.partner[link])
        taken, given = web.benefit[link], web.benefit[habitat.opposite[link]]
        encounter_rate = habitat.visits_per_birth * max(taken, given)
        visits = world.poisson(encounter_rate * habitat.abundances[plants] * world.clock.time_step)
        for _ in range(visits):
            habitat.visits[link] += 1
            self.gain(world, taken / encounter_rate)
            world.pick(plants).gain(world, given / encounter_rate)
