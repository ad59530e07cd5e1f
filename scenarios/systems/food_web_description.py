"""Where a food web came from, for the systems that play one."""

import math

import numpy as np

from ecoduet_core.wording import counted
from networks.food_web import FoodWeb
from scenarios.language.food_webs import Network
from scenarios.language.prose import in_full, number, sentences

_NICHE_MODEL = (
    "Williams, R. J. and Martinez, N. D. (2000). Simple rules yield complex food webs. *Nature* "
    "404, 180–183."
)
_PAIRS = "each pair of species is linked with probability 2CS/(S − 1)"
_GENERATORS = {
    "niche": "from the niche model (Williams and Martinez 2000)",
    "cascade": f"from the cascade model, in which {_PAIRS} and the higher number eats the lower",
    "random": f"at random: {_PAIRS}, in either direction",
}


def origin(network: Network, web: FoodWeb) -> str:
    """A paragraph on the web."""
    cannibals = int(np.count_nonzero(web.links[:, 0] == web.links[:, 1]))
    # Otherwise a note says so, if there was any to drop.
    is_said = network.generator is not None or "cannibalism" in network.model_fields_set
    links = counted(len(web.links), "link")
    if cannibals:
        links += f", of which {cannibals:,} {'is' if cannibals == 1 else 'are'} cannibalistic"
    drops = is_said and not network.cannibalism
    return sentences(
        _drawing(network),
        "Any link from a species to itself is dropped." if drops else "",
        f"The food web has {links}, and a connectance (links over species squared) of "
        f"{web.connectance:.3g}.",
        "A species with no resource but itself is a producer, and feeds on nothing.",
    )


def references(network: Network) -> list[str]:
    """Those that `origin` cites."""
    return [_NICHE_MODEL] if network.generator == "niche" else []


def _drawing(network: Network) -> str:
    if network.generator is None:
        return ""
    demands = [f"its connectance is within {number(network.tolerance)} of C"] * math.isfinite(
        network.tolerance
    )
    demands += ["it is in one piece", "every consumer has a food chain to a producer"] * (
        network.connected
    )
    return sentences(
        f"A food web of S = {network.richness} species, with a target connectance of C = "
        f"{number(network.connectance or 0)}, is drawn {_GENERATORS[network.generator]}.",
        f"It is redrawn until {in_full(demands)}." if demands else "",
    )
