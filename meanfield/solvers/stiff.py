"""scipy's LSODA, for a stretch on which the explicit solver has spent its budget."""

import warnings
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.integrate import BDF, LSODA

from meanfield.arrays import Vector
from meanfield.compilation.kernel import kernel
from meanfield.simulation import SimulationError
from meanfield.solvers import dormand_prince as pair

if TYPE_CHECKING:
    from meanfield.solvers.integration import Equations

_SPELL = 20
_LAST_TRY = 50  # BDF runs in Python, so it gets this many times fewer steps


class StiffStretch:
    """Carries a `March` on to the horizon, with the same records and extinctions."""

    def __init__(
        self, march: pair.March, equations: "Equations", tables: Any, horizon: float
    ) -> None:
        self._march, self._equations, self._tables = march, equations, tables
        self._horizon, self._steps_left = horizon, equations.budget
        self._method: Any = LSODA
        arguments = (march, tables, 0.0, march.state, march.state)
        self._slope = kernel(pair.slope_function(equations.growth), arguments, "the stiff solver")
        self._begin()

    def advance(self, until: float) -> int:
        """Take a few steps towards `until`, and return the explicit solver's kind of status."""
        march, place = self._march, self._march.place
        for _ in range(_SPELL):
            if place.fresh and place.end <= until:
                self._begin()
            if place.end >= until:
                return pair.ARRIVED
            self._step()
            abundance = self._abundance(march.state)
            if not np.isfinite(march.state).all():
                place.culprit = np.isfinite(march.state).argmin()
                return pair.UNDEFINED
            if abundance.max() > place.ceiling:
                place.culprit = abundance.argmax()
                return pair.RAN_AWAY
        return pair.TIRED

    def state_at(self, time: float) -> Vector:
        """The state at a time within the last step."""
        return self._whole(self._curve(time))

    def _begin(self) -> None:
        march, tolerance = self._march, self._equations.tolerance
        pair.cull(march)
        march.place.fresh = False
        self._solved = np.ones(len(march.state), bool)
        self._solved[: len(march.anchor)] = march.anchor > 0
        self._solved[0] |= not self._solved.any()  # LSODA needs something to follow
        start = march.state[self._solved]
        self._solver = self._method(
            self._rates, march.place.end, start, self._horizon, rtol=1e-12, atol=tolerance / 10
        )

    def _whole(self, solved: Vector) -> Vector:
        state = self._march.state.copy()
        state[self._solved] = solved
        return state

    def _rates(self, time: float, solved: Vector) -> Vector:
        rates = np.empty_like(self._march.state)
        self._slope(self._march, self._tables, float(time), self._whole(solved), rates)
        return rates[self._solved]

    def _abundance(self, state: Vector) -> Vector:
        anchor = self._march.anchor
        with np.errstate(over="ignore", invalid="ignore"):
            found = np.maximum(anchor * np.exp(state[: len(anchor)]), pair.LEAST_LIVING)
        return np.where(anchor > 0, found, 0.0)

    def _step(self) -> None:
        march, place = self._march, self._march.place
        if not self._steps_left and self._method is LSODA:
            # Started at rest, LSODA may never see that the equations are stiff.
            self._method, self._steps_left = BDF, self._equations.budget // _LAST_TRY
            self._begin()
        self._steps_left -= 1
        with warnings.catch_warnings(action="ignore"):  # a failure is reported below
            self._solver.step()
        if self._solver.status == "failed" or self._steps_left < 0:
            rates = np.abs(self._whole(self._rates(self._solver.t, self._solver.y)))
            fastest = int((rates[: len(march.anchor)] * (march.anchor > 0)).argmax())
            cause = "the solver stalled: the equations change too fast to be followed"
            raise SimulationError(cause, float(place.end), fastest)
        self._curve = self._solver.dense_output()
        place.start, place.end = place.end, self._first_extinction(place.end, self._solver.t)
        march.state[:] = self.state_at(place.end)
        while march.times[place.recorded] < place.end:
            state = self.state_at(march.times[place.recorded])
            march.records[place.recorded] = self._abundance(state)
            place.recorded += 1

    def _first_extinction(self, start: float, end: float) -> float:
        """When in this step someone first fell below the threshold, or else its end."""
        floor = self._march.floor

        def anyone_below(time: float) -> bool:
            return bool((self.state_at(time)[: len(floor)] < floor).any())

        if anyone_below(end):
            self._march.place.fresh = True
            for _ in range(45):
                middle = (start + end) / 2
                start, end = (start, middle) if anyone_below(middle) else (middle, end)
        return end
