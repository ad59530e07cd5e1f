"""The lake as a whole: the length of each step, and the rates that everyone meets in it."""

import math
from dataclasses import dataclass
from typing import Any

from abm.engine.chance import grown_by
from abm.engine.spec import Habitat, Kind
from abm.engine.world import World
from ecoduet_core.arrays import Indices, Vector
from meanfield.dormancy.rates import (
    SAME_TIME,
    DormancyParameters,
    Rates,
    add_flows,
    turn_seasons,
    vital_rates,
)

_SAME_STEP = 1e-7  # of a step


@dataclass
class DormancyKind(Kind):
    """The actives, or the eggs, of one species. The last bits of a tag hold the clone."""

    first_lineage: int = 0
    """That of its first clone."""
    clones: int = 1
    actives: int = 0
    """The kind of this species' actives."""
    eggs: int = -1
    """The kind of its eggs, if it has any."""
    founders_age: float = 0.0


@dataclass(frozen=True)
class DormancyHabitat(Habitat):
    """The community as a whole."""

    rates: Rates
    """At the middle of the step."""
    clone_bits: int
    tick: float
    """The weeks in one unit of an egg's tag."""
    cohort_width: float
    cohort_end: Vector
    """When the cohort now being laid is complete."""
    cohort_tag: Indices
    arrivals: Vector
    """The times at which eggs have been introduced."""
    arrived: Indices
    """How many of those there have been."""
    flows_from: float
    flows: Vector

    # By lineage.
    active: Vector
    """Biomass."""
    hatching: Vector
    """The biomass that would settle in a week, at the present rate."""
    clutch: Vector
    """The eggs that an active expects in this step."""
    hazard: Vector
    """Of its dying in this step."""
    fertility: Vector
    """The young that a survivor expects."""

    def prepare(self, world: World[DormancyKind]) -> None:
        """Choose the step, and work out the rates at the biomass expected half way through."""
        web, clock, rates = world.parameters, world.clock, self.rates
        self.keep_to_calendar(world, turn_seasons(web, clock.time, rates))
        self.weigh_actives(world)
        vital_rates(web, clock.time, self.active, rates)
        for kind in range(len(rates.biomass)):
            self.keep_pace(world, kind)
        step = clock.time_step
        for lineage in range(len(self.active)):
            growth = (rates.births[lineage] - rates.deaths[lineage]) * self.active[lineage]
            self.active[lineage] += (growth + self.hatching[lineage]) * step / 2
        vital_rates(web, clock.time + step / 2, self.active, rates)
        for lineage in range(len(self.active)):
            if self.active[lineage] > 0:
                prospects = prospects_of(rates, lineage, step)
                self.clutch[lineage], self.hazard[lineage], self.fertility[lineage] = prospects
        if clock.time + step > self.flows_from:
            add_flows(web, rates, min(step, clock.time + step - self.flows_from), self.flows)

    def keep_to_calendar(self, world: World[DormancyKind], next_turn: float) -> None:
        """End the step where a season or a cohort does, and open the next cohort if it is due."""
        clock = world.clock
        if clock.time + SAME_TIME >= self.cohort_end[0]:
            end = min(_next_multiple(clock.time, self.cohort_width), next_turn, clock.horizon)
            self.cohort_end[0], self.cohort_tag[0] = end, self.tag_for((clock.time + end) / 2)
        # Back to whole steps after any short one, so that records are not left stale.
        end = min(_next_multiple(clock.time, clock.longest_step), self.cohort_end[0])
        clock.time_step = min(clock.time_step, end - clock.time)

    def weigh_actives(self, world: World[DormancyKind]) -> None:
        """Count each lineage's actives, as biomass."""
        for kind in range(len(self.rates.biomass)):
            stage = world.kinds[kind]
            for lineage in range(stage.first_lineage, stage.first_lineage + stage.clones):
                self.active[lineage] = stage.count / stage.scale if stage.clones == 1 else 0.0
            for slot in range(stage.first, stage.first + stage.used * (stage.clones > 1)):
                individual = world.people[slot]
                self.active[stage.first_lineage + individual.tag] += individual.number / stage.scale

    def keep_pace(self, world: World[DormancyKind], kind: int) -> None:
        """Keep the step short enough for this species' births, deaths and hatchlings."""
        stage, rates = world.kinds[kind], self.rates
        if stage.eggs >= 0:
            self.watch_eggs(world, stage.eggs)
        for lineage in range(stage.first_lineage, stage.first_lineage + stage.clones):
            if self.active[lineage] + self.hatching[lineage] > 0:
                world.limit_step(kind, max(rates.births[lineage], rates.deaths[lineage]))

    def watch_eggs(self, world: World[DormancyKind], kind: int) -> None:
        """Find how fast a species' eggs are hatching, and shorten the step for a mass hatching."""
        web, clock, rates, stage = world.parameters, world.clock, self.rates, world.kinds[kind]
        awake, felt = False, max(rates.biomass[stage.actives], 1 / stage.scale)
        for lineage in range(stage.first_lineage, stage.first_lineage + stage.clones):
            self.hatching[lineage], awake = 0.0, awake or rates.hatching[lineage] > 0
        felt, settling = max(felt, web.cue_threshold[stage.first_lineage]), 0.0
        for slot in range(stage.first, stage.first + stage.used * awake):
            egg = world.people[slot]
            lineage = stage.first_lineage + self.clone_of(egg.tag)
            settlers = egg.number / stage.scale * rates.hatching[lineage] * rates.settling[lineage]
            wait = web.latency[lineage] - (clock.time - self.laid_at(stage, egg.tag))
            if wait <= SAME_TIME or web.latency[lineage] == 0:
                self.hatching[lineage] += settlers
                settling += settlers
            elif wait < clock.time_step and settlers * clock.time_step > clock.step_fraction * felt:
                clock.time_step = wait  # the maturing of so large a cohort is a jump
        world.limit_step(stage.actives, settling / felt)

    def introduce(self, world: World[DormancyKind], kind: int, number: int) -> None:
        """Share newcomers equally among the clones. Eggs are new, unless they are founders."""
        stage, tag = world.kinds[kind], 0
        if kind == stage.eggs and not world.clock.founding:
            if self.arrived[0] == 0 or self.arrivals[self.arrived[0] - 1] != world.clock.time:
                self.arrivals[self.arrived[0]] = world.clock.time
                self.arrived[0] += 1
            tag = int(-self.arrived[0] << self.clone_bits)
        lucky = int(world.rng.random() * stage.clones) if stage.clones > 1 else 0
        for clone in range(stage.clones):
            share = (number + (clone + lucky) % stage.clones) // stage.clones
            age = world.clock.time - self.laid_at(stage, tag)
            if kind != stage.eggs or age < lifespan(world.parameters, stage.first_lineage + clone):
                world.add(kind, share).tag = tag + clone

    def tag_for(self, time: float) -> int:
        """The tag of an egg of the first clone, laid at about this time."""
        return (1 + int(time / self.tick)) << self.clone_bits

    def clone_of(self, tag: int) -> int:
        """Which clone an individual belongs to."""
        return tag & ((1 << self.clone_bits) - 1)

    def laid_at(self, stage: Any, tag: int) -> float:
        """When an egg was laid. Founders have the tag 0, and introduced eggs negative ones."""
        ticks = tag >> self.clone_bits
        if ticks < 0:
            return float(self.arrivals[-ticks - 1])
        return float((ticks - 1) * self.tick if ticks else -stage.founders_age)


def prospects_of(rates: Rates, lineage: int, span: float) -> tuple[float, float, float]:
    """An active's expected eggs, its hazard of death and a survivor's young, over this span."""
    births, deaths, clutch = rates.births[lineage], rates.deaths[lineage], 0.0
    if lineage < len(rates.laying) and rates.laying[lineage] > 0:
        # Its young lay too, and it may die first.
        clutch = rates.laying[lineage] * span * math.exp((births - deaths) * span / 2)
    return clutch, deaths * span, grown_by(births * span)


def lifespan(web: DormancyParameters, lineage: int) -> float:
    """L + V: the age at which an egg dies."""
    return float(web.latency[lineage] + web.viability[lineage] - SAME_TIME)


def _next_multiple(time: float, unit: float) -> float:
    return (math.floor(time / unit + _SAME_STEP) + 1) * unit
