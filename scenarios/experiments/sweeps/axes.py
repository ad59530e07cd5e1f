"""The values that a design gives to each varied key."""

import json
import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from decimal import Decimal
from functools import cached_property
from typing import Annotated, Any

from pydantic import Field

from ecoduet_core.errors import InputError
from scenarios.language.keys import Key, Quantity, Section, show
from scenarios.language.validation import dotted, validate


class Range(Section):
    """A range in `[vary]`."""

    from_: Annotated[float, Quantity("The first value.", least=-math.inf), Field(alias="from")]
    to: Annotated[float, Quantity("The last, which is always included.", least=-math.inf)]
    step: Annotated[float | None, Quantity("The gap between values.", least=-math.inf)] = None
    points: Annotated[int | None, Quantity("Or else how many values.", least=2, whole=True)] = None
    log: Annotated[bool, Key("Whether to space or sample them by equal ratios.")] = False


class Axis(ABC):
    """One varied key."""

    count: int
    """How many values it has; 0 if it has all those between two ends."""
    kind: type
    """Of its column: `bool`, `int`, `float` or `str`."""
    logarithmic = False
    note = ""

    def __init__(self, key: str) -> None:
        self.key = key

    @abstractmethod
    def value(self, index: int) -> Any:
        """One of its values."""

    def at(self, share: float) -> Any:
        """The value so far along it, from 0 to 1."""
        return self.value(min(int(share * self.count), self.count - 1))

    def position(self, share: float) -> float:
        """How far along the range, from 0 to 1, the value that is taken at this share lies."""
        if not self.count:
            return share
        if self.kind not in (int, float):
            return float(self.at(share) != self.value(0))  # Morris takes two of them at most
        scale = math.log if self.logarithmic else float
        least, most = map(scale, self.ends)
        along = (scale(self.at(share)) - least) / (most - least) if most > least else 0.0
        return along if self.value(0) <= self.value(self.count - 1) else 1 - along

    @property
    def ends(self) -> Sequence[Any]:
        """The least and the greatest of its numbers."""
        return sorted([self.value(0), self.value(self.count - 1)])

    def examples(self) -> Sequence[Any]:
        """Values that show whether the scenario can take them all."""
        return [self.at(share) for share in (0, 0.382, 1)]

    def label(self, value: Any) -> Any:
        """A value as its column holds it."""
        if self.kind is str and not isinstance(value, str):
            return json.dumps(value, ensure_ascii=False)
        return self.kind(value)


class Listed(Axis):
    """Values that are written out."""

    def __init__(self, key: str, values: list[Any]) -> None:
        super().__init__(key)
        self._values, self.count = values, len(values)
        kinds = {type(value) for value in values}
        self.kind = next((own for own in (bool, int) if kinds == {own}), str)
        if kinds <= {int, float} and (float in kinds or max(map(abs, values)) >= 2**63):
            self.kind = float

    def value(self, index: int) -> Any:
        return self._values[index]

    def examples(self) -> Sequence[Any]:
        many_numbers = self.kind is not str and self.count > 20
        return self.ends if many_numbers else self._values

    @property
    def ends(self) -> Sequence[Any]:
        return [min(self._values), max(self._values)]


class Ranged(Axis):
    """Values between two ends, worked out in decimals so that 0.1 + 0.2 is 0.3."""

    def __init__(self, key: str, written: dict[str, Any]) -> None:
        super().__init__(key)
        self._range = given = validate(Range, written, ["vary", key])
        self._first, self._last = Decimal(str(written["from"])), Decimal(str(written["to"]))
        self._step = None if given.step is None else Decimal(str(written["step"]))
        self.logarithmic, self.count = given.log, given.points or 0
        if fault := self._fault():
            raise InputError(f"{dotted(['vary', key])}: {fault}.")
        whole = all(isinstance(written.get(name), int) for name in ("from", "to", "step"))
        self.kind = int if whole and max(abs(self._first), abs(self._last)) < 2**63 else float
        if self._step is not None:
            steps = (self._last - self._first) / self._step
            # A step such as 1/3 cannot be written exactly, and is no reason for another value.
            exact = abs(steps - round(steps)) < 1e-9
            self.count = (round(steps) if exact else math.ceil(steps)) + 1
            if not exact:
                self.note = (
                    f"{dotted(['vary', key])}: the step does not divide the range, so the last "
                    f"step, to {given.to:g}, is shorter."
                )

    def _fault(self) -> str:
        given = self._range
        if given.step is not None and (given.points or given.log):
            return f"step cannot go with {'points' if given.points else 'log; give points'}"
        if given.log and min(given.from_, given.to) <= 0:
            return "with log, from and to must be above 0"
        if given.step == 0:
            return "the step is 0"
        if given.step is None:
            return "from and to are the same" if given.from_ == given.to else ""
        if self._last != self._first and (self._last > self._first) != (given.step > 0):
            return f"a step of {given.step:g} never leads from {given.from_:g} to {given.to:g}"
        return ""

    def value(self, index: int) -> Any:
        if index == self.count - 1:
            return self.kind(self._last)
        if self._step is not None:
            return self.kind(self._first + index * self._step)
        return self._between(Decimal(index) / (self.count - 1))

    def at(self, share: float) -> Any:
        return super().at(share) if self.count else self._between(Decimal(share))

    def _between(self, share: Decimal) -> float:
        if self.logarithmic:
            return float(self._first * (self._ratio * share).exp())
        return float(self._first + share * (self._last - self._first))

    @cached_property
    def _ratio(self) -> Decimal:
        return (self._last / self._first).ln()


def read_axis(key: str, written: Any) -> Axis:
    """One entry of `[vary]`."""
    place = dotted(["vary", key])
    if isinstance(written, dict):
        return Ranged(key, written)
    if not isinstance(written, list) or not written:
        raise InputError(
            f"{place} must be a list of values or a range such as {{from = 0, to = 1, step = 0.1}}"
            f", not {show(written)}. A fixed value goes in [set]."
        )
    axis, seen = Listed(key, written), set()
    for value in written:
        try:
            label = axis.label(value)
        except (TypeError, OverflowError):
            raise InputError(f"{place}: no key takes {show(value)}.") from None
        if label in seen:
            raise InputError(f"{place} has {show(value)} twice.")
        seen.add(label)
    return axis
