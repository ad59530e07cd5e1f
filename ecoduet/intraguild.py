"""The behaviours of intraguild predation, to subclass."""

from abm.intraguild import Eater, Resource

__all__ = ["Eater", "Resource"]
