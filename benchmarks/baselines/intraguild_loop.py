"""One module of intraguild predation at a time, in plain Python, under the defaults for 2D."""

import math

EFFICIENCIES = 0.2, 0.2, 0.5


def search_rate(eater: float, prey: float) -> float:
    """α, where both move."""
    ratio = prey / eater
    sweep = 10**-3.08 * eater ** (0.26 + 2 * 0.21 - 1)
    return sweep * math.sqrt(1 + ratio**0.52) * ratio**0.21 / (1 + ratio**2)


def outcome(resource: float, consumer: float, predator: float, productivity: float) -> tuple:
    """The zone; and in coexistence, whether it is stable and the predator's trophic level."""
    e1, e2, e3 = EFFICIENCIES
    r, capacity = 1.71e-6 * resource**-0.25, productivity * resource**0.25
    q1, q2 = 4.15e-8 * consumer**-0.25, 4.15e-8 * predator**-0.25
    a1, a2 = search_rate(consumer, resource), search_rate(predator, resource)
    a3 = search_rate(predator, consumer)
    need1, need2 = q1 / (e1 * a1), q2 / (e2 * a2)
    g1, g2 = e1 * a1 * capacity - q1, e2 * a2 * capacity - q2
    g3 = e2 * a2 * need1 + e3 * a3 * r / a1 * (1 - need1 / capacity) - q2
    g4 = e1 * a1 * need2 - a3 * r / a2 * (1 - need2 / capacity) - q1
    balance = capacity * a1 * a2 * (e1 * e3 - e2) + e3 * a3 * r
    if balance > 0 and g3 > 0 and g4 > 0:
        consumers = capacity * e2 * a2**2 * g4 / (a3 * balance)
        predators = capacity * e1 * a1**2 * g3 / (a3 * balance)
        resources = (q1 + a3 * predators) / (e1 * a1)
        damping = r * resources * (e1 * a1**2 * consumers + e2 * a2**2 * predators)
        stable = damping > capacity * consumers * predators * a1 * a2 * a3 * (e1 * e3 - e2)
        return "coexistence", stable, 2 + e3 * a3 * consumers / q2
    holders = (g1 > 0 >= g3) + 2 * (g2 > 0 >= g4)
    return ("resource_only", "consumer", "predator", "bistable")[holders], None, None


def zone_map(predator: float, productivity: float, logs: list[float]) -> list[list[tuple]]:
    """By resource/consumer, and then by consumer/predator."""
    consumers = [predator * 10**upper for upper in logs]
    return [
        [outcome(consumer * 10**lower, consumer, predator, productivity) for consumer in consumers]
        for lower in logs
    ]
