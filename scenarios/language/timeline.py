"""Merging a scenario's perturbations into the moments that an engine meets."""

import copy
import heapq
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import groupby, islice, repeat
from typing import Any

import numpy as np

from ecoduet_core.errors import InputError, suggest
from ecoduet_core.streams import stream
from meanfield.simulation import Conditions, Moment
from scenarios.language.keys import SMALLEST, PerSpecies, Quantity
from scenarios.language.perturbations import (
    Course,
    CutLink,
    Edit,
    Introduce,
    Perturbation,
    Press,
    Pulse,
    Remove,
    no_edit,
)
from scenarios.language.ramps import Ramp
from scenarios.language.targets import ParameterValues, Target
from scenarios.language.validation import dotted, validate

# Those that every system has.
KINDS: dict[str, type[Perturbation]] = {
    "press": Press,
    "ramp": Ramp,
    "pulse": Pulse,
    "remove": Remove,
    "introduce": Introduce,
    "cut_link": CutLink,
}


_MOST_KEPT = 1000


def read_perturbation(
    table: Mapping[str, Any], index: int, kinds: Mapping[str, type[Perturbation]]
) -> Perturbation:
    """One `[[perturbation]]`, as the kind that it names."""
    kind = table.get("kind")
    if not isinstance(kind, str) or kind not in kinds:
        fault = "is missing" if kind is None else f"cannot be {kind!r}"
        place = dotted(["perturbation", index, "kind"])
        raise InputError(f"{place} {fault}; {suggest(str(kind or ''), kinds)}")
    return validate(kinds[kind], table, ["perturbation", index])


class Timeline:
    """What happens to a community from outside, in any replicate and on any engine.

    Args:
        community: Whom it happens to.
        perturbations: In file order.
        conditions: Turns parameters into what engines read.
        weather: The system's own draws, which no perturbation shifts.
    """

    def __init__(
        self,
        community: Target,
        perturbations: list[Perturbation],
        conditions: Callable[[ParameterValues], Conditions],
        weather: Course | None = None,
    ) -> None:
        self._community, self._conditions, self._weather = community, conditions, weather
        self.perturbations = perturbations
        self.is_random = bool(weather) or any(
            perturbation.is_random for perturbation in perturbations
        )
        self.notes: list[str] = []
        self._courses = []
        self._presses: dict[str, list[str]] = {}
        for index, perturbation in enumerate(perturbations):
            place = dotted(["perturbation", index])
            self._courses.append(perturbation.plan(community, place))
            self._remark(perturbation, place)
        moments = self._merge(0)
        first = list(islice(moments, _MOST_KEPT))
        rest = sum(1 for _ in moments)  # walked now, so that a press out of bounds fails early
        self._kept = None if self.is_random or rest else first

    def overruling(self, parameter: str) -> Press | None:
        """The first press that gives it a value, whatever the scenario's own is."""
        presses = (one for one in self.perturbations if isinstance(one, Press))
        return next((p for p in presses if p.parameter == parameter and p.value is not None), None)

    def moments(self, replicate: int) -> Iterable[Moment]:
        """The replicate's moments, in order of time."""
        return self._merge(replicate) if self._kept is None else self._kept

    def parameters(self, replicate: int) -> Iterator[tuple[float, ParameterValues]]:
        """Each time at which the replicate's parameters change, and what they become."""
        bare = copy.copy(self)
        bare._conditions = Conditions  # whose tables are then the parameters themselves
        for moment in bare._merge(replicate):
            if moment.conditions is not None:
                yield moment.time, moment.conditions.tables

    def _remark(self, perturbation: Perturbation, place: str) -> None:
        community = self._community
        if not len(perturbation.due(community.document.duration, place)):
            self.notes.append(f"{place} never acts: its time is not before the end of the run.")
        if not len(chosen := perturbation.chosen(community, place)):
            self.notes.append(f"{place} does nothing: its group has no species.")
        if isinstance(perturbation, Press):
            self._presses.setdefault(perturbation.parameter, []).append(place)
            if reason := community.unused(perturbation.parameter):
                self.notes.append(f"{place} does nothing: {reason}.")
            elif (users := community.users(perturbation.parameter)) is not None and len(chosen):
                idle = f"{place} does nothing: none of its species uses {perturbation.parameter}."
                self.notes += [] if users[chosen].any() else [idle]

    def _merge(self, replicate: int) -> Iterator[Moment]:
        seed = self._community.document.seed
        courses = [
            zip(repeat(index), course(stream(seed, "environment", replicate, index)))
            for index, course in enumerate(self._courses)
        ]
        if self._weather:
            years = self._weather(stream(seed, "weather", replicate))
            courses.append(zip(repeat(len(courses)), years))
        edits: list[Edit] = [no_edit] * len(courses)
        merged = heapq.merge(*courses, key=lambda entry: entry[1].time)  # ties keep file order
        for time, entries in groupby(merged, lambda entry: entry[1].time):
            edited, shocks = False, []
            for index, change in entries:
                if change.edit:
                    edited, edits[index] = True, change.edit
                if change.shock:
                    shocks.append(change.shock)
            conditions = self._compose(edits, time) if edited else None
            yield Moment(time, conditions, tuple(shocks))

    def _compose(self, edits: list[Edit], time: float) -> Conditions:
        community = self._community
        parameters = dict(community.parameters)
        for edit in edits:
            edit(parameters)
        for name, places in self._presses.items():
            key = community.document.parameters.declared()[name]
            assert isinstance(key, Quantity)
            values = np.atleast_1d(parameters[name])
            for index in np.argwhere(~key.admits(values) | key.is_too_small(values))[:1]:
                value = values[tuple(index)]
                bounds = f"at least {SMALLEST:g}" if key.is_too_small(value) else key.bounds
                names = community.species_index.species
                whose = f" of {names[index[-1]]!r}" if isinstance(key, PerSpecies) else ""
                raise InputError(
                    f"{' with '.join(places)}: at time {time:g}, {name}{whose} would be "
                    f"{value:g}, but it must be {bounds}."
                )
        return self._conditions(parameters)
