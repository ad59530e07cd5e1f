"""Many trajectories of the closed map at once, compiled and on several cores."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from threading import Event
from typing import Any, NamedTuple

import numpy as np

from ecoduet_core.arrays import Flags, Matrix, Vector
from ecoduet_core.compilation.kernel import kernel
from meanfield.facilitation.rates import FacilitationParameters, multiplier

FLOOR = 1e-30
"""Of a species' ceiling. Densities are held there, so that no invader is lost to underflow."""

_LANES = 64  # trajectories that move in step, which a processor can do several at a time
_STEPS_AT_ONCE = 50_000_000  # multiplications between two chances to stop
_WORTH_SHARING = 3_000_000


class OrbitBatch(NamedTuple):
    """By trajectory and species, over some generations."""

    least: Matrix
    most: Matrix
    mean: Matrix


class Orbits:
    """Iterates one biota.

    Args:
        workers: The most threads to use.
        pause: Called between spells of work. It may raise, to stop them.
    """

    def __init__(
        self,
        biota: FacilitationParameters,
        workers: int = 1,
        pause: Callable[[], None] = lambda: None,
    ) -> None:
        self.biota, self.floors = biota, FLOOR * biota.ceilings
        self._workers, self.pause = workers, pause
        size = len(self.floors)
        example = (
            biota,
            self.floors,
            np.zeros((1, size)),
            0,
            np.zeros((3, 1, size)),
            np.zeros((1, 1, 1)),
        )
        self._iterate = kernel(_iterate, example, "the search for attractors")

    def advance(self, plants: Matrix, generations: int) -> None:
        """Move each row on, in place."""
        self._run(plants, generations, watching=False)

    def sweep(self, plants: Matrix, generations: int) -> OrbitBatch:
        """The same, noting where each goes."""
        least, most, total = self._run(plants, generations, watching=True)
        return OrbitBatch(least, most, total / generations)

    def _run(self, plants: Matrix, generations: int, watching: bool) -> Any:
        size, stopped = len(self.floors), Event()
        cost = max(8, size**2)
        many = len(plants) * generations * cost > _WORTH_SHARING and len(plants) > _LANES
        parts = np.array_split(plants, self._workers if many else 1)

        def work(part: Matrix) -> Any:
            notes = np.array([part, part, 0 * part]) if watching else np.zeros((3, 0, size))
            scratch, left = np.zeros((6, size + 1, _LANES)), generations
            while left and not stopped.is_set():
                self.pause()
                spell = min(left, max(1, _STEPS_AT_ONCE // (cost * max(1, len(part)))))
                self._iterate(self.biota, self.floors, part, spell, notes, scratch)
                left -= spell
            return notes

        if len(parts) == 1:
            return work(plants)
        with ThreadPoolExecutor(len(parts)) as pool:
            try:
                return np.concatenate(list(pool.map(work, parts)), axis=1)
            finally:
                stopped.set()

    def overview(self, plants: Vector, residents: Flags, generations: int) -> tuple[Vector, float]:
        """Along one orbit: each geometric mean M, and the residents' largest Lyapunov exponent."""
        direction = residents * np.linspace(1, 2, len(plants))
        logs, scratch = np.zeros(len(plants) + 1), np.zeros((3, len(plants)))
        arguments = self.biota, self.floors, plants.copy(), direction, 0, logs, scratch
        follow, spell = (
            kernel(_follow, arguments, "the study of cycles"),
            1 + _STEPS_AT_ONCE // len(plants) ** 2,
        )
        for done in range(0, generations, spell):
            self.pause()
            follow(*arguments[:4], min(spell, generations - done), logs, scratch)
        return np.exp(logs[:-1] / generations), float(logs[-1] / generations)


def _iterate(
    biota: FacilitationParameters,
    floors: Vector,
    plants: Matrix,
    generations: int,
    notes: Any,
    scratch: Any,
) -> None:
    size, watching = len(floors), notes.shape[1] > 0
    now, after, sums = scratch[0], scratch[1], scratch[2]
    for first in range(0, len(plants), _LANES):
        lanes = min(_LANES, len(plants) - first)
        for lane in range(lanes):
            for species in range(size):
                now[species, lane] = plants[first + lane, species]
                for note in range(3 * watching):
                    scratch[3 + note, species, lane] = notes[note, first + lane, species]
        for _ in range(generations):
            _generation(biota, floors, now, after, sums[0], sums[1], lanes)
            now, after = after, now
            for species in range(size * watching):
                _note(
                    now[species],
                    scratch[3, species],
                    scratch[4, species],
                    scratch[5, species],
                    lanes,
                )
        for lane in range(lanes):
            for species in range(size):
                plants[first + lane, species] = now[species, lane]
                for note in range(3 * watching):
                    notes[note, first + lane, species] = scratch[3 + note, species, lane]


def _generation(
    biota: FacilitationParameters,
    floors: Vector,
    now: Matrix,
    after: Matrix,
    crowding: Vector,
    shelter: Vector,
    lanes: int,
) -> None:
    size = len(floors)
    for species in range(size):
        harms, helps = biota.competition[species], biota.facilitation[species]
        for lane in range(lanes):
            crowding[lane] = shelter[lane] = 0.0
        # Two at a time halves the traffic to memory. The row past the last is 0.
        for other in range(0, size, 2):
            second = min(other + 1, size - 1)
            harm, next_harm, help_, next_help = (
                harms[other],
                harms[second],
                helps[other],
                helps[second],
            )
            these, those = now[other], now[other + 1]
            for lane in range(lanes):
                one, two = these[lane], those[lane]
                crowding[lane] += harm * one + next_harm * two
                shelter[lane] += help_ * one + next_help * two
        floor, own, result = floors[species], now[species], after[species]
        for lane in range(lanes):
            grown = own[lane] * multiplier(biota, species, crowding[lane], shelter[lane])
            result[lane] = grown if grown > floor else floor


def _note(now: Vector, least: Vector, most: Vector, total: Vector, lanes: int) -> None:
    for lane in range(lanes):
        least[lane] = now[lane] if now[lane] < least[lane] else least[lane]
        most[lane] = now[lane] if now[lane] > most[lane] else most[lane]
        total[lane] += now[lane]


def _follow(
    biota: FacilitationParameters,
    floors: Vector,
    plants: Vector,
    direction: Vector,
    generations: int,
    logs: Vector,
    scratch: Matrix,
) -> None:
    """Carry a tiny change of ln N along the orbit. Absent species start with none, and get none."""
    size, grown, turned = len(plants), scratch[0], scratch[1]
    for _ in range(generations):
        length = 0.0
        for species in range(size):
            crowding = shelter = more_crowding = more_shelter = 0.0
            for other in range(size):
                harm, help_ = biota.competition[species, other], biota.facilitation[species, other]
                crowding, shelter = crowding + harm * plants[other], shelter + help_ * plants[other]
                more_crowding += harm * plants[other] * direction[other]
                more_shelter += help_ * plants[other] * direction[other]
            growth = multiplier(biota, species, crowding, shelter)
            nudged = multiplier(
                biota, species, crowding + 1e-7 * more_crowding, shelter + 1e-7 * more_shelter
            )
            change = (nudged / growth - 1) * 1e7 if direction[species] != 0 else 0.0
            grown[species], turned[species] = plants[species] * growth, direction[species] + change
            logs[species] += math.log(growth)
            length += turned[species] ** 2
        logs[size] += math.log(length) / 2
        for species in range(size):
            plants[species] = max(grown[species], floors[species])
            direction[species] = turned[species] / math.sqrt(length)
