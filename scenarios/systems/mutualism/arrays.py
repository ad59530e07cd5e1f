"""From named links and parameters to the arrays that equations and behaviours read."""

from typing import Any

import numpy as np

from ecoduet_core.arrays import Indices, Matrix, read_only
from meanfield.mutualism.rates import MODELS, MutualismParameters
from scenarios.language.targets import ParameterValues
from scenarios.systems.mutualism.sources import MutualismNetwork

_BY_SPECIES = (
    *("birth_rate", "death_rate", "self_limitation"),
    *("saturation", "carrying_capacity", "handling_time"),
)


class MutualismArrays:
    """The layout of a community's `MutualismParameters`, which no perturbation changes."""

    def __init__(self, source: MutualismNetwork, model: str) -> None:
        self._source, self._model = source, MODELS.index(model)
        species_index, pairs, attacks = source.species_index, source.pairs, source.attacks
        self.plants = len(species_index.members("plants"))
        self.mutualists = self.plants + len(species_index.members("animals"))
        self.degree = np.bincount(np.append(pairs, attacks[:, 1]), minlength=len(species_index))
        """Partners, or for a predator its prey."""
        # Benefits are gathered link by link, and then sorted by who receives them.
        receivers = np.append(pairs, attacks[:, 1])
        givers = np.append(pairs[:, ::-1], attacks[:, 0])
        self._by_receiver = np.lexsort((givers, receivers))
        self._by_prey = np.lexsort((attacks[:, 1], attacks[:, 0]))
        self._partner = read_only(givers[self._by_receiver], np.uint32)
        self._first_partner = _starts(receivers, len(species_index))
        self._enemy = read_only(attacks[self._by_prey, 1], np.uint32)
        self._first_enemy = _starts(attacks[:, 0], len(species_index))
        self.entries: Indices = np.argsort(self._by_receiver)[: pairs.size].reshape(-1, 2)
        """For each pair, where the plant's and the animal's benefits stand in the web."""

    def benefits(self, parameters: ParameterValues) -> Matrix:
        """b for each pair: what the plant receives, and what the animal does."""
        source = self._source
        partners_unit = parameters["unit"][source.pairs[:, ::-1]]
        if source.visits is None:
            assert source.benefits is not None
            return np.asarray(source.benefits / partners_unit)
        visits = np.repeat(source.visits / source.visits.max(), 2)
        totals = np.bincount(source.pairs.ravel(), visits)
        shares = visits.reshape(-1, 2) / totals[source.pairs]
        breadth = self.degree[source.pairs] ** (1 - parameters["trade_off"])
        return np.asarray(
            parameters["mutualism_strength"][source.pairs] * breadth * shares / partners_unit
        )

    def web(self, parameters: ParameterValues) -> MutualismParameters:
        """The web under these parameters."""
        parameters = in_units(parameters)
        pairs, is_open = self._source.pairs, parameters["link_open"][:, None]
        flowering = parameters["flowering"][pairs[:, 0]]
        benefits = self.benefits(parameters) * parameters["benefit_multiplier"][pairs] * flowering
        search_rate, gain = (self._source.attack_rates * is_open[len(pairs) :]).T
        gain = gain / parameters["unit"][self._source.attacks[:, 0]]
        received = np.append(benefits * is_open[: len(pairs)], gain)
        return MutualismParameters(
            model=self._model,
            first_predator=self.mutualists,
            first_partner=self._first_partner,
            partner=self._partner,
            benefit=read_only(received[self._by_receiver]),
            first_enemy=self._first_enemy,
            enemy=self._enemy,
            search_rate=read_only(search_rate[self._by_prey]),
            **{name: read_only(parameters[name]) for name in _BY_SPECIES},
        )

    def without_predators(self, web: MutualismParameters) -> MutualismParameters:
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


def in_units(parameters: ParameterValues) -> ParameterValues:
    """In the units of observed counts. Converted last, so that counts do not change a press."""
    return parameters | {
        "self_limitation": parameters["self_limitation"] / parameters["unit"],
        "saturation": parameters["saturation"] / parameters["unit"],
        "carrying_capacity": parameters["carrying_capacity"] * parameters["unit"],
    }


def _starts(owners: Indices, size: int) -> Any:
    return read_only(np.append(0, np.bincount(owners, minlength=size).cumsum()), np.uint32)
