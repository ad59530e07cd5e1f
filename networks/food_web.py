"""Who eats whom, and where that puts each species."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    import networkx as nx
    import pandas as pd

    from networks.excerpt import Excerpt


@dataclass(frozen=True, eq=False)
class FoodWeb:
    """Named species and their feeding links.

    Attributes:
        species: Their names.
        links: A row for each link: the position of the resource, and of its consumer.
        dropped: Species of the file that had no link.
        notes: Whatever the reader repaired or assumed.
        resources_in: `rows` or `columns`, if the file was a matrix.
        excerpts: The cells that it was read from, for a saved result.
    """

    species: tuple[str, ...]
    links: NDArray[np.int64]
    dropped: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    resources_in: str | None = None
    excerpts: "tuple[Excerpt, ...]" = ()

    def __repr__(self) -> str:
        return f"<FoodWeb of {len(self.species)} species, {len(self.links)} links>"

    def to_pandas(self) -> "pd.DataFrame":
        """A row for each link, with its `resource` and `consumer`."""
        import pandas as pd

        names = np.array(self.species, object)[self.links]
        return pd.DataFrame(names, columns=["resource", "consumer"])

    def to_networkx(self) -> "nx.DiGraph[str]":
        """A graph whose edges lead from resource to consumer."""
        import networkx as nx

        graph: nx.DiGraph[str] = nx.DiGraph()
        graph.add_nodes_from(self.species)
        graph.add_edges_from((self.species[a], self.species[b]) for a, b in self.links)
        return graph

    @property
    def connectance(self) -> float:
        """Links over species squared."""
        return len(self.links) / len(self.species) ** 2

    @cached_property
    def _between_species(self) -> NDArray[np.int64]:
        return np.asarray(self.links[self.links[:, 0] != self.links[:, 1]])

    @cached_property
    def producers(self) -> NDArray[np.bool_]:
        """Those with no resource but themselves."""
        return ~np.isin(np.arange(len(self.species)), self._between_species[:, 1])

    def true_links(self, cannibalism: bool) -> NDArray[np.bool_]:
        """All but the self-links of producers; or, if there is no cannibalism, of anyone."""
        resource, consumer = self.links.T
        return np.asarray((resource != consumer) | (cannibalism & ~self.producers[consumer]))

    def tidied(self, cannibalism: bool) -> "FoodWeb":
        """With those links only."""
        return FoodWeb(self.species, self.links[self.true_links(cannibalism)])

    @cached_property
    def trophic_positions(self) -> NDArray[np.float64]:
        """1 plus the shortest chain to a producer; infinite if there is none."""
        return 1 + _steps_from(self.producers, self.links)

    @property
    def cut_off(self) -> list[str]:
        """The consumers with no chain to a producer."""
        return [self.species[index] for index in np.flatnonzero(np.isinf(self.trophic_positions))]

    @property
    def is_connected(self) -> bool:
        """Whether links, in either direction, join every species to every other."""
        both_ways = np.vstack([self.links, self.links[:, ::-1]])
        return bool(np.isfinite(_steps_from(np.arange(len(self.species)) == 0, both_ways)).all())

    def trophic_levels(self) -> NDArray[np.float64]:
        """1 plus the mean level of a species' other resources. NaN if it reaches no producer."""
        from scipy import sparse
        from scipy.sparse.linalg import spsolve

        size, fed = len(self.species), np.isfinite(self.trophic_positions)
        resource, consumer = self._between_species[fed[self._between_species[:, 0]]].T
        shares = 1 / np.bincount(consumer, minlength=size)[consumer]
        diet = sparse.csc_array((shares, (consumer, resource)), (size, size))
        levels = spsolve(sparse.eye_array(size, format="csc") - diet, np.ones(size))
        return np.where(fed, levels, np.nan)

    def centralities(self) -> dict[str, NDArray[np.float64]]:
        """Degree, eigenvector and betweenness, all without self-links.

        Degree is resources plus consumers. The other two use the undirected graph.
        """
        import networkx as nx

        size = len(self.species)
        graph: nx.Graph[int] = nx.empty_graph(size)
        graph.add_edges_from(self._between_species.tolist())
        values, vectors = np.linalg.eigh(nx.to_numpy_array(graph))
        # Separate parts of a web may tie for the lead, and then they share it.
        leading = vectors[:, values > values[-1] - 1e-9]
        eigenvector = leading @ leading.sum(axis=0)
        eigenvector[eigenvector < 1e-12] = 0.0
        betweenness = nx.betweenness_centrality(graph, normalized=False)
        return {
            "degree": np.bincount(self._between_species.ravel(), minlength=size).astype(float),
            "eigenvector": eigenvector / np.linalg.norm(eigenvector),
            "betweenness": np.array([betweenness[species] for species in range(size)]),
        }


def _steps_from(sources: NDArray[np.bool_], links: NDArray[np.int64]) -> NDArray[np.float64]:
    """The fewest links that lead from any source to each species."""
    steps, (start, end) = np.where(sources, 0.0, np.inf), links.T
    for depth in range(len(sources)):
        reached = end[(steps[start] == depth) & np.isinf(steps[end])]
        if not len(reached):
            break
        steps[reached] = depth + 1
    return steps
