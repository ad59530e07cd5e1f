"""From named links and parameters to the arrays that equations and behaviours read."""

from collections.abc import Mapping

import numpy as np

from ecoduet_core.arrays import Flags, Indices, Vector, read_only
from meanfield.foraging import decisions
from meanfield.foraging.decisions import ForagingParameters
from networks.food_web import FoodWeb
from scenarios.language.targets import ParameterValues

OF_LINKS = ("search_rate", "handling_time", "efficiency")

_RULES = {  # instantaneous, and gradual
    "diet": (decisions.DIET, decisions.REMEMBERED_DIET),
    "allocation": (decisions.ALLOCATION, decisions.GRADUAL_ALLOCATION),
    "activity": (decisions.ACTIVITY, decisions.ACTIVITY),
}


class ForagingArrays:
    """Lays one community out as a `ForagingParameters`, under any parameters.

    Besides the parameters, the parameters hold each species' `behaviour` and each link's `effort`.
    Everything by link stands in the order of `links`: by consumer, and then by rank.

    Args:
        web: The food web.
        values: λ, h and e for each of its links.
        decision: By species.
    """

    def __init__(self, web: FoodWeb, values: Mapping[str, Vector], decision: list[str]) -> None:
        search, handling, worth = (values[name] for name in OF_LINKS)
        by_name = np.argsort(np.argsort(web.species))[web.links[:, 0]]
        ranks = by_name, _levelled(-worth * search), _levelled(handling / worth), web.links[:, 1]
        self.order: Indices = np.lexsort(ranks)
        self.links: Indices = web.links[self.order]
        self.values = {name: read_only(values[name][self.order]) for name in OF_LINKS}
        self.eater: Indices = self.links[:, 1]
        self.diet: Indices = np.bincount(self.eater, minlength=len(web.species))
        self.first_link: Indices = read_only(np.append(0, self.diet.cumsum()), np.int64)
        self.decision = np.where(self.diet > 0, decision, "")
        self._rules = np.array([_RULES[word] for word in decision])
        self._prey = read_only(self.links[:, 0], np.uint32)
        self._cost = self.greatest(self.values["handling_time"] / self.values["efficiency"])

    def greatest(self, values: Vector) -> Vector:
        """Of values by link, the greatest for each consumer; 0 for a species with no prey."""
        found = np.zeros(len(self.diet))
        np.maximum.at(found, self.eater, values)
        return found

    def adaptive(self, parameters: ParameterValues) -> Flags:
        """By species."""
        return np.asarray((parameters["behaviour"] == "adaptive") & (self.diet > 0))

    def rules(self, parameters: ParameterValues) -> Indices:
        """By species."""
        own = np.where(np.isfinite(parameters["adaptation_rate"]), *self._rules.T[::-1])
        return np.where(self.adaptive(parameters), own, decisions.FIXED)

    def efforts(self, parameters: ParameterValues) -> Vector:
        """By link: those that are fixed, and where gradual ones start."""
        eater, given, behaviour = (
            self.eater,
            parameters["effort"],
            parameters["behaviour"][self.eater],
        )
        decision, shared = (
            self.decision[eater],
            self.diet[eater] ** (-1 / parameters["effort_exponent"][eater]),
        )
        general = np.where(decision == "allocation", shared, 1.0)
        own = np.where(np.isnan(given), np.where(decision == "activity", 0.5, general), given)
        undecided = (decision == "activity") & (behaviour == "adaptive") & self.differ(own)[eater]
        top = np.arange(len(eater)) == self.first_link[eater]
        choices = [behaviour == "generalist", behaviour == "specialist", undecided]
        return np.select(choices, [general, top * 1.0, 0.5], own)

    def differ(self, efforts: Vector) -> Flags:
        """By species, whether its links have different efforts."""
        return self.greatest(np.abs(efforts - efforts[self.first_link[self.eater]])) > 1e-12

    def web(self, parameters: ParameterValues) -> ForagingParameters:
        """The web under these parameters."""
        rule, efforts = self.rules(parameters), self.efforts(parameters)
        pace, active = parameters["adaptation_rate"], self.decision == "activity"
        traits = np.isin(rule, (decisions.REMEMBERED_DIET, decisions.ACTIVITY)).astype(np.int64)
        traits += self.diet * (rule == decisions.GRADUAL_ALLOCATION)
        crowding = (
            parameters["growth_rate"] / parameters["carrying_capacity"]
            + parameters["self_limitation"]
        )
        by_species = {
            "growth_rate": parameters["growth_rate"],
            "crowding": crowding,
            "death_rate": parameters["death_rate"]
            + parameters["plasticity_cost"] * self.adaptive(parameters),
            "adaptation_rate": pace,
            "effort_exponent": parameters["effort_exponent"],
            "exploration": parameters["exploration"],
            "exposure": parameters["exposure"] * active,
            "activity_death_rate": parameters["activity_death_rate"] * active,
            "fixed_activity": self.greatest(efforts),
            "usual_intake": 1 / np.where(self._cost > 0, self._cost, 1 / np.minimum(pace, 1e300)),
        }
        return ForagingParameters(
            switch_width=parameters["switch_width"],
            prey=self._prey,
            search_rate=read_only(self.values["search_rate"] * parameters["link_open"]),
            handling_time=self.values["handling_time"],
            efficiency=self.values["efficiency"],
            fixed_effort=read_only(efforts),
            first_link=self.first_link,
            first_trait=read_only(np.append(0, traits.cumsum()), np.int64),
            rule=read_only(rule, np.int64),
            **{name: read_only(values) for name, values in by_species.items()},
        )


def _levelled(values: Vector) -> Vector:
    """With values that differ only by rounding made equal, so that ties hold in any unit."""
    order = np.argsort(values)
    rises = np.diff(values[order], prepend=-np.inf) > 1e-12 * np.abs(values[order])
    return np.asarray(rises.cumsum()[np.argsort(order)], float)
