"""Dormand and Prince's 5(4) pair, with dense output, stops and extinctions.

It knows nothing of what the state means. A `Problem` tells it that.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ecoduet_core.arrays import Matrix, Vector

ARRIVED, PAUSED, RAN_AWAY, UNDEFINED = range(4)

# Living populations are never reported as 0, even where their abundance underflows.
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
# Gauss and Legendre's three points, as shares of an interval, with their weights.
GAUSS = ((0.5 - math.sqrt(0.15), 5 / 18), (0.5, 8 / 18), (0.5 + math.sqrt(0.15), 5 / 18))
_STIFFNESS_EVERY = 7

PLACE = np.dtype(
    [
        ("start", float),  # of the last accepted step
        ("span", float),  # its full length
        ("end", float),  # where it ended: sooner than that, if a species died out
        ("next_span", float),
        ("stop", float),  # which no step may cross
        ("longest", float),  # step
        ("last_time", float),  # at which the equations may be read
        ("threshold", float),
        ("ceiling", float),
        ("tolerance", float),
        ("tally_from", float),
        ("attempts", int),  # since the last perturbation
        ("stiff_steps", int),  # about how many of those were as long as stability allows
        ("recorded", int),
        ("culprit", int),  # the entry of the state to name if the run fails
        ("fresh", bool),  # the state or the equations have jumped, so old slopes are useless
        ("untidy", bool),  # Python must rearrange the problem's arrays before the next step
    ],
    align=True,
)


class SolverState(NamedTuple):
    """An integration under way."""

    place: Any
    memory: Any
    """The form's own arrays."""
    state: Vector
    """At `place.end`."""
    before: Vector
    """At `place.start`."""
    after: Vector
    """At the end of the full step, or of the stage being tried."""
    between: Vector
    """Scratch, for a state within the last step or for its errors."""
    yardstick: Vector
    """What each entry's error is relative to."""
    slopes: Matrix
    times: Vector
    records: Matrix


class Problem(NamedTuple):
    """What a state means. Each function is given the solver first."""

    renew: Callable[..., float]
    """`(tables, horizon)`: settle all that is due at `place.end`, and return the next stop."""
    slope: Callable[..., None]
    """`(tables, time, state, result)`: the derivative."""
    gauge: Callable[..., None]
    """Fill in the yardstick for the step just tried."""
    first_loss: Callable[..., float]
    """`(tables)`: the share of the last step after which a species was below the threshold."""
    observe: Callable[..., None]
    """`(tables, time, state, row)`: each population's abundance, and all that is watched."""
    tally: Callable[..., None]
    """`(tables, time, state, weight)`: add to whatever is integrated from `place.tally_from`."""
    has_run_away: Callable[..., bool]


def interpolate(solver: SolverState, entry: Any, share: float) -> Any:
    """An entry of the state, or a slice of them, this share of the way through the last step."""
    slopes, span = solver.slopes, solver.place.span
    rise = solver.after[entry] - solver.before[entry]
    lead = span * slopes[0, entry] - rise
    bend = rise - span * slopes[6, entry] - lead
    twist = 0.0
    for stage in range(7):
        twist += span * _DENSE[stage] * slopes[stage, entry]
    curve = rise + (1 - share) * (lead + share * (bend + (1 - share) * twist))
    return solver.before[entry] + share * curve


def look(solver: SolverState, share: float) -> None:
    """Put in `solver.between` the whole state, this share of the way through the last step."""
    for entry in range(len(solver.state)):
        solver.between[entry] = interpolate(solver, entry, share)


@cache
def integrator(problem: Problem) -> Callable[..., int]:
    """The function that advances a `SolverState` of this problem."""
    renew, slope, gauge, first_loss, observe, tally, has_run_away = problem

    def take_notes(solver: SolverState, tables: Any) -> None:
        """Write the records, and add to the tallies, that the last step covers."""
        place = solver.place
        while solver.times[place.recorded] < place.end:
            time = solver.times[place.recorded]
            look(solver, (time - place.start) / place.span)
            observe(solver, tables, time, solver.between, solver.records[place.recorded])
            place.recorded += 1
        if place.end > place.tally_from:
            since = max(place.start, place.tally_from)
            for node, weight in GAUSS:
                time = since + node * (place.end - since)
                look(solver, (time - place.start) / place.span)
                tally(solver, tables, time, solver.between, weight * (place.end - since))

    def integrate(
        solver: SolverState, tables: Any, until: float, horizon: float, attempts: int
    ) -> int:
        place, slopes = solver.place, solver.slopes
        accepted = True  # calls end only after an accepted step, or before a fresh one
        while place.end <= until:
            if place.fresh:
                place.stop = renew(solver, tables, horizon)
            if place.end == until:
                break
            if accepted and (place.attempts >= attempts or place.untidy):
                return PAUSED
            if place.fresh:
                slope(solver, tables, place.end, solver.state, slopes[0])
                if not _begin(solver):
                    return UNDEFINED
            elif accepted:
                _copy(slopes[6], slopes[0])
            left = place.stop - place.end
            # Equal steps, since a sliver before the stop would say little about the next.
            span = left / max(1.0, np.ceil(left / min(place.next_span, place.longest)))
            for stage in range(1, 7):
                _combine(solver, stage, span)
                slope(solver, tables, place.end + _NODES[stage] * span, solver.after, slopes[stage])
            gauge(solver)
            accepted = _judge(solver, span)
            if place.attempts % _STIFFNESS_EVERY == 0:
                place.stiff_steps += _STIFFNESS_EVERY * _is_stiff(solver)
            if accepted:
                _accept(solver, span)
                _cut_short(solver, first_loss(solver, tables))
                take_notes(solver, tables)
                if has_run_away(solver):
                    return RAN_AWAY
            elif not place.next_span > 1e-300:
                return UNDEFINED
        return ARRIVED

    return integrate


def _copy(source: Vector, target: Vector) -> None:
    for entry in range(len(source)):
        target[entry] = source[entry]


def _begin(solver: SolverState) -> bool:
    """After a perturbation, size a step by the system's own rates. Return if they are defined."""
    place = solver.place
    place.fresh = False
    for entry in range(len(solver.state)):
        rate = abs(solver.slopes[0, entry])
        if not rate < math.inf:
            place.culprit = entry
            return False
        if place.attempts == 0 and rate * place.next_span > 1:
            place.next_span = 1 / rate
    return True


def _combine(solver: SolverState, stage: int, span: float) -> None:
    _copy(solver.state, solver.after)
    for earlier in range(stage):
        weight = span * _WEIGHTS[stage, earlier]
        for entry in range(len(solver.state)):
            solver.after[entry] += weight * solver.slopes[earlier, entry]


def _judge(solver: SolverState, span: float) -> bool:
    """Say whether the step just tried was accurate enough, and size the next."""
    place, errors, worst = solver.place, solver.between, 0.0
    for entry in range(len(errors)):
        error = 0.0
        for stage in range(7):
            error += _ERROR[stage] * solver.slopes[stage, entry]
        error = abs(error) / solver.yardstick[entry]
        errors[entry] = error if error < math.inf else math.inf
    for entry in range(len(errors)):
        if errors[entry] > worst:
            worst, place.culprit = errors[entry], entry
    excess = worst * span / place.tolerance
    place.attempts += 1
    place.next_span = span * min(6.0, max(0.2, 0.9 * excess**-0.2))
    return bool(excess <= 1)


def _is_stiff(solver: SolverState) -> bool:
    """Whether the step times the fastest rate exceeds 1, judged by its last two stages."""
    slopes, apart, differ = solver.slopes, 0.0, 0.0
    for entry in range(len(solver.state)):
        shift = 0.0
        for stage in range(6):
            shift += (_WEIGHTS[6, stage] - _WEIGHTS[5, stage]) * slopes[stage, entry]
        apart = max(apart, abs(shift) / solver.yardstick[entry])
        differ = max(differ, abs(slopes[6, entry] - slopes[5, entry]) / solver.yardstick[entry])
    return not differ <= apart


def _accept(solver: SolverState, span: float) -> None:
    place = solver.place
    place.start, place.span = place.end, span
    place.end = place.stop if span == place.stop - place.start else place.start + span
    place.fresh = place.end >= place.stop
    _copy(solver.state, solver.before)
    _copy(solver.after, solver.state)


def _cut_short(solver: SolverState, share: float) -> None:
    """End the last step at an extinction, if there was one."""
    place = solver.place
    place.fresh |= share <= 1
    if share < 1:
        place.end = min(place.end, place.start + share * place.span)
        look(solver, share)
        _copy(solver.between, solver.state)
