"""The behaviours of foraging, to subclass."""

from abm.foraging.behaviours import Forager, Individualist

__all__ = ["Forager", "Individualist"]
