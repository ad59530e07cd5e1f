"""Fixed points of a community without predators, and their stability."""

import numpy as np
from numpy.polynomial import Polynomial

from ecoduet_core.arrays import Matrix, Vector
from meanfield.mutualism import rates
from meanfield.mutualism.maximum import intrinsic_growth
from meanfield.mutualism.rates import (
    MutualismParameters,
    potential_growth,
    receivers,
    response,
    support,
)
from meanfield.solvers.stability import FixedPoint, classify


class ContinuumError(Exception):
    """The fixed points form a line, so they cannot be listed."""


def jacobian(web: MutualismParameters, abundance: Vector) -> Matrix | None:
    """The Jacobian over all species; None at the kink of `constant_capacity`, where R = 0."""
    size = len(abundance)
    received = np.array([support(web, abundance, species) for species in range(size)])
    crowding = np.array([response(web, species, received[species])[1] for species in range(size)])
    potential = potential_growth(web, abundance)
    sensitivity = np.ones(size)  # of growth to support: ∂g/∂M
    if web.model == rates.SATURATING:
        sensitivity -= web.saturation * abundance
    elif web.model == rates.TYPE_II:
        sensitivity /= (1 + web.handling_time * received) ** 2
    elif web.model == rates.CONSTANT_CAPACITY:
        if ((abundance > 0) & (received > 0) & (np.abs(potential) <= 1e-12 * received)).any():
            return None
        sensitivity -= np.sign(potential) * abundance / web.carrying_capacity
    matrix = np.diag(potential - 2 * crowding * abundance)
    rows = receivers(web)
    matrix[rows, web.partner] = (abundance * sensitivity)[rows] * web.benefit
    return matrix


def assess(web: MutualismParameters, abundance: Vector) -> FixedPoint:
    """A state at rest with its stability. The kink of `constant_capacity` is a saddle."""
    matrix = jacobian(web, abundance)
    return FixedPoint(abundance, None, "saddle") if matrix is None else classify(abundance, matrix)


def pair_fixed_points(web: MutualismParameters) -> list[FixedPoint]:
    """Every non-negative fixed point of one plant and one animal, by rising total abundance."""
    states = [np.zeros(2)]
    for species, growth in enumerate(intrinsic_growth(web)):
        _, crowding = response(web, species, 0.0)
        if growth == 0 and crowding == 0:
            raise ContinuumError
        if growth > 0 and crowding > 0:
            states.append(np.eye(2)[species] * growth / crowding)
    capacity = web.model == rates.CONSTANT_CAPACITY
    states += _interior_at_capacity(web) if capacity else _interior(web)
    return [assess(web, state) for state in sorted(states, key=sum)]


def _interior_at_capacity(web: MutualismParameters) -> list[Vector]:
    growth, capacity = intrinsic_growth(web), web.carrying_capacity
    states = []
    potential = potential_growth(web, capacity)
    if (potential == 0).any():
        raise ContinuumError
    if (potential > 0).all():
        states.append(capacity.copy())
    if (growth < 0).all() and (web.benefit > 0).all():
        states.append((-growth / web.benefit)[::-1])
    return states


def _interior(web: MutualismParameters) -> list[Vector]:
    """Each species rests where own·(u + v·other) = p + q·other, which leaves a quadratic."""
    p, q, u = intrinsic_growth(web), web.benefit.copy(), web.self_limitation
    v = np.zeros(2)
    if web.model == rates.SATURATING:
        v = web.saturation * web.benefit
    elif web.model == rates.TYPE_II:
        v = u * web.handling_time * web.benefit
        q *= 1 + p * web.handling_time
    # Both equations, as slope(animal)·plant = offset(animal).
    slopes = Polynomial([u[0], v[0]]), Polynomial([-q[1], v[1]])
    offsets = Polynomial([p[0], q[0]]), Polynomial([p[1], -u[1]])
    quadratic = (offsets[0] * slopes[1] - offsets[1] * slopes[0]).trim()
    degenerate = not quadratic.coef.any()
    animals = np.logspace(-30, 30, 601) if degenerate else _real_roots(quadratic.coef.astype(float))
    states = []
    for animal in animals:
        plants = [o(animal) / s(animal) for s, o in zip(slopes, offsets, strict=True) if s(animal)]
        if not plants:
            continue
        state = np.array([plants[0], animal])
        gains, losses = q * state[::-1], state * (u + v * state[::-1])
        balanced = np.abs(p + gains - losses) <= 1e-7 * (np.abs(p) + np.abs(gains) + losses)
        if (state > 0).all() and balanced.all():
            states.append(state)
    if degenerate and states:
        raise ContinuumError
    return states


def _real_roots(coefficients: Vector) -> Vector:
    """Of a polynomial of degree two at most, without cancellation."""
    constant, linear, square = np.pad(coefficients, (0, 3 - len(coefficients)))
    discriminant = linear**2 - 4 * square * constant
    if abs(discriminant) <= 1e-14 * linear**2:  # the saddle has just met the maximum
        return np.array([-linear / (2 * square)] if square else [])
    if discriminant < 0:
        return np.array([])
    half = -(linear + np.copysign(np.sqrt(discriminant), linear)) / 2
    return np.array([constant / half, half / square] if square else [constant / half])
