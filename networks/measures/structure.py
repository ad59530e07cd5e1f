"""A network's measures under their public names, each worked out when first asked for."""

from functools import cached_property
from typing import Any

import numpy as np

from ecoduet_core.streams import stream
from ecoduet_core.threads import in_threads
from networks.bipartite import GUILDS, Network
from networks.measures import cores, modules, nestedness, specialisation
from networks.measures.extinctions import musrank
from networks.measures.links import Links, Numbers


class Structure:
    """Of one network. As published, NODF is the variant that follows the file's order."""

    def __init__(self, network: Network, as_published: bool = False) -> None:
        self.network, self.as_published = network, as_published
        self.links = Links.of(network.weights)

    @cached_property
    def cores(self) -> cores.Cores:
        """Components, shells and radii."""
        return cores.cores(self.links)

    @cached_property
    def k_magnitudes(self) -> dict[str, Any]:
        """Columns by species."""
        links, found = self.links, self.cores
        return {
            "degree": links.degrees(),
            "in_giant": found.in_giant,
            "k_shell": found.k_shell,
            "k_radius": found.k_radius,
            "k_degree": cores.k_degree(links, found),
            "k_risk": cores.k_risk(links, found),
        }

    @cached_property
    def eigenvector(self) -> Numbers:
        """By species; 0 outside the giant component."""
        in_giant = self.cores.in_giant
        return np.where(in_giant, nestedness.leading_mode(self.links.among(in_giant))[1], 0.0)

    @cached_property
    def overall(self) -> dict[str, Any]:
        """The measures of the whole that need no search."""
        links, found, weights = self.links, self.cores, self.network.weights
        nested = nestedness.nestedness(links)
        return {
            "plants": weights.shape[0],
            "animals": weights.shape[1],
            "links": len(links.plant),
            "total_weight": float(links.weight.sum()),
            "connectance": len(links.plant) / weights.size,
            "components": int(found.component.max()) + 1,
            "giant_component": int(found.in_giant.sum()),
            "k_max": found.k_max,
            "mean_k_radius": found.mean_k_radius,
            "mean_k_degree": float(self.k_magnitudes["k_degree"].mean()),
            "nodf": nested.nodf_file_order if self.as_published else nested.nodf,
            "nodf_file_order": nested.nodf_file_order,
            "weighted_nodf": nested.weighted_nodf if self.network.weighted else np.nan,
        }

    def modules(self, weighted: bool, seed: int, workers: int) -> modules.Modules:
        """The best of several searches. They go by name, so that the file's order cannot matter."""
        names = species_columns(self.network)
        order = np.lexsort(
            (
                [name.casefold() for name in names["species"]],
                np.arange(self.links.species) >= self.links.plants,
            )
        )
        rows, columns = np.split(order, [self.links.plants])
        links = Links.of(self.network.weights[rows][:, columns - self.links.plants])
        links = links if weighted else links.binary()
        searches = in_threads(
            lambda number, _: modules.search(links, stream(seed, "modules", number)),
            range(modules.SEARCHES),
            workers,
            "Seeking modules",
        )
        best = max(searches, key=lambda own: (round(own.modularity, 12), -len(set(own.module))))
        return best._replace(module=modules.by_size(best.module)[np.argsort(order)])

    def everything(self, seed: int, workers: int) -> tuple[dict[str, Any], dict[str, Any]]:
        """The measures of the whole, and the columns by species."""
        links, weighted = self.links, self.network.weighted
        unknown = np.full(links.species, np.nan)
        overall = self.overall | {
            "spectral_radius": nestedness.leading_mode(links)[0],
            "h2_prime": specialisation.h2_prime(links) if weighted else np.nan,
        }
        columns = species_columns(self.network) | self.k_magnitudes
        columns |= {
            "eigenvector": self.eigenvector,
            "musrank": np.concatenate([musrank(links, g, self.as_published) for g in GUILDS]),
            "total_weight": links.totals(),
            "strength": specialisation.strength(links),
            "d_prime": specialisation.d_prime(links) if weighted else unknown,
        }
        for prefix, uses_weights in ("", False), ("weighted_", True):
            keys = [prefix + key for key in ("module", "module_c", "module_z", "module_role")]
            if uses_weights and not weighted:
                overall |= {"weighted_modularity": np.nan, "weighted_modules": None}
                columns |= dict.fromkeys(keys, unknown)
                continue
            modularity, module = self.modules(uses_weights, seed, workers)
            overall |= {f"{prefix}modularity": modularity, f"{prefix}modules": int(module.max())}
            c, z = modules.roles(links, module, uses_weights)
            columns |= zip(keys, (module, c, z, modules.role_names(c, z)), strict=True)
        return overall, columns


def species_columns(network: Network) -> dict[str, Any]:
    """The first columns of a table of species."""
    sizes = len(network.plants), len(network.animals)
    return {
        "group": np.repeat(GUILDS, sizes).tolist(),
        "species": [*network.plants, *network.animals],
    }
