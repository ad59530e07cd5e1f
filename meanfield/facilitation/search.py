"""Where trajectories of the closed map end, and so which attractors it has."""

from collections.abc import Sequence

import numpy as np

from ecoduet_core.arrays import Flags, Indices, Matrix
from meanfield.facilitation.orbits import OrbitBatch, Orbits
from meanfield.facilitation.rates import multipliers
from meanfield.facilitation.states import Attractor, polish, reach

UNRESOLVED = -1

_SETTLING = _WATCHING = 50_000  # generations
_PATIENCE = 3e10  # further multiplications, for those that still creep after that
_GROUPS_FROM = 2048
_FEW = 32  # trajectories, which cost no more to follow than to sample
_SAMPLE = 512
_SAME, _COMMON, _SLOW = 1e-6, 1e-4, 1e-3  # shares of a ceiling
_CHAOS_ABOVE = 0.001


class Search:
    """The attractors met so far, to which each new batch of starts may add."""

    def __init__(self, orbits: Orbits) -> None:
        self._orbits, self._biota, self._ceilings = orbits, orbits.biota, orbits.biota.ceilings
        self.found: list[Attractor] = []
        self._reaches: dict[int, float] = {}
        self._patience = _PATIENCE

    def fates(self, starts: Matrix) -> Indices:
        """For each row, its attractor's place in `found`, or UNRESOLVED."""
        return self._follow(np.maximum(starts, self._orbits.floors, order="C"), 0)

    def ranked(self, fates: Sequence[Indices]) -> tuple[list[Attractor], list[Indices]]:
        """The attractors in order, and these fates as places among them.

        One that is no point is merged into any other such whose residents include its own.
        """
        moving = sorted((a for a in self.found if a.type != "point"), key=lambda a: -a.rank[0])
        hosts = [
            own
            if own.type == "point"
            else next(a for a in moving if (a.residents >= own.residents).all())
            for own in self.found
        ]
        ranked = sorted(dict.fromkeys(hosts), key=lambda attractor: attractor.rank)
        places = np.array([*map(ranked.index, hosts), UNRESOLVED])
        return ranked, [places[own] for own in fates]

    def _follow(self, plants: Matrix, elapsed: int) -> Indices:
        fates, left = np.full(len(plants), UNRESOLVED), np.arange(len(plants))
        while len(left) and elapsed < _SETTLING:
            block = min(max(32, elapsed // 2 if len(left) > _FEW else elapsed), _SETTLING - elapsed)
            grouping = elapsed >= _GROUPS_FROM and len(left) > _FEW
            sweep = self._orbits.sweep(plants, block) if grouping else None
            if sweep is None:
                self._orbits.advance(plants, block)
            elapsed += block
            found = self._capture(plants)
            # Until groups are judged by their scouts, a point that the first rows miss can wait.
            searched = np.flatnonzero(found == UNRESOLVED)[: None if grouping else _SAMPLE]
            if self._discover(plants[searched]):
                found = self._capture(plants)
            done = found != UNRESOLVED
            if sweep is not None:
                self._follow_groups(
                    plants, sweep.most > _COMMON * self._ceilings, elapsed, found, done
                )
            fates[left[done]], left, plants = found[done], left[~done], plants[~done]
        if len(left):
            fates[left] = self._outwait(plants)
        return fates

    def _outwait(self, plants: Matrix) -> Indices:
        """Watch them; and give those that still creep ever longer, while patience lasts."""
        fates, left, block = np.full(len(plants), UNRESOLVED), np.arange(len(plants)), 4 * _WATCHING
        while True:
            fates[left], creeping = self._watch(plants)
            left, plants = left[creeping], plants[creeping]
            work = block * max(8, len(left)) * max(8, len(self._ceilings) ** 2)
            if not len(left) or work > self._patience:
                return fates
            self._orbits.advance(plants, block)
            self._patience, block = self._patience - work, 2 * block

    def _capture(self, plants: Matrix) -> Indices:
        found = np.full(len(plants), UNRESOLVED)
        for place, within in self._reaches.items():
            found[
                (np.abs(plants - self.found[place].plants) < within * self._ceilings).all(axis=1)
            ] = place
        return found

    def _discover(self, plants: Matrix) -> bool:
        """Polish the slowest trajectory of each set of species. Return whether a point was new."""
        known, shares = len(self.found), plants / self._ceilings
        growth = multipliers(self._biota, plants) - 1
        change = np.abs(growth)
        speed, present = (shares * change).max(axis=1), (shares > _SAME) & (change < 0.02)
        invaded = ((growth > 0) & ~present).any(axis=1)  # so it only lingers by a saddle
        slow = np.flatnonzero((speed < _SLOW) & ~invaded)
        slow = slow[np.argsort(speed[slow])]
        for row in slow[np.unique(_keys(present[slow]), return_index=True)[1]]:
            beside = any(
                self._is_beside(plants[row], self.found[place], 30 * within)
                for place, within in self._reaches.items()
            )
            if not beside and (point := polish(self._biota, plants[row], present[row])):
                self._place_of(point)
        return len(self.found) > known

    def _is_beside(self, plants: Matrix, point: Attractor, within: float) -> bool:
        return bool((np.abs(plants - point.plants) < within * self._ceilings).all())

    def _place_of(self, point: Attractor) -> int:
        for place in self._reaches:
            if self._is_beside(point.plants, self.found[place], _SAME):
                return place
        self._reaches[len(self.found)] = reach(self._biota, point)
        self.found.append(point)
        return len(self.found) - 1

    def _follow_groups(
        self, plants: Matrix, common: Flags, elapsed: int, found: Indices, done: Flags
    ) -> None:
        """Where the outermost of those with the same common species share a fate, so do all."""
        keys = _keys(common)
        for key in np.unique(keys[~done]):
            group = np.flatnonzero((keys == key) & ~done)
            own = plants[group][:, common[group[0]]]
            outermost = np.concatenate(
                [own.argmin(axis=0), own.argmax(axis=0), [0, len(group) // 2]]
            )
            scouts = group[list(dict.fromkeys(outermost.tolist()))[:_FEW]]
            fates = self._follow(plants[scouts], elapsed)
            found[scouts], done[scouts] = fates, True
            if len(np.unique(self.ranked([fates])[1])) == 1:
                found[group], done[group] = fates[0], True

    def _watch(self, plants: Matrix) -> tuple[Indices, Flags]:
        """The fates of those that are slow to settle, or never will; and which still creep."""
        before = plants.copy()
        first, second = (self._orbits.sweep(plants, _WATCHING // 2) for _ in range(2))
        whole = OrbitBatch(
            np.minimum(first.least, second.least),
            np.maximum(first.most, second.most),
            (first.mean + second.mean) / 2,
        )
        ranges = [(sweep.most - sweep.least) / self._ceilings for sweep in (first, second, whole)]
        moved = np.abs(plants - before) / self._ceilings
        steady = np.asarray((ranges[2] - moved < _SAME).all(axis=1))  # still, or creeping one way
        fading = ranges[1].max(axis=1) < 0.98 * ranges[0].max(axis=1)
        fates = self._capture(plants)
        for row in np.flatnonzero(fates == UNRESOLVED):
            own = OrbitBatch(*(values[row] for values in whole))
            floored = (own.least <= 1.001 * self._orbits.floors) & (
                own.most > _COMMON * self._ceilings
            )
            if (steady[row] or fading[row]) and not floored.any():
                fates[row] = self._creeps_to(
                    before[row], plants[row], second.mean[row], steady[row]
                )
            if fates[row] == UNRESOLVED and not steady[row]:
                fates[row] = self._wanders(plants[row], own, bool(floored.any()))
        return fates, (fates == UNRESOLVED) & (moved.max(axis=1) > _SAME)

    def _creeps_to(self, before: Matrix, plants: Matrix, mean: Matrix, steady: bool) -> int:
        present = (mean > _SAME * self._ceilings) | (plants > before)
        if (point := polish(self._biota, mean, present)) is None:
            return UNRESOLVED
        nearer = np.sum((plants - before) * (point.plants - plants) / self._ceilings**2) > 0
        arrived = self._is_beside(plants, point, _SAME)
        return self._place_of(point) if nearer or arrived or not steady else UNRESOLVED

    def _wanders(self, plants: Matrix, sweep: OrbitBatch, floored: bool) -> int:
        residents = sweep.most > _COMMON * self._ceilings
        if not residents.any():
            return UNRESOLVED
        for place, known in enumerate(self.found):
            if known.type != "point" and (known.residents == residents).all():
                return place
        growth, exponent = self._orbits.overview(plants, residents, _WATCHING)
        kind = "heteroclinic" if floored else "chaotic" if exponent > _CHAOS_ABOVE else "cycle"
        mean, shown = sweep.mean * residents, None if floored else exponent
        self.found.append(Attractor(kind, residents, mean, growth, lyapunov_exponent=shown))
        return len(self.found) - 1


def _keys(sets: Flags) -> Indices:
    """A number for each distinct row."""
    packed = np.ascontiguousarray(np.packbits(sets, axis=1))
    return np.unique(packed.view(f"S{packed.shape[1]}").ravel(), return_inverse=True)[1]
