"""A toy that exercises the whole engine: two algae, a grazer that learns, and its resting eggs."""

import math
from dataclasses import dataclass

import numpy as np

from abm.engine.compiled import CompiledCommunity, CompiledSimulation
from abm.engine.individual import Individual
from abm.engine.mesa_engine import MesaSimulation
from abm.engine.spec import AgentSpec, Kind
from abm.engine.world import World
from ecoduet_core.arrays import Vector

GRAZER, EGG = 2, 3
TIME_STEP = 0.01
NO_TABLES = 0  # its kinds hold all its rates
INITIAL = np.array([0.28, 0.30, 0.42, 1.0])
POPULATIONS = [("green", "active"), ("blue", "active"), ("grazer", "active"), ("grazer", "dormant")]


@dataclass
class Species(Kind):
    birth_rate: float = 0.0
    mortality: float = 0.0
    exposure: float = 0.0
    """The rate at which a grazer meets one unit of its abundance."""
    fertility: float = 0.0
    hazard: float = 0.0
    meetings: float = 0.0

    def prepare(self, pond: "World[Species]") -> None:
        abundance, step = self.count / self.scale, pond.clock.time_step
        self.fertility = math.expm1(self.birth_rate * step)
        self.hazard = (abundance if self.birth_rate else self.mortality) * step  # algae crowd
        self.meetings = self.exposure * abundance * step


class Mortal(Individual):
    def risk_death(self, pond: World[Species]) -> None:
        pond.remove(self, pond.struck(self.number, pond.kinds[self.kind].hazard))


class Alga(Mortal, pooled=True):
    def step(self, pond: World[Species]) -> None:
        self.risk_death(pond)
        young = pond.poisson(self.number * pond.kinds[self.kind].fertility)
        if young:
            pond.add(self.kind, young)


class Egg(Mortal, pooled=True):
    def step(self, pond: World[Species]) -> None:
        self.risk_death(pond)
        ready = pond.clock.time >= self.tag + 2  # the tag is its birth week
        hatched = pond.struck(self.number, 0.1 * pond.clock.time_step) if ready else 0
        if hatched:
            pond.remove(self, hatched)
            pond.add(GRAZER, hatched)


class Grazer(Mortal):
    free_at: float
    """When it has finished handling its last meal."""
    aversion: Vector
    """Its own chance of passing over each prey, learnt from its meals."""

    def step(self, pond: World[Species]) -> None:
        self.risk_death(pond)
        for prey in range(len(self.aversion)):
            met = pond.poisson(self.number * pond.kinds[prey].meetings) and pond.kinds[prey].count
            if met and pond.clock.time >= self.free_at and pond.rng.random() > self.aversion[prey]:
                self.eat(pond, prey)

    def eat(self, pond: World[Species], prey: int) -> None:
        pond.remove(pond.pick(prey), 1)
        self.free_at = pond.clock.time + 0.4
        for other in range(len(self.aversion)):
            self.aversion[other] += 0.1 * (0.5 * (other != prey) - self.aversion[other])
        if pond.rng.random() < 0.3:
            pond.add(EGG, 1).tag = round(pond.clock.time)


def pond(scale: float, grazer: type[Individual] = Grazer) -> AgentSpec:
    """The pond, which starts with twice `scale` individuals."""
    kinds = [
        Species(scale, birth_rate=1.0, exposure=2.0),
        Species(scale, birth_rate=0.8, exposure=1.5),
        Species(scale, mortality=0.2),
        Species(scale, mortality=0.01),
    ]
    return AgentSpec([Alga, Alga, grazer, Egg], kinds, TIME_STEP, vector_width=2, tags=1024)


def compiled_pond(
    agent_spec: AgentSpec, times: Vector, seed: int, pool: bool = True
) -> CompiledSimulation:
    """A compiled run at time 0."""
    template = CompiledCommunity(agent_spec, NO_TABLES, times, pool)
    rng = np.random.default_rng(seed)
    return CompiledSimulation(template, template.compile(), INITIAL, (), rng, limit=10**8)


def mesa_pond(agent_spec: AgentSpec, times: Vector, seed: int) -> MesaSimulation:
    """The same with Mesa agents."""
    rng = np.random.default_rng(seed)
    return MesaSimulation(agent_spec, NO_TABLES, times, INITIAL, (), rng, POPULATIONS)
