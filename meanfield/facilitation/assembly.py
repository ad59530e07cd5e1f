"""Communities built by one arrival at a time: the graph of states, and where it leads."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order
from scipy.sparse.linalg import spsolve

from ecoduet_core.arrays import Flags, Matrix, Vector
from meanfield.facilitation.orbits import Orbits
from meanfield.facilitation.rates import FacilitationParameters, multipliers
from meanfield.facilitation.search import UNRESOLVED, Search
from meanfield.facilitation.starts import RARE

ENDLESS = -1


class TooManyStatesError(Exception):
    """The graph is larger than was allowed."""


class Arrival(NamedTuple):
    """One edge of the graph."""

    source: int
    invader: int
    target: int
    """ENDLESS if it settles at no point."""


class AssemblyGraph(NamedTuple):
    """Every point that arrivals can lead to. The first is bare ground."""

    states: Matrix
    arrivals: list[Arrival]
    unresolved: int
    """How many of the endless arrivals only rested at no stable point, or still crept."""

    @property
    def is_end(self) -> Flags:
        """Which states nobody can invade."""
        return ~np.isin(np.arange(len(self.states)), [arrival.source for arrival in self.arrivals])

    def probabilities(self) -> Vector:
        """By state, the chance that assembly ends there."""
        size = len(self.states)
        source, _, target = np.array(self.arrivals, np.int64).reshape(-1, 3).T
        chance, settled = 1 / np.bincount(source, minlength=size)[source], target != ENDLESS
        steps = sparse.csr_array(
            (chance[settled], (source[settled], target[settled])), (size, size)
        )
        # From a loop with no way out, the expected visits would be infinite.
        hopeful = np.zeros(size, bool)
        for end in np.flatnonzero(self.is_end).tolist():
            hopeful[breadth_first_order(steps.T, end, return_predecessors=False)] = True
        leaving = sparse.diags_array(hopeful * 1.0) @ steps
        visits = spsolve((sparse.eye_array(size) - leaving).T.tocsc(), np.eye(1, size)[0])
        return np.asarray(visits * self.is_end)


def build_graph(
    biota: FacilitationParameters, most_states: int, report: Callable[[int, int], None]
) -> AssemblyGraph:
    """`report` is told how many states are done, and how many are known."""
    ceilings = biota.ceilings
    states, arrivals, unresolved = [np.zeros(len(ceilings))], [], 0
    by_residents: dict[bytes, list[int]] = {(states[0] > 0).tobytes(): [0]}
    for source, plants in enumerate(states):  # which grows meanwhile
        report(source, len(states))
        for invader in np.flatnonzero(
            (plants == 0) & (multipliers(biota, plants) > 1 + 1e-9)
        ).tolist():
            after, resolved = _invaded(biota, plants, invader)
            unresolved += not resolved
            if after is None:
                arrivals.append(Arrival(source, invader, ENDLESS))
                continue
            alike = by_residents.setdefault((after > 0).tobytes(), [])
            same = [
                place for place in alike if (abs(states[place] - after) < 1e-6 * ceilings).all()
            ]
            if not same:
                if len(states) == most_states:
                    raise TooManyStatesError
                alike.append(len(states))
                states.append(after)
            arrivals.append(Arrival(source, invader, same[0] if same else len(states) - 1))
    return AssemblyGraph(np.array(states), arrivals, unresolved)


def _invaded(
    biota: FacilitationParameters, plants: Vector, invader: int
) -> tuple[Vector | None, bool]:
    """The point at which the residents and this invader settle, if any; and if that is sure."""
    start = plants.copy()
    start[invader] = RARE * biota.ceilings[invader]
    present = np.flatnonzero(start)
    search = Search(Orbits(biota.among(present)))
    (fate,) = search.fates(start[None, present])
    if fate == UNRESOLVED or search.found[fate].type != "point":
        return None, bool(fate != UNRESOLVED)
    start[present] = search.found[fate].plants
    return start, True
