"""A network of plants and the animals that visit them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    import networkx as nx
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Network:
    """Who visits whom, and how often.

    Attributes:
        plants: Their names, in the file's order.
        animals: Likewise.
        weights: Visits, with a row for each plant and a column for each animal.
        dropped: Species of the file that had no link, plants first.
        notes: Whatever the reader repaired or assumed.
    """

    plants: tuple[str, ...]
    animals: tuple[str, ...]
    weights: NDArray[np.float64]
    dropped: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        links = np.count_nonzero(self.weights)
        return f"<Network of {len(self.plants)} plants, {len(self.animals)} animals, {links} links>"

    def to_pandas(self) -> "pd.DataFrame":
        """The visit matrix, with plants in rows."""
        import pandas as pd

        rows, columns = pd.Index(self.plants, name="plant"), pd.Index(self.animals, name="animal")
        return pd.DataFrame(self.weights, rows, columns, copy=True)

    def to_networkx(self) -> "nx.Graph[str]":
        """A graph whose nodes have `group` and `bipartite`, and whose edges have `weight`."""
        import networkx as nx

        plants, animals = tell_apart(self.plants, self.animals)
        graph: nx.Graph[str] = nx.Graph()
        graph.add_nodes_from(plants, group="plants", bipartite=0)
        graph.add_nodes_from(animals, group="animals", bipartite=1)
        for plant, animal in np.argwhere(self.weights):
            graph.add_edge(
                plants[plant], animals[animal], weight=float(self.weights[plant, animal])
            )
        return graph


def tell_apart(plants: Sequence[str], animals: Sequence[str]) -> tuple[list[str], list[str]]:
    """Append ` (plant)` and ` (animal)` to names that both guilds use."""
    shared = set(plants) & set(animals)
    return (
        [f"{name} (plant)" if name in shared else name for name in plants],
        [f"{name} (animal)" if name in shared else name for name in animals],
    )
