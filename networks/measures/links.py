"""A network as compiled measures take it, with its species numbered, plants first."""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ecoduet_core.compilation.freezing import apart

Numbers: TypeAlias = NDArray[np.float64]
Counts: TypeAlias = NDArray[np.int64]
Flags: TypeAlias = NDArray[np.bool_]

MEASURES = "network measures"


class Links(NamedTuple):
    """The number of plants and of all species; and for each link, its two species and weight."""

    plants: int
    species: int
    plant: Counts
    animal: Counts
    weight: Numbers

    @classmethod
    def of(cls, weights: NDArray[np.generic]) -> "Links":
        """From a matrix with plants in rows. Each plant's links stand together."""
        plants, animals = weights.shape
        plant, animal = np.divmod(np.flatnonzero(weights), animals)
        return cls(
            plants, plants + animals, plant, animal + plants, weights[plant, animal].astype(float)
        )

    def matrix(self) -> Numbers:
        """Back to that matrix."""
        weights = np.zeros((self.plants, self.species - self.plants))
        weights[self.plant, self.animal - self.plants] = self.weight
        return weights

    def binary(self) -> "Links":
        """With every weight 1."""
        return self._replace(weight=np.ones(len(self.weight)))

    def among(self, present: Flags) -> "Links":
        """The links between these species. The others keep their numbers."""
        kept = present[self.plant] & present[self.animal]
        return Links(*self[:2], self.plant[kept], self.animal[kept], self.weight[kept])

    def summed(self, for_plant: Numbers, for_animal: Numbers) -> Numbers:
        """For each species, the sum of what each of its links gives it."""
        ends, amounts = np.append(self.plant, self.animal), np.append(for_plant, for_animal)
        return np.bincount(ends, amounts, self.species).astype(float)

    def degrees(self) -> Counts:
        """Each species' number of partners."""
        return np.bincount(np.append(self.plant, self.animal), minlength=self.species)

    def totals(self) -> Numbers:
        """Each species' summed weights."""
        return self.summed(self.weight, self.weight)

    def guild(self, name: str) -> slice:
        """The numbers of the `plants` or of the `animals`."""
        return slice(0, self.plants) if name == "plants" else slice(self.plants, self.species)


class Partners(NamedTuple):
    """Those of species i are `partner[start[i]:start[i + 1]]`."""

    start: Counts
    partner: Counts
    weight: Numbers


@apart(allocates=True)
def partners_of(links: Links) -> Partners:
    """Everyone's partners."""
    count = len(links.plant)
    start = np.zeros(links.species + 2, np.int64)
    for link in range(count):
        start[links.plant[link] + 2] += 1
        start[links.animal[link] + 2] += 1
    for species in range(links.species):
        start[species + 2] += start[species + 1]
    partner, weight = np.zeros(2 * count, np.int64), np.zeros(2 * count)
    for link in range(count):
        plant, animal = links.plant[link], links.animal[link]
        for own, other in (plant, animal), (animal, plant):
            partner[start[own + 1]], weight[start[own + 1]] = other, links.weight[link]
            start[own + 1] += 1
    return Partners(start, partner, weight)
