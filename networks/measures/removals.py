"""Removing species in order of importance, and following what is left."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ecoduet_core.streams import stream
from ecoduet_core.threads import in_threads
from networks.measures.extinctions import area, halving, musrank, remains
from networks.measures.links import Counts, Numbers
from networks.measures.structure import Structure, species_columns

ORDERS = ("k_risk", "degree", "k_degree", "eigenvector", "musrank", "random")

# The thesis's further keys, each with the sign that puts the first to go lowest.
_TIES_IN_HALVING = {"k_risk": (("k_shell", -1), ("k_degree", -1))}
_TIES_IN_A_GUILD = ("k_radius", 1), ("k_degree", -1), ("k_shell", 1), ("k_risk", -1), ("degree", -1)


def spread(values: Iterable[float]) -> dict[str, float]:
    """Over replicates."""
    found = np.array(list(values), float)
    return {"mean": float(found.mean()), "min": float(found.min()), "max": float(found.max())}


class Removals:
    """Species are ranked once, on the intact network. `remove` is the guild that is removed."""

    def __init__(
        self, structure: Structure, remove: str, replicates: int, seed: int, workers: int
    ) -> None:
        self.structure, self.remove, self.replicates = structure, remove, replicates
        self._links, self._seed, self._workers = structure.links, seed, workers
        self._guild = np.arange(self._links.species)[self._links.guild(remove)]

    @cached_property
    def _scores(self) -> dict[str, Numbers]:
        importance = np.zeros(self._links.species)
        importance[self._guild] = musrank(self._links, self.remove, self.structure.as_published)
        scores = self.structure.k_magnitudes | {
            "eigenvector": self.structure.eigenvector,
            "musrank": importance,
            "random": np.zeros(self._links.species),
        }
        rounded = {name: np.round(values.astype(float), 9) for name, values in scores.items()}
        return {name: np.nan_to_num(values, nan=np.inf) for name, values in rounded.items()}

    def _ranked(
        self, order: str, among: Counts, replicate: int, ties: Sequence[tuple[str, int]]
    ) -> Counts:
        if self.structure.as_published:
            keys = [sign * self._scores[name][among] for name, sign in reversed(ties)]
        else:
            keys = [stream(self._seed, "ties", replicate).random(len(among))]
        return among[np.lexsort([*keys, -self._scores[order][among]])]

    def of_guild(self, order: str, replicate: int) -> Counts:
        """The guild, in the order of its removal."""
        return self._ranked(order, self._guild, replicate, _TIES_IN_A_GUILD)

    def _each(self, work: Any, order: str) -> Iterator[Any]:
        self._scores  # noqa: B018 (once, before the threads start)
        description = f"Removing species by {order}"
        return in_threads(lambda n, _: work(n), range(self.replicates), self._workers, description)

    def half_giant(self, order: str) -> dict[str, Any]:
        """How many of either guild must go to halve the giant component."""
        everyone, ties = np.arange(self._links.species), _TIES_IN_HALVING.get(order, ())
        found, names = self.structure.cores, species_columns(self.structure.network)

        def halve(replicate: int) -> list[int]:
            ranked = self._ranked(order, everyone, replicate, ties)
            return halving(self._links, ranked, (found.component, found.in_giant))

        runs = self._each(halve, order)
        first = next(runs)
        return {
            "removed": spread([len(first), *map(len, runs)]),
            "sequence": [{key: values[who] for key, values in names.items()} for who in first],
        }

    def guild_removal(self, order: str) -> dict[str, Any]:
        """The other guild's survivors, and the largest component, as the whole guild goes."""
        as_published, areas = self.structure.as_published, []
        sums = np.zeros((2, len(self._guild) + 1))
        for linked, largest, _ in self._each(
            lambda replicate: remains(self._links, self.of_guild(order, replicate)), order
        ):
            sums += linked, largest
            floor = int(as_published)
            areas.append(
                (area(linked, as_published), area(np.maximum(largest, floor), as_published))
            )
        return {
            "survivors": sums[0] / self.replicates,
            "giant": sums[1] / self.replicates,
            "area_survivors": spread(pair[0] for pair in areas),
            "area_giant": spread(pair[1] for pair in areas),
        }
