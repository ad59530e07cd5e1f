"""Attractors, and polishing a slow trajectory into an exact point."""

from dataclasses import dataclass

import numpy as np

from ecoduet_core.arrays import Flags, Matrix, Vector
from meanfield.facilitation.rates import (
    FacilitationParameters,
    jacobian,
    multipliers,
    sensitivities,
)

TYPES = ("point", "cycle", "chaotic", "heteroclinic")

_NEUTRAL_WITHIN = 1e-9


@dataclass(frozen=True, eq=False)
class Attractor:
    """A state at which the closed map can stay. Off a point, values are means over time."""

    type: str
    residents: Flags
    plants: Vector
    growth: Vector
    """M, of each species."""
    elasticity: float | None = None
    resident_elasticity: float | None = None
    lyapunov_exponent: float | None = None

    @property
    def rank(self) -> tuple[int, list[int], float]:
        """Its place in a list: by richness, by residents, and by total density."""
        residents = np.flatnonzero(self.residents).tolist()
        return len(residents), residents, float(self.plants.sum())


def _spectral_radius(matrix: Matrix) -> float:
    return float(np.abs(np.linalg.eigvals(matrix)).max(initial=0))


def polish(biota: FacilitationParameters, plants: Vector, present: Flags) -> Attractor | None:
    """The stable point that Newton's method finds from here, with these species or fewer."""
    present = present.copy()
    while (root := _newton(biota, plants * present, present)) is not None and (
        root[present] <= 0
    ).any():
        present[(root / biota.ceilings).argmin()] = False
    if root is None:
        return None
    growth, block = multipliers(biota, root), jacobian(biota, root)[np.ix_(present, present)]
    # An absent species adds only its own M to the eigenvalues.
    within = _spectral_radius(block)
    radius = max(within, growth[~present].max(initial=0))
    if not radius < 1 - _NEUTRAL_WITHIN:
        return None
    return Attractor(
        "point", present, root, growth, 1 - radius, 1 - within if present.any() else None
    )


def _newton(biota: FacilitationParameters, plants: Vector, present: Flags) -> Vector | None:
    block = np.ix_(present, present)
    with np.errstate(all="ignore"):
        for _ in range(40):
            excess = multipliers(biota, plants)[present] - 1
            try:
                step = np.linalg.solve(sensitivities(biota, plants)[block], excess)
            except np.linalg.LinAlgError:
                return None
            plants[present] -= step
            if not np.isfinite(plants).all():
                return None
            if np.abs(excess).max(initial=0) < 1e-13:
                return plants
    return None


def reach(biota: FacilitationParameters, point: Attractor) -> float:
    """A share of the ceilings within which a trajectory is surely bound for this point.

    That near, no M differs from its value at the point by more than 1% of the elasticity.
    """
    assert point.elasticity is not None
    sway = (np.abs(sensitivities(biota, point.plants)) @ biota.ceilings).max()
    return float(min(1e-3, 0.01 * point.elasticity / sway))
