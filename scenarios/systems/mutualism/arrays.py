"""From named links and parameters to the arrays that equations and behaviours read."""

from typing import Any

import numpy as np

from ecoduet_core.arrays import Indices, Matrix, read_only
from meanfield.mutualism.rates import MODELS, Web
from scenarios.language.targets import Levers
from scenarios.systems.mutualism.sources import Source

_BY_SPECIES = (
    *("birth_rate", "death_rate", "self_limitation"),
    *("saturation", "carrying_capacity", "handling_time"),
)


class Wiring:
    """The layout of a community's `Web`, which no perturbation changes."""

    def __init__(self, source: Source, model: str) -> None:
        self._source, self._model = source, MODELS.index(model)
        roster, pairs, attacks = source.roster, source.pairs, source.attacks
        self.plants = len(roster.members("plants"))
        self.mutualists = self.plants + len(roster.members("animals"))
        self.degree = np.bincount(np.append(pairs, attacks[:, 1]), minlength=len(roster))
        """Partners, or for a predator its prey."""
        # Benefits are gathered link by link, and then sorted by who receives them.
        receivers = np.append(pairs, attacks[:, 1])
        givers = np.append(pairs[:, ::-1], attacks[:, 0])
        self._by_receiver = np.lexsort((givers, receivers))
        self._by_prey = np.lexsort((attacks[:, 1], attacks[:, 0]))
        self._partner = read_only(givers[self._by_receiver], np.uint32)
        self._first_partner = _starts(receivers, len(roster))
        self._enemy = read_only(attacks[self._by_prey, 1], np.uint32)
        self._first_enemy = _starts(attacks[:, 0], len(roster))
        self.entries: Indices = np.argsort(self._by_receiver)[: pairs.size].reshape(-1, 2)
        """For each pair, where the plant's and the animal's benefits stand in the web."""

    def benefits(self, levers: Levers) -> Matrix:
        """b for each pair: what the plant receives, and what the animal does."""
        source = self._source
        partners_unit = levers["unit"][source.pairs[:, ::-1]]
        if source.visits is None:
            assert source.benefits is not None
            return np.asarray(source.benefits / partners_unit)
        visits = np.repeat(source.visits / source.visits.max(), 2)
        totals = np.bincount(source.pairs.ravel(), visits)
        shares = visits.reshape(-1, 2) / totals[source.pairs]
        breadth = self.degree[source.pairs] ** (1 - levers["trade_off"])
        return np.asarray(
            levers["mutualism_strength"][source.pairs] * breadth * shares / partners_unit
        )

    def web(self, levers: Levers) -> Web:
        """The web under these levers."""
        levers = in_units(levers)
        pairs, is_open = self._source.pairs, levers["link_open"][:, None]
        flowering = levers["flowering"][pairs[:, 0]]
        benefits = self.benefits(levers) * levers["benefit_multiplier"][pairs] * flowering
        search_rate, gain = (self._source.attack_rates * is_open[len(pairs) :]).T
        gain = gain / levers["unit"][self._source.attacks[:, 0]]
        received = np.append(benefits * is_open[: len(pairs)], gain)
        return Web(
            model=self._model,
            first_predator=self.mutualists,
            first_partner=self._first_partner,
            partner=self._partner,
            benefit=read_only(received[self._by_receiver]),
            first_enemy=self._first_enemy,
            enemy=self._enemy,
            search_rate=read_only(search_rate[self._by_prey]),
            **{name: read_only(levers[name]) for name in _BY_SPECIES},
        )

    def without_predators(self, web: Web) -> Web:
        """The plants and animals alone."""
        size, entries = self.mutualists, self.entries.size
        return web._replace(
            first_partner=web.first_partner[: size + 1],
            partner=web.partner[:entries],
            benefit=web.benefit[:entries],
            first_enemy=read_only(np.zeros(size + 1), np.uint32),
            **{name: getattr(web, name)[:size] for name in _BY_SPECIES},
        )

    def opposite(self) -> Indices:
        """For each of the web's benefits, the entry for what the partner gets in return."""
        opposite = np.arange(len(self._partner))
        opposite[self.entries] = self.entries[:, ::-1]
        return opposite


def in_units(levers: Levers) -> Levers:
    """In the units of observed counts. Converted last, so that counts do not change a press."""
    return levers | {
        "self_limitation": levers["self_limitation"] / levers["unit"],
        "saturation": levers["saturation"] / levers["unit"],
        "carrying_capacity": levers["carrying_capacity"] * levers["unit"],
    }


def _starts(owners: Indices, size: int) -> Any:
    return read_only(np.append(0, np.bincount(owners, minlength=size).cumsum()), np.uint32)
