"""The settings that the thesis explores (its table 2), with the efficiencies that it leaves out."""

from itertools import product
from typing import Any, NamedTuple

from meanfield.intraguild.allometry import LINKS, Constants
from scenarios.loading import load
from scenarios.systems.intraguild.community import IntraguildCommunity

PREDATOR_MASSES = (1e-10, 1e-5, 1.0, 1e5)
LOG_RATIOS = (-10, 5)
"""The ends of both axes of a map. The thesis does not give its own."""
CAPTURE_EXPONENTS = (0.02, 0.2, 2.0)
PRODUCTIVITIES = {2: (0.01, 0.1, 1.0), 3: (3.0, 30.0, 300.0)}
"""By dimension. The thesis draws its maps at the middle one."""
STRATEGIES = {
    "active": ("active", "active", "active"),
    "grazing": ("grazing", "grazing", "active"),
    "sit_and_wait": ("active", "sit_and_wait", "sit_and_wait"),
}
DIRECT, INDIRECT = "e₂ > e₁e₃", "e₂ < e₁e₃"
EFFICIENCIES = {DIRECT: (0.2, 0.2, 0.5), INDIRECT: (0.5, 0.1, 0.5)}
"""By whether the predator gains more from the resource directly, or by way of the consumer."""


class Setting(NamedTuple):
    """All that sets a module's rates, but for its masses."""

    efficiencies: str
    dimension: int
    capture_exponent: float
    strategies: str
    productivity: float

    @property
    def name(self) -> str:
        """As a case of a sweep."""
        return (
            f"{self.efficiencies}, {self.dimension}D, φ = {self.capture_exponent:g}, "
            f"{self.strategies}, κ₀ = {self.productivity:g}"
        )

    def changes(self) -> dict[str, Any]:
        """What it sets in a scenario."""
        return {
            "parameters.efficiency": dict(zip(LINKS, EFFICIENCIES[self.efficiencies], strict=True)),
            "parameters.dimension": self.dimension,
            "parameters.capture_exponent": self.capture_exponent,
            "parameters.strategy": dict(zip(LINKS, STRATEGIES[self.strategies], strict=True)),
            "parameters.productivity": self.productivity,
        }

    def constants(self) -> Constants:
        """As such a scenario has them."""
        community = load({"system": "intraguild"}, self.changes()).community
        assert isinstance(community, IntraguildCommunity)
        return community.constants(community.parameters)


SETTINGS = tuple(
    Setting(efficiencies, dimension, exponent, strategies, productivity)
    for efficiencies, dimension, exponent, strategies in product(
        EFFICIENCIES, PRODUCTIVITIES, CAPTURE_EXPONENTS, STRATEGIES
    )
    for productivity in PRODUCTIVITIES[dimension]
)
