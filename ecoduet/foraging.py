"""The system and behaviours of foraging, to subclass."""

from abm.foraging.behaviours import Forager, Individualist
from scenarios.systems.foraging.model import Foraging

__all__ = ["Forager", "Foraging", "Individualist"]
