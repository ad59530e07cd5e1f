"""What the thesis claims of its whole collection, and how near counts as reproduced."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ecoduet.studies.claims import Claim, judged, unpublished
from ecoduet.studies.networks.worked_examples import TWO_DECIMALS


class _Table(NamedTuple):
    about: str
    columns: tuple[str, ...]
    absolute: float
    relative: float = 0.0
    share: float = 1.0
    """How many must match. Ties and random draws were not the same in the thesis."""


_SIZES = "matrix", "plants", "animals", "links", "k_max"
_RANKINGS = "k_risk", "degree", "k_degree"
_HALVING = "giant_component", *(f"half_giant_{order}" for order in (*_RANKINGS, "eigenvector"))
_PLANTS = tuple(f"area_plants_{order}" for order in ("musrank", *_RANKINGS))
_GIANT = tuple(f"area_giant_{order}" for order in ("musrank", *_RANKINGS, "eigenvector"))
_TABLES = (
    _Table("3.5: sizes and innermost shells", _SIZES, 0),
    _Table("3.5: k-magnitudes and NODF", ("mean_k_degree", "mean_k_radius", "nodf"), TWO_DECIMALS),
    _Table("3.3: z against null models", ("z_nodf", "z_mean_k_radius"), 0.3, 0.1, 0.9),
    _Table("3.4: correlation under rewiring", ("rewiring_correlation",), 0.15, share=0.8),
    _Table("5.2: removals that halve the giant", _HALVING, 0, share=0.95),
    _Table("5.3: areas of surviving plants", _PLANTS, 0.001, share=0.95),
    _Table(
        "5.3: the same by eigenvector (misprinted)", ("area_plants_eigenvector",), 0.001, 0, 0.95
    ),
    _Table("5.4: areas of the giant component", _GIANT, 0.001, share=0.95),
)
COLUMNS = {column: table for table in _TABLES for column in table.columns}

_SLOPE, _R_SQUARED = -0.0098, 0.8427  # Table 3.2


def matches(column: str, published: Any, obtained: Any) -> Any:
    """Whether each figure is within its table's tolerance."""
    table = COLUMNS[column]
    return np.isclose(obtained, published, table.relative, table.absolute + 1e-12)


def collection_claims(
    columns: Mapping[str, Any], obtained: pd.DataFrame, printed: pd.DataFrame
) -> Iterator[Claim]:
    """Table by table; and then what only the whole collection can show."""
    for table in _TABLES:
        own = [columns[column] for column in table.columns if column in columns]
        compared, matched = (sum(one[key] for one in own) for key in ("compared", "matched"))
        near = f"within {table.absolute:g}" if table.absolute else "exact"
        near += f" + {table.relative:.0%}" if table.relative else ""
        if compared:
            yield judged(
                f"Table {table.about}",
                f"{compared} values",
                f"{matched} match",
                matched >= table.share * compared,
                f"{table.share:.0%} {near}",
            )
    gaps = obtained["true_nodf"] - obtained["nodf"]
    yield unpublished(
        "NODF that does not depend on the file's order",
        f"higher in {(gaps > TWO_DECIMALS).sum()} of {len(gaps)}, by up to {gaps.max():.1f}",
    )
    if len(obtained) == len(printed):
        yield _regression(obtained)
    if "z_true_nodf" in obtained:
        binary = obtained[obtained["matrix"] == "binary"]
        nested = {
            key: f"{(binary[key] > 2).sum()} of {len(binary)}"
            for key in binary
            if str(key).startswith("z_")
        }
        was = int((printed["z_nodf"][binary.index] > 2).sum())
        yield judged(
            "Binary networks that are nested, as published",
            f"{was} of {len(binary)}",
            nested["z_nodf"],
            abs((binary["z_nodf"] > 2).sum() - was) <= 2,
            "within 2",
        )
        yield unpublished("The same, with true NODF", nested["z_true_nodf"])
        yield unpublished(
            "The same, with true NODF and fixed degrees", nested["z_true_nodf_degrees"]
        )


def _regression(obtained: pd.DataFrame) -> Claim:
    nodf, radius, count = obtained["nodf"], np.log(obtained["mean_k_radius"]), len(obtained)
    slope = np.polyfit(nodf, radius, 1)[0]
    adjusted = 1 - (1 - np.corrcoef(nodf, radius)[0, 1] ** 2) * (count - 1) / (count - 2)
    return judged(
        "Table 3.2: the log of mean k-radius falls with NODF",
        f"slope {_SLOPE}, R² {_R_SQUARED:.3f}",
        f"slope {slope:.4f}, R² {adjusted:.3f}",
        abs(slope - _SLOPE) <= 0.0002 and abs(adjusted - _R_SQUARED) <= 0.005,
        "within 0.0002 and 0.005",
    )
