"""Dormand and Prince's 5(4) pair, on the logarithms of abundances.

Logarithms keep abundances positive and control their relative error, however rare a species
becomes. A population's abundance is `anchor × exp(state)`, and an anchor of 0 is extinction.
Entries of the state beyond the populations are traits, which are integrated as they are.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from meanfield.arrays import Matrix, Vector
from meanfield.solvers.exponential import exponential

ARRIVED, TIRED, RAN_AWAY, UNDEFINED = range(4)

# Living populations are never reported as 0, even where exp underflows.
LEAST_LIVING = 1e-300

_NODES = np.array([0, 1 / 5, 3 / 10, 4 / 5, 8 / 9, 1, 1])
_WEIGHTS = np.array(
    [
        [0, 0, 0, 0, 0, 0],
        [1 / 5, 0, 0, 0, 0, 0],
        [3 / 40, 9 / 40, 0, 0, 0, 0],
        [44 / 45, -56 / 15, 32 / 9, 0, 0, 0],
        [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729, 0, 0],
        [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656, 0],
        [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84],
    ]
)
_ERROR = np.array([71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40])
_DENSE = np.array(
    [
        -12715105075 / 11282082432,
        0,
        87487479700 / 32700410799,
        -10690763975 / 1880347072,
        701980252875 / 199316789632,
        -1453857185 / 822651844,
        69997945 / 29380423,
    ]
)

PLACE = np.dtype(
    [
        ("start", float),  # of the last accepted step
        ("span", float),  # its full length
        ("end", float),  # where it ended: sooner than that, if a species died out
        ("next_span", float),
        ("threshold", float),
        ("ceiling", float),
        ("tolerance", float),
        ("attempts", int),  # since the last perturbation
        ("recorded", int),
        ("culprit", int),  # the entry of the state to name if the run fails
        ("fresh", bool),  # the state or the equations have jumped, so old slopes are useless
    ],
    align=True,
)


class March(NamedTuple):
    """An integration under way."""

    place: Any
    anchor: Vector
    floor: Vector
    """The state at which each population meets the extinction threshold."""
    state: Vector
    """At `place.end`."""
    before: Vector
    """At `place.start`."""
    after: Vector
    """At the end of the full step, or of the stage being tried."""
    natural: Vector
    """Abundances and traits, as the equations are given them."""
    slopes: Matrix
    times: Vector
    records: Matrix


def interpolate(march: March, entry: Any, share: float) -> Any:
    """An entry of the state, or a slice of them, this share of the way through the last step."""
    slopes, span = march.slopes, march.place.span
    rise = march.after[entry] - march.before[entry]
    lead = span * slopes[0, entry] - rise
    bend = rise - span * slopes[6, entry] - lead
    twist = 0.0
    for stage in range(7):
        twist += span * _DENSE[stage] * slopes[stage, entry]
    curve = rise + (1 - share) * (lead + share * (bend + (1 - share) * twist))
    return march.before[entry] + share * curve


def cull(march: March) -> None:
    """Make extinct whoever is below the threshold, whatever brought them there."""
    for population in range(len(march.anchor)):
        anchor, threshold = march.anchor[population], march.place.threshold
        watched = anchor > 0 and threshold > 0
        march.floor[population] = math.log(threshold / anchor) if watched else -math.inf
        if march.state[population] < march.floor[population]:
            march.anchor[population], march.floor[population] = 0.0, -math.inf


@cache
def slope_function(growth: Callable[..., None]) -> Callable[..., None]:
    """The derivative of the state, given a system's per-capita growth rates."""

    def slope(march: March, tables: Any, time: float, state: Vector, result: Vector) -> None:
        anchor, natural = march.anchor, march.natural
        for entry in range(len(anchor)):
            natural[entry] = _abundance(anchor[entry], state[entry])
        for entry in range(len(anchor), len(state)):
            natural[entry] = state[entry]
        growth(tables, time, natural, result)
        for entry in range(len(anchor)):
            result[entry] = result[entry] if anchor[entry] > 0 else 0.0

    return slope


@cache
def integrator(growth: Callable[..., None]) -> Callable[..., int]:
    """The function that advances a `March` under these growth rates."""
    slope = slope_function(growth)

    def integrate(march: March, tables: Any, until: float, horizon: float, attempts: int) -> int:
        place, slopes = march.place, march.slopes
        accepted = True  # calls end only after an accepted step, or before a fresh one
        while place.end <= until:
            if place.fresh:
                cull(march)
            if place.end == until:
                break
            if accepted and place.attempts >= attempts:
                return TIRED
            if place.fresh:
                slope(march, tables, place.end, march.state, slopes[0])
                if not _begin(march):
                    return UNDEFINED
            elif accepted:
                _copy(slopes[6], slopes[0])
            span = min(place.next_span, horizon - place.end)
            for stage in range(1, 7):
                _combine(march, stage, span)
                slope(march, tables, place.end + _NODES[stage] * span, march.after, slopes[stage])
            accepted = _judge(march, span)
            if accepted:
                _accept(march, span, horizon)
                if _has_run_away(march):
                    return RAN_AWAY
            elif not place.next_span > 0:
                return UNDEFINED
        return ARRIVED

    return integrate


def _abundance(anchor: float, state: float) -> float:
    found = anchor * exponential(state)
    return (LEAST_LIVING if found < LEAST_LIVING else found) if anchor > 0 else 0.0


def _copy(source: Vector, target: Vector) -> None:
    for entry in range(len(source)):
        target[entry] = source[entry]


def _begin(march: March) -> bool:
    """Choose a first step from the system's own rates; return whether those are defined."""
    place = march.place
    place.fresh = False
    for entry in range(len(march.state)):
        rate = abs(march.slopes[0, entry])
        if not rate < math.inf:
            place.culprit = entry
            return False
        if rate * place.next_span > 1:
            place.next_span = 1 / rate
    return True


def _combine(march: March, stage: int, span: float) -> None:
    _copy(march.state, march.after)
    for earlier in range(stage):
        weight = span * _WEIGHTS[stage, earlier]
        for entry in range(len(march.state)):
            march.after[entry] += weight * march.slopes[earlier, entry]


def _judge(march: March, span: float) -> bool:
    """Say whether the step just tried was accurate enough, and size the next."""
    place, worst = march.place, 0.0
    for entry in range(len(march.state)):
        error = 0.0
        for stage in range(7):
            error += _ERROR[stage] * march.slopes[stage, entry]
        error = abs(error) if abs(error) < math.inf else math.inf
        if entry >= len(march.anchor):
            error /= 1 + abs(march.state[entry])
        if error > worst:
            worst, place.culprit = error, entry
    excess = worst * span / place.tolerance
    place.attempts += 1
    place.next_span = span * min(6.0, max(0.2, 0.9 * excess**-0.2))
    return bool(excess <= 1)


def _accept(march: March, span: float, horizon: float) -> None:
    """Take the step, cut short at the first extinction, and write the records that it covers."""
    place = march.place
    place.start, place.span = place.end, span
    place.end = horizon if span == horizon - place.start else place.start + span
    _copy(march.state, march.before)
    _copy(march.after, march.state)
    first = math.inf
    for population in range(len(march.anchor)):
        first = min(first, _crossing(march, population))
    place.fresh = first <= 1
    if first < 1:
        place.end = min(place.end, place.start + first * span)
        for entry in range(len(march.state)):
            march.state[entry] = interpolate(march, entry, first)
    while march.times[place.recorded] < place.end:
        share = (march.times[place.recorded] - place.start) / span
        row = march.records[place.recorded]
        for population in range(len(march.anchor)):
            row[population] = interpolate(march, population, share)
        for population in range(len(march.anchor)):
            row[population] = _abundance(march.anchor[population], row[population])
        place.recorded += 1


def _crossing(march: March, population: int) -> float:
    """The share of the step after which it fell below the threshold; infinite if it did not."""
    floor, below = march.floor[population], 1.0
    if march.after[population] >= floor:
        falling = march.place.span * march.slopes[0, population]
        turned = falling < 0 < march.slopes[6, population]
        if not (turned and march.before[population] + 2 * falling < floor):
            return math.inf
        below = _trough(march, population)
        if interpolate(march, population, below) >= floor:
            return math.inf
    above = 0.0
    for _ in range(45):
        middle = (above + below) / 2
        if interpolate(march, population, middle) < floor:
            below = middle
        else:
            above = middle
    return below


def _trough(march: March, population: int) -> float:
    early, late = 0.0, 1.0
    for _ in range(40):
        third = (late - early) / 3
        falls = interpolate(march, population, early + third)
        if falls < interpolate(march, population, late - third):
            late -= third
        else:
            early += third
    return early


def _has_run_away(march: March) -> bool:
    for population in range(len(march.anchor)):
        if march.natural[population] > march.place.ceiling:
            march.place.culprit = population
            return True
    return False
