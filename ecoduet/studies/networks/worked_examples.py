"""The two networks that the thesis works through. Both are birds and fruits from Jordano (1993)."""

from collections.abc import Sequence

import numpy as np

from ecoduet.studies.claims import Claim, judged
from networks.bipartite import Network
from networks.measures.structure import Structure

TWO_DECIMALS = 0.0051

# Each bird's plants; and each measure as printed, for the plants and then the birds.
_EXAMPLES: dict[str, tuple[list[Sequence[int]], dict[str, Sequence[float]]]] = {
    "Table 3.1, Santa Bárbara": (
        [(1, 2, 4, 5), (1, 2, 3), (1, 2), (1, 2)],
        {
            "k_radius": (1, 1, 2.5, 2.5, 2.5, 1, 1, 1, 1),
            "k_degree": (4, 4, 1, 1, 1, 2.8, 2.4, 2, 2),
        },
    ),
    "Table 5.1, Cañada Travina": (
        [range(1, 9), range(1, 7), (1, 2, 3, 4, 5, 7), range(1, 5), (1, 2)],
        {
            "k_shell": (4, 4, 4, 4, 3, 2, 2, 1, 4, 4, 4, 4, 2),
            "k_radius": (1, 1, 1, 1, 1.5, 2, 2, 2.5, 1, 1, 1, 1, 2),
            "k_degree": (4.5, 4.5, 4, 4, 3, 2, 2, 1, 6.07, 5.17, 5.17, 4, 2),
            "k_risk": (2, 2, 0, 0, 0, 0, 0, 0, 8, 3, 3, 0, 0),
            "degree": (5, 5, 4, 4, 3, 2, 2, 1, 8, 6, 6, 4, 2),
            "eigenvector": (
                *(0.32, 0.32, 0.29, 0.29, 0.24, 0.16, 0.16, 0.09),
                *(0.40, 0.35, 0.35, 0.27, 0.14),
            ),
        },
    ),
}


def worked_examples() -> tuple[list[Claim], list[dict[str, object]]]:
    """A claim for each table, and a row for each of their cells."""
    claims, rows = [], list[dict[str, object]]()
    for title, (diets, printed) in _EXAMPLES.items():
        plants = range(1, max(map(max, diets)) + 1)
        weights = np.array([[plant in diet for diet in diets] for plant in plants], float)
        birds = tuple(f"disp{number}" for number in range(1, len(diets) + 1))
        structure = Structure(Network(tuple(f"pl{number}" for number in plants), birds, weights))
        obtained = structure.k_magnitudes | {"eigenvector": structure.eigenvector}
        cells = [
            {
                "table": title,
                "species": name,
                "measure": measure,
                "published": float(was),
                "obtained": float(now),
            }
            for measure, column in printed.items()
            for name, was, now in zip(
                (*structure.network.plants, *birds), column, obtained[measure], strict=True
            )
        ]
        matched = sum(np.isclose(obtained[m], printed[m], 0, TWO_DECIMALS).sum() for m in printed)
        claims.append(
            judged(
                f"{title}: each species' k-magnitudes",
                f"{len(cells)} values",
                f"{matched} match",
                matched == len(cells),
                f"all within {TWO_DECIMALS}",
            )
        )
        rows += cells
    return claims, rows
