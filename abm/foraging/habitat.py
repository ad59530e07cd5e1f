"""The range as a whole: each step's rates, and the minds that conspecifics share."""

import math
from dataclasses import dataclass

from abm.engine.chance import grown_by
from abm.engine.spec import Habitat, Kind
from abm.engine.world import World
from ecoduet_core.arrays import Vector
from meanfield.foraging.decisions import (
    ACTIVITY,
    GRADUAL_ALLOCATION,
    REMEMBERED_DIET,
    ForagingParameters,
    logistic,
    share_in,
)
from meanfield.foraging.rates import Rates, feed, gain_of, mean_gain, meet_and_decide, urge_to_act

_MOST_BROODS = 2048  # of one introduction, over all species


@dataclass
class ForagingKind(Kind):
    """What the members of a species share."""

    timed: bool = False
    """Whether a capture keeps a forager busy."""
    perceiving: bool = False
    """Whether each judges its prey's abundance from its own encounters."""
    imitating: bool = False
    hazard: float = 0.0
    """Of dying in this step, from all but predators."""
    fertility: float = 0.0
    """The young that a survivor expects in this step, apart from those of its meals."""
    recall: float = 0.0
    """The share of an estimate that outlasts this step."""
    learning: float = 0.0
    """The share of the way from remembered to present intake that is covered in this step."""


@dataclass(frozen=True)
class ForagingHabitat(Habitat):
    """The community as a whole. Rates are frozen at the start of each step."""

    rates: Rates
    abundances: Vector
    traits: Vector
    first_traits: Vector
    """Those of the founders, and of anyone who finds no conspecific to copy."""
    memory: float
    wary: bool
    """Whether anyone's activity answers to the risk that foragers with own minds pose."""

    def prepare(self, world: World[ForagingKind]) -> None:
        """Let each species decide, keep the step short enough, and move its mind on."""
        web, rates = world.parameters, self.rates
        for kind in range(len(self.abundances)):
            self.abundances[kind] = world.kinds[kind].count / world.kinds[kind].scale
            if world.kinds[kind].count == 0:
                for trait in range(web.first_trait[kind], web.first_trait[kind + 1]):
                    self.traits[trait] = self.first_traits[trait]
        meet_and_decide(web, self.abundances, self.traits, rates)
        for kind in range(len(self.abundances) * self.wary):
            species = world.kinds[kind]
            if species.count > 0 and (species.perceiving or species.imitating):
                self.survey(world, kind, rates.efforts)
        feed(web, self.abundances, rates)
        for kind in range(len(self.abundances)):
            if world.kinds[kind].count > 0:
                self.keep_pace(world, kind)
        step = world.clock.time_step
        for kind in range(len(self.abundances)):
            species = world.kinds[kind]
            if species.count > 0:
                species.hazard = rates.deaths[kind] * step
                species.fertility = grown_by(web.growth_rate[kind] * step)
                species.recall = math.exp(-step / self.memory) if species.perceiving else 1.0
                self.adapt(
                    world, kind, self.traits[web.first_trait[kind] : web.first_trait[kind + 1]]
                )

    def keep_pace(self, world: World[ForagingKind], kind: int) -> None:
        """Shorten the step for a species' births, deaths, captures and changes of mind."""
        web, rates = world.parameters, self.rates
        births = web.growth_rate[kind] + rates.intake[kind]
        fastest = max(births, rates.deaths[kind] + rates.exposed[kind] * rates.risk[kind])
        if web.rule[kind] == ACTIVITY:
            urge = abs(urge_to_act(web, kind, rates)) * _room(rates.activity[kind])
            fastest = max(fastest, web.adaptation_rate[kind] * urge)
        elif web.rule[kind] == GRADUAL_ALLOCATION:
            pace = web.adaptation_rate[kind] / web.effort_exponent[kind]
            fastest = max(fastest, pace * mean_gain(web, kind, rates))
        if world.kinds[kind].timed:
            fastest = max(fastest, _attacks(web, kind, rates))
        world.limit_step(kind, fastest)

    def adapt(self, world: World[ForagingKind], kind: int, mind: Vector) -> None:
        """Learn for one step from how the species fares, and then explore."""
        web, rates, step = world.parameters, self.rates, world.clock.time_step
        rule = web.rule[kind]
        if rule == REMEMBERED_DIET:
            world.kinds[kind].learning = -math.expm1(-web.adaptation_rate[kind] * step)
            present = rates.intake[kind] / web.usual_intake[kind]
            mind[0] += (present - mind[0]) * world.kinds[kind].learning
        elif rule == ACTIVITY:
            mind[0] += web.adaptation_rate[kind] * urge_to_act(web, kind, rates) * step
            if web.exploration[kind] > 0:
                explored = -math.expm1(-web.exploration[kind] * step)
                active, resting = logistic(mind[0]), logistic(-mind[0])
                odds = (active + (0.5 - active) * explored) / (resting + (0.5 - resting) * explored)
                mind[0] = math.log(odds)
        elif rule == GRADUAL_ALLOCATION:
            _shift_shares(web, kind, rates, mind, step)

    def survey(self, world: World[ForagingKind], kind: int, efforts: Vector) -> None:
        """Put a species' mean efforts in their places; NaN if it has died out."""
        web, species = world.parameters, world.kinds[kind]
        for link in range(web.first_link[kind], web.first_link[kind + 1]):
            total = 0.0
            for slot in range(species.first, species.first + species.used):
                forager = world.people[slot]
                total += forager.number * forager.effort(world, link)
            efforts[link] = total / species.count if species.count else math.nan

    def watch(self, world: World[ForagingKind], values: Vector) -> None:
        """Record the efforts of the living."""
        for kind in range(len(self.abundances)):
            self.survey(world, kind, values)

    def introduce(self, world: World[ForagingKind], kind: int, number: int) -> None:
        """Newcomers are like the young: they take after whoever is there."""
        broods = 1
        if world.kinds[kind].count > 0 and not world.kinds[kind].pooled:
            broods = min(number, 1 + _MOST_BROODS // len(self.abundances))
        for brood in range(broods):
            world.add(kind, (number + brood) // broods).take_after(world)


def _room(activity: float) -> float:
    """How freely activity can move: it is slow near 0 and near 1, but must be able to leave."""
    return max(0.1, 4 * activity * (1 - activity))


def _attacks(web: ForagingParameters, kind: int, rates: Rates) -> float:
    total = 0.0
    for link in range(web.first_link[kind], web.first_link[kind + 1]):
        total += rates.efforts[link] * rates.encounters[link]
    return total


def _shift_shares(
    web: ForagingParameters, kind: int, rates: Rates, mind: Vector, step: float
) -> None:
    """Each prey's share grows with what effort on it brings; then all are scaled back to 1."""
    first, exponent = web.first_link[kind], web.effort_exponent[kind]
    pace, total = web.adaptation_rate[kind] / exponent * step, 0.0
    explored = -math.expm1(-web.exploration[kind] * step)
    for prey in range(len(mind)):
        gain = rates.efforts[first + prey] * max(0.0, gain_of(web, kind, first + prey, rates))
        mind[prey] = share_in(mind, prey, exponent) + pace * gain
        total += mind[prey]
    for prey in range(len(mind)):
        share = mind[prey] / total + (1 / len(mind) - mind[prey] / total) * explored
        mind[prey] = share if exponent > 1 else math.log(share)
