"""The system and behaviours of dormancy, to subclass."""

from abm.dormancy.behaviours import Active, Egg
from scenarios.systems.dormancy.model import Dormancy

__all__ = ["Active", "Dormancy", "Egg"]
