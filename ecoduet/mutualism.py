"""The system and behaviours of mutualism, to subclass."""

from abm.mutualism import Organism, Partner, Visitor
from scenarios.systems.mutualism.model import Mutualism

__all__ = ["Mutualism", "Organism", "Partner", "Visitor"]
