"""The behaviours of facilitation, to subclass."""

from abm.facilitation.behaviours import Plant, Seed

__all__ = ["Plant", "Seed"]
