"""The behaviours of mutualism, to subclass."""

from abm.mutualism import Organism, Partner, Visitor

__all__ = ["Organism", "Partner", "Visitor"]
