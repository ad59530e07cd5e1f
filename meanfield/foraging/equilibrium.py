"""A root of the equations that holds every species, and its Jacobian."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from ecoduet_core.arrays import Matrix, Vector
from ecoduet_core.compilation.kernel import kernel
from meanfield.foraging.decisions import GRADUAL_ALLOCATION, REMEMBERED_DIET, ForagingParameters
from meanfield.foraging.rates import blank_rates, growth
from meanfield.foraging.traits import from_natural, mind_of, to_natural


class Root(NamedTuple):
    """A community at rest."""

    abundance: Vector
    efforts: Vector
    jacobian: Matrix
    """Over abundances and gradual states, leaving out one share of each consumer."""


class _Unknowns:
    """Log abundances, and minds as the equations are written, so that an effort may rest at 0."""

    def __init__(self, web: ForagingParameters, abundance: Vector, traits: Vector) -> None:
        self.size, self.rates = len(abundance), blank_rates(web)
        natural, _ = to_natural(web, traits)
        self._shares = [
            mind_of(web, s) for s in np.flatnonzero(web.rule == GRADUAL_ALLOCATION).tolist()
        ]
        self._free = np.ones(len(traits), bool)
        for shares in self._shares:  # the largest takes up the rest
            self._free[shares.start + natural[shares].argmax()] = False
        bounded = np.repeat(web.rule != REMEMBERED_DIET, np.diff(web.first_trait))[self._free]
        self.start = np.append(np.log(abundance), natural[self._free])
        self.least = np.append(np.full(self.size, -600), np.where(bounded, 0, -np.inf))
        self.most = np.append(np.full(self.size, 200), np.where(bounded, 1, np.inf))
        state = np.append(abundance, traits)
        self._growth = kernel(growth, (web, 0.0, state, state, self.rates), "the equilibria")

    def change(self, point: Vector, web: ForagingParameters) -> Vector:
        natural = np.zeros(len(self._free))
        natural[self._free] = point[self.size :]
        for shares in self._shares:
            natural[shares] += ~self._free[shares] * (1 - natural[shares].sum())
        traits = from_natural(web, natural)
        state = np.append(np.exp(point[: self.size]), traits)
        result = np.zeros_like(state)
        self._growth(web, 0.0, state, result, self.rates)
        minds = result[self.size :] * to_natural(web, traits)[1]
        return np.append(result[: self.size], minds[self._free])

    def jacobian(self, point: Vector, web: ForagingParameters) -> Matrix:
        # Well within the width of a switch, and no less, since rounding would blur a zero.
        nudge, columns = min(1e-5, 1e-3 * web.switch_width), []
        for axis in np.eye(len(point)):
            low, high = (
                np.clip(point + side * nudge * axis, self.least, self.most) for side in (-1, 1)
            )
            columns.append((self.change(high, web) - self.change(low, web)) / ((high - low) @ axis))
        return np.column_stack(columns)


def seek_root(web: ForagingParameters, abundance: Vector, traits: Vector) -> Root | None:
    """The root that a search from this state finds, if any."""
    if not abundance.all():
        return None
    unknowns = _Unknowns(web, abundance, traits)
    # A sharp switch can block the way, so the second try begins with blunt ones.
    blunt = [width for width in 0.3 ** np.arange(1, 12) if width > web.switch_width]
    for widths in ([], blunt):
        point = np.clip(unknowns.start, unknowns.least, unknowns.most)
        for width in [*widths, web.switch_width]:
            point = _descend(unknowns, point, web._replace(switch_width=float(width)))
        jacobian = unknowns.jacobian(point, web)
        left = np.abs(unknowns.change(point, web))
        if (left <= 1e-9 * np.abs(jacobian).sum(axis=1)).all():
            return Root(np.exp(point[: unknowns.size]), unknowns.rates.efforts.copy(), jacobian)
    return None


def _descend(unknowns: _Unknowns, point: Vector, web: ForagingParameters) -> Vector:
    """Each equation is weighed by its own sensitivity, so that no unit of time matters."""
    sensitivity = np.abs(unknowns.jacobian(point, web)).sum(axis=1)
    sensitivity += np.abs(unknowns.change(point, web))
    weights = 1 / np.where(sensitivity > 0, sensitivity, 1)

    def residuals(trial: Vector) -> Vector:
        return np.asarray(weights * unknowns.change(trial, web))

    def slopes(trial: Vector) -> Matrix:
        return np.asarray(weights[:, None] * unknowns.jacobian(trial, web))

    found = least_squares(
        residuals,
        point,
        slopes,
        (unknowns.least, unknowns.most),
        method="dogbox",
        xtol=1e-15,
        ftol=1e-15,
        gtol=None,
        max_nfev=300,
    )
    return np.asarray(found.x)
