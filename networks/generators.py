"""Food webs drawn by chance: the niche, cascade and random models."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ecoduet_core.errors import InputError
from networks.food_web import FoodWeb

MOST_TRIES = 100_000
_MOST_CELLS = 2e9  # large webs get fewer tries, so that a failure comes within a minute

Diets = NDArray[np.bool_]
"""True where the row is eaten by the column."""


def _niche(size: int, connectance: float, rng: np.random.Generator) -> Diets:
    """Williams and Martinez (2000): each species eats all within one range of niche values."""
    niche = np.sort(rng.random(size))
    width = niche * rng.beta(1, 1 / (2 * connectance) - 1, size)
    width[0] = 0.0
    centre = width / 2 + rng.random(size) * (niche - width / 2)
    return np.asarray(np.abs(niche[:, None] - centre) < width / 2)


def _cascade(size: int, connectance: float, rng: np.random.Generator) -> Diets:
    """Cohen and Newman (1985): each species may eat any below it."""
    return np.triu(rng.random((size, size)) < _chance_of_a_link(size, connectance), 1)


def _random(size: int, connectance: float, rng: np.random.Generator) -> Diets:
    pairs, upward = _cascade(size, connectance, rng), rng.random((size, size)) < 0.5
    return np.asarray((pairs & upward) | (pairs & ~upward).T)


def _chance_of_a_link(size: int, connectance: float) -> float:
    return 2 * connectance * size / (size - 1)


_MODELS: dict[str, Callable[[int, float, np.random.Generator], Diets]] = {
    "niche": _niche,
    "cascade": _cascade,
    "random": _random,
}


def generate(
    model: str,
    richness: int,
    connectance: float,
    rng: np.random.Generator,
    *,
    tolerance: float,
    connected: bool,
    cannibalism: bool,
) -> FoodWeb:
    """Draw webs until one has the connectance, within the tolerance, and is connected if asked."""
    _refuse_the_impossible(model, richness, connectance, tolerance, connected)
    names, near = tuple(f"s{number + 1}" for number in range(richness)), 0
    tries = min(MOST_TRIES, int(_MOST_CELLS / richness**2))
    wanted, slack = connectance * richness**2, tolerance * richness**2 + 1e-9
    for _ in range(tries):
        diets = _MODELS[model](richness, connectance, rng)
        if not -slack <= np.count_nonzero(diets) - wanted <= slack + richness:
            continue  # however many self-links are dropped
        web = FoodWeb(names, np.argwhere(diets)).tidied(cannibalism)
        if abs(len(web.links) - wanted) <= slack:
            near += 1
            if not connected or (not web.cut_off and web.is_connected):
                return web
    start = f"network.connectance: none of {tries:,} {model} webs of {richness} species"
    if near:
        raise InputError(
            f"{start} at connectance {connectance:g} was connected, with every consumer fed by a "
            "producer. Change the connectance, or set network.connected to false."
        )
    raise InputError(
        f"{start} came within {tolerance:g} of {connectance:g}. Widen network.tolerance."
    )


def _refuse_the_impossible(
    model: str, richness: int, connectance: float, tolerance: float, connected: bool
) -> None:
    start, cells = f"network.connectance: {connectance:g} cannot be attained", richness**2
    if model == "niche" and not 0 < connectance < 0.5:
        raise InputError(f"{start} by the niche model, which needs more than 0 and less than 0.5.")
    if model != "niche" and _chance_of_a_link(richness, connectance) > 1 + 1e-12:
        most = (richness - 1) / (2 * richness)
        raise InputError(f"{start}: the most for a {model} web of {richness} species is {most:g}.")
    if tolerance >= 1:
        return
    most_links = math.floor((connectance + tolerance) * cells + 1e-9)
    if most_links < (connectance - tolerance) * cells - 1e-9:
        raise InputError(
            f"{start} within {tolerance:g}: with {richness} species, each link adds "
            f"{1 / cells:.3g}. Widen network.tolerance."
        )
    if connected and most_links < richness - 1:
        raise InputError(
            f"{start} by a connected web: {richness} species need {richness - 1} links, which is "
            f"{(richness - 1) / cells:.3g}. Raise it, or set network.connected to false."
        )
