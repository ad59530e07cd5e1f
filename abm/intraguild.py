"""A resource, its consumer and their predator, as individuals.

In each step, every event happens as often as it would at the abundances expected half way
through, shared equally among those who act. Prey act first, so nobody has been eaten by then.
"""

from dataclasses import dataclass

from abm.engine.individual import Individual
from abm.engine.spec import Habitat, Kind
from abm.engine.world import World
from ecoduet_core.arrays import Vector
from meanfield.intraguild.allometry import EATER, PREY
from meanfield.intraguild.rates import vital_rates


@dataclass
class IntraguildKind(Kind):
    """What the members of a species share, in this step."""

    risk: float = 0.0
    """The chance of dying, of anything but predators."""
    fertility: float = 0.0
    """The divisions that a resource expects."""


@dataclass(frozen=True)
class IntraguildHabitat(Habitat):
    """The habitat as a whole."""

    now: Vector
    midway: Vector
    """The abundances expected half way through the step."""
    catches: Vector
    """By link: the captures that one eater expects in this step."""
    invader: int = -1
    """If this kind dies out or reaches `goal`, the run stops."""
    goal: int = 0

    def prepare(self, world: World[IntraguildKind]) -> None:
        """Choose the step, and share out its events."""
        web, now, midway = world.parameters, self.now, self.midway
        if self.invader >= 0:
            world.clock.stopped = not 0 < world.kinds[self.invader].count < self.goal
        for kind in range(3):
            now[kind] = world.abundance(kind)
        for kind in range(3):
            births, eaten, deaths = vital_rates(web, now, kind)
            midway[kind] = births - eaten - deaths
            if now[kind] > 0:
                world.limit_step(kind, max(births, eaten + deaths))
        step = world.clock.time_step
        for kind in range(3):
            midway[kind] = now[kind] * (1 + midway[kind] * step / 2)
        for kind in range(3):
            species, (births, _, deaths) = world.kinds[kind], vital_rates(web, midway, kind)
            span = step * midway[kind] / now[kind] if now[kind] > 0 else 0.0
            species.risk, species.fertility = deaths * span, births * span
            for link in range(3):
                if EATER[link] == kind:
                    self.catches[link] = web.sweep[link] * midway[PREY[link]] * span


class Resource(Individual, pooled=True):
    """It divides, and dies of crowding."""

    def step(self, world: World[IntraguildKind]) -> None:
        """Breed, and risk death."""
        self.breed(world)
        self.risk_death(world)

    def breed(self, world: World[IntraguildKind]) -> None:
        """Divide."""
        young = world.poisson(self.number * world.kinds[self.kind].fertility)
        if young:
            world.add(self.kind, young)

    def risk_death(self, world: World[IntraguildKind]) -> None:
        """Die of anything but predators."""
        world.remove(self, world.binomial(self.number, world.kinds[self.kind].risk))


class Eater(Individual, pooled=True):
    """The consumer or the predator. It kills all that it catches, at once."""

    risk_death = Resource.risk_death

    def step(self, world: World[IntraguildKind]) -> None:
        """Hunt each of its prey, and risk death."""
        for link in range(3):
            if EATER[link] == self.kind:
                self.hunt(world, link)
        self.risk_death(world)

    def hunt(self, world: World[IntraguildKind], link: int) -> None:
        """Catch prey of one kind, and turn them into young."""
        captures = world.poisson(self.number * world.habitat.catches[link])
        if captures:
            young = world.rounded(
                world.kill(PREY[link], captures, self), world.parameters.young[link]
            )
            if young:
                world.add(self.kind, young)
