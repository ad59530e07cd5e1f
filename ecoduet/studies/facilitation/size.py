"""How much is run."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Size:
    """Of the whole reproduction."""

    biotas: int
    """In a scenario whose connectance is 1. The others have half as many."""
    recipes: tuple[str, ...]
    """The first is the one that is judged."""
    starts: int
    basin_samples: int
    resamples: int
    """For each interval, and for each test of basins."""
    plots: int
    """Sown with individuals, with facilitation and again without, at each of the `areas`."""
    areas: tuple[float, ...]
    replicates: int
    """Of each run that is set beside the map."""
    radii: tuple[int, ...]
    switching_replicates: int
