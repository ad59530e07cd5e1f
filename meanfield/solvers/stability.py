"""The local stability of a fixed point."""

from dataclasses import dataclass

import numpy as np

from ecoduet_core.arrays import Matrix, Vector

_MARGINAL_WITHIN = 1e-7


@dataclass(frozen=True)
class FixedPoint:
    """A state at rest, with the real parts of its eigenvalues, largest first."""

    abundance: Vector
    eigenvalues: Vector | None
    stability: str


def classify(abundance: Vector, jacobian: Matrix) -> FixedPoint:
    """Call a fixed point `stable`, `unstable`, `saddle` or `marginal`."""
    spectrum = np.linalg.eigvals(jacobian)
    real = np.sort(spectrum.real)[::-1]
    if abs(real[0]) <= _MARGINAL_WITHIN * np.abs(spectrum).max():
        stability = "marginal"
    elif real[0] < 0:
        stability = "stable"
    else:
        stability = "unstable" if real[-1] > 0 else "saddle"
    return FixedPoint(abundance, real, stability)
