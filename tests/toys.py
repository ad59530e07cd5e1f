"""Single species on which the truth is known, for judging `compare`."""

import ecoduet
from tests.support import community, link, lone

BAD_YEARS = {
    "kind": "press",
    "key": "death_rate",
    "add": 0.3,
    "every": 1,
    "length": 1,
    "probability": 0.5,
}


class Frail(ecoduet.mutualism.Organism, pooled=True):
    """Dies 20% faster than the equations say."""

    def risk_death(self, world):
        world.remove(self, world.struck(self.number, 1.2 * world.kinds[self.kind].hazard))


def logistic(capacity, *perturbations, start=0.2, time_step=0.01, duration=10):
    """Its equilibrium is 1, which is `capacity` individuals."""
    individuals = {"scale": capacity, "time_step": time_step}
    rates = {"births": 1.5, "deaths": 0.5, "crowding": 1}
    return lone(*perturbations, **rates, start=start, duration=duration, individuals=individuals)


def linear_with_random_years():
    return lone(BAD_YEARS, births=0.65, deaths=0.5, start=1000, duration=5)


def single_founder():
    """Its mean is exact, but rests on the few runs that survive."""
    return lone(births=1.0, deaths=1.2, start=1, duration=12)


def three_founders():
    """A line dies out by year 10 with chance 0.717, so all three do with chance 0.368."""
    return lone(births=0.5, deaths=0.4, start=3, duration=10)


def fall_to_two():
    return logistic(2, start=50)


def deep_dip():
    """10,000 fall to about a thousandth of an individual, and recover."""
    drought = {"kind": "press", "key": "death_rate", "add": 3, "time": 1, "length": 7.85}
    return logistic(10_000, drought, start=1, duration=32).set(
        {"parameters.extinction_threshold": 0}
    )


def drifting_cycles():
    """Lotka and Volterra's cycles, whose phase wanders until the runs' mean is flat."""
    predation = [{"consumer": "lynx", "resource": "herb", "search_rate": 1.0, "gain": 1.0}]
    return community(
        [link("herb", "nobody", 0.0)],
        network__predation=predation,
        duration=40,
        parameters={
            "model": "may",
            "self_limitation": 0,
            "carrying_capacity": 1e9,
            "birth_rate": {"herb": 1.0, "lynx": 0.0},
            "death_rate": {"herb": 0.0, "lynx": 1.0},
        },
        initial={"active": {"herb": 2, "lynx": 1, "nobody": 0}},
        individuals={"scale": 300, "time_step": 0.001},
    )


def frail(*perturbations):
    return logistic(10_000, *perturbations, start=1).with_behaviour(Frail)
