"""The system and behaviours of facilitation, to subclass."""

from abm.facilitation.behaviours import Plant, Seed
from scenarios.systems.facilitation.model import Facilitation

__all__ = ["Facilitation", "Plant", "Seed"]
