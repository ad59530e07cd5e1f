"""The behaviours of dormancy, to subclass."""

from abm.dormancy.behaviours import Active, Egg

__all__ = ["Active", "Egg"]
