"""What a sweep asks of a system whose start or rates are derived from other keys."""

from abc import ABC, abstractmethod
from collections.abc import Collection

from scenarios.language.editing import Table

BASELINE = "baseline"


class HasBaseline(ABC):
    """A system in which such a derivation could undo a change, unless `[baseline]` pins it."""

    @abstractmethod
    def baseline_for(self, written: Table, changes: Table, varied: Collection[str]) -> Table:
        """The entries of `[baseline]` that keep the derivation as it is in this community.

        Args:
            written: This community's scenario.
            changes: The dotted keys that one point of a sweep changes.
            varied: Those that any point changes.
        """
