"""The mean-field engine for differential equations."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from meanfield.arrays import Vector
from meanfield.compilation.kernel import kernel, layout
from meanfield.simulation import RUNAWAY, Conditions, Moment, Shock, Simulation, SimulationError
from meanfield.solvers import dormand_prince as pair

if TYPE_CHECKING:
    from meanfield.solvers.stiff import StiffStretch


@dataclass(frozen=True)
class Equations:
    """A system's right-hand side, and how to follow it."""

    growth: Callable[..., None]
    """`growth(tables, time, state, rates)` fills `rates`.

    The state holds each population's abundance, and then any traits. The rates are per-capita
    growth for the populations, and plain derivatives for the traits.
    """
    traits: tuple[float, ...] = ()
    """Starting values of whatever else changes, such as foraging effort."""
    tolerance: float = 1e-8
    ceiling: float = RUNAWAY
    """An abundance above this is runaway growth."""
    budget: int = 100_000
    """The steps allowed between two perturbations, to each of the two solvers."""


class Integration(Simulation):
    """One run of a system of differential equations."""

    def __init__(
        self,
        equations: Equations,
        conditions: Conditions,
        times: Vector,
        initial: Vector,
        moments: Iterable[Moment] = (),
    ) -> None:
        super().__init__(times, moments, len(initial))
        self.equations, self._tables = equations, conditions.tables
        state = np.concatenate([np.zeros(len(initial)), equations.traits])
        place = np.zeros(1, pair.PLACE).view(np.recarray)[0]
        place.tolerance, place.ceiling = equations.tolerance, equations.ceiling
        place.next_span = self.duration
        self._march = pair.March(
            place,
            anchor=np.array(initial, float),
            floor=np.zeros(len(initial)),
            state=state,
            before=np.zeros_like(state),
            after=np.zeros_like(state),
            natural=np.zeros_like(state),
            slopes=np.zeros((7, len(state))),
            times=np.array(times, float),
            records=self.records,
        )
        arguments = (self._march, self._tables, 0.0, 0.0, 0)
        self._integrate = kernel(pair.integrator(equations.growth), arguments, "the mean field")
        self._spell = max(1, 200_000 // len(state))
        self._stiff: StiffStretch | None = None
        self._time = 0.0
        self._undergo(Moment(0.0, conditions))

    @property
    def time(self) -> float:
        return self._time

    @property
    def abundance(self) -> Vector:
        anchor = self._march.anchor
        living = anchor > 0
        growth = np.exp(self._state()[: len(anchor)], where=living, out=np.zeros(len(anchor)))
        return np.where(living, np.maximum(anchor * growth, pair.LEAST_LIVING), 0.0)

    @property
    def traits(self) -> Vector:
        """The present values of the equations' traits."""
        return self._state()[len(self._march.anchor) :].copy()

    def _state(self) -> Vector:
        march, place = self._march, self._march.place
        if self._time == place.end:
            return march.state
        if self._stiff is not None:
            return self._stiff.state_at(self._time)
        share = (self._time - place.start) / place.span
        return np.asarray(pair.interpolate(march, slice(None), share))

    def _proceed(self, until: float, horizon: float) -> bool:
        until = max(float(until), self._time)
        place, budget = self._march.place, self.equations.budget
        if self._stiff is not None:
            status = self._stiff.advance(until)
        else:
            attempts = min(place.attempts + self._spell, budget)
            status = self._integrate(self._march, self._tables, until, float(horizon), attempts)
            if status == pair.TIRED and place.attempts >= budget:
                self._hand_over(horizon)
        self._time = min(until, float(place.end))
        if status not in (pair.ARRIVED, pair.TIRED):
            self._fail(status)
        if self._time == self.duration:
            self.records[place.recorded :] = self.abundance
        return bool(status == pair.ARRIVED)

    def _hand_over(self, horizon: float) -> None:
        from meanfield.solvers.stiff import StiffStretch

        self._stiff = StiffStretch(self._march, self.equations, self._tables, horizon)
        if not self.notes:
            self.notes.append(
                f"The equations were too stiff for the usual solver at time "
                f"{self._march.place.end:.6g}, so LSODA took over until the next perturbation "
                "or the end."
            )

    def _fail(self, status: int) -> None:
        place, ceiling = self._march.place, self.equations.ceiling
        early, late = float(place.start), float(place.end)
        if status == pair.UNDEFINED:
            population = int(place.culprit) if place.culprit < len(self._march.anchor) else None
            raise SimulationError("a rate is infinite or undefined", late, population)
        # Steady growth is a straight line in logarithms, so the last step may have been very long.
        population = int(place.culprit)
        with np.errstate(over="ignore"):
            for _ in range(50):
                self._time = (early + late) / 2
                if (abundance := self.abundance).max() > ceiling:
                    late, population = self._time, int(abundance.argmax())
                else:
                    early = self._time
        cause = f"runaway growth: its abundance passed {ceiling:.0e}".replace("+", "")
        raise SimulationError(cause, late, population)

    def _undergo(self, moment: Moment) -> None:
        place = self._march.place
        if moment.conditions is not None:
            tables = moment.conditions.tables
            if tables is not self._tables and layout(tables) != layout(self._tables):
                raise TypeError("a perturbation changed the types of the system's tables")
            self._tables, place.threshold = tables, moment.conditions.extinction_threshold
        for shock in moment.shocks:
            self._suffer(shock)
        self._stiff, place.attempts, place.fresh = None, 0, True
        self._integrate(self._march, self._tables, self._time, self._time, 0)  # only culls

    def _suffer(self, shock: Shock) -> None:
        march = self._march
        now = self.abundance
        for population in np.flatnonzero((shock.survival < 1) | (shock.arrivals > 0)):
            survival, arrivals = shock.survival[population], shock.arrivals[population]
            if 0 < now[population] < 1e-200 and survival > 0 and arrivals == 0:
                march.state[population] += math.log(survival)  # too rare to leave logarithms
            else:
                march.anchor[population] = now[population] * survival + arrivals
                march.state[population] = 0.0
