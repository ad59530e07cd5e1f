"""The points of a design, each worked out from its number, so that none need be kept."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import pyarrow as pa

from meanfield.arrays import Matrix
from scenarios.language.editing import Table
from scenarios.sweeps.axes import Axis, Listed
from scenarios.sweeps.design import Design
from scenarios.sweeps.pins import Pins
from scenarios.sweeps.sampling import draw_sample, sample_size

CASE = "case"
_TYPES = {bool: pa.bool_(), int: pa.int64(), float: pa.float64(), str: pa.string()}


class Points:
    """The cases, one after another; and within each, the grid or the sample."""

    def __init__(self, design: Design) -> None:
        self._design, keys = design, design.keys
        self._cases = [Listed(CASE, list(keys.cases))] if keys.cases else []
        self.axes: list[Axis] = [*self._cases, *design.axes]
        if keys.samples is None:
            self.per_case = math.prod(axis.count for axis in design.axes)
        else:
            self.per_case = sample_size(keys.method, keys.samples, len(design.axes))
        self.count = self.per_case * (len(keys.cases) or 1)
        varied = [*keys.vary, *dict.fromkeys(key for own in keys.cases.values() for key in own)]
        self._pins = None if keys.recalibrate else Pins(design.scenario, varied)

    @cached_property
    def sample(self) -> Matrix | None:
        """In the unit cube; None for a grid. A folder that is resumed puts its own here."""
        design, keys = self._design, self._design.keys
        if keys.samples is None:
            return None
        return draw_sample(keys.method, keys.samples, len(design.axes), design.scenario.seed)

    @property
    def communities(self) -> int:
        """How many neighbouring points differ only in their seed."""
        last = self.axes[-1]
        return last.count if last.key == "seed" and self._design.keys.method == "grid" else 1

    def values(self, point: int) -> list[Any]:
        """One for each axis."""
        case, place = divmod(point, self.per_case)
        if self.sample is not None:
            shares = self.sample[place].tolist()
            own = [axis.at(share) for axis, share in zip(self._design.axes, shares, strict=True)]
        else:
            own = []
            for axis in reversed(self._design.axes):
                place, index = divmod(place, axis.count)
                own.insert(0, axis.value(index))
        return [*(axis.value(case) for axis in self._cases), *own]

    def changes(self, values: Sequence[Any]) -> Table:
        """What a point with these values does to the scenario."""
        changes = {axis.key: value for axis, value in zip(self.axes, values, strict=True)}
        if self._cases:
            changes = self._design.keys.cases[changes.pop(CASE)] | changes
        return changes if self._pins is None else self._pins.added_to(changes)

    def labels(self, values: Sequence[Any]) -> dict[str, Any]:
        """The same values, as their columns hold them."""
        return {axis.key: axis.label(value) for axis, value in zip(self.axes, values, strict=True)}

    @property
    def types(self) -> dict[str, Any]:
        """Of those columns."""
        return {axis.key: _TYPES[axis.kind] for axis in self.axes}
