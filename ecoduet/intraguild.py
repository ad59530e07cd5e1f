"""The system and behaviours of intraguild predation, to subclass."""

from abm.intraguild import Eater, Resource
from scenarios.systems.intraguild.model import Intraguild

__all__ = ["Eater", "Intraguild", "Resource"]
