"""Communities that do not adapt, to set beside one that does; and solving them."""

from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

import numpy as np

from ecoduet_core.arrays import Flags, Vector
from ecoduet_core.errors import InputError
from ecoduet_core.threads import CancelToken, core_count, in_threads
from meanfield.simulation import Moment
from meanfield.solvers.growth import Growth
from scenarios.measures import window
from scenarios.systems.foraging.community import ForagingCommunity
from scenarios.systems.foraging.measures import mean_efforts, times_of

T = TypeVar("T")
U = TypeVar("U")

_MOST_RECORDED = 2e8


def each(work: Callable[[T, CancelToken], U], items: Sequence[T], description: str) -> list[U]:
    """`work` for every item, on all cores."""
    numbers = range(len(items))
    return list(
        in_threads(lambda n, cancel: work(items[n], cancel), numbers, core_count(), description)
    )


def start(
    community: ForagingCommunity,
    moments: Iterable[Moment] | None = None,
    tolerance: float = 1e-8,
    invaders: bool = False,
) -> Growth:
    """A run of the mean field; by default with the perturbations of the first replicate."""
    document, width = community.document, len(community.species_index) + community.watched
    if document.duration / document.record_every * width > _MOST_RECORDED:
        raise InputError("record_every: this analysis would hold too many records; raise it.")
    if community.transient >= document.duration:
        raise InputError(
            "analysis.transient: it must be before the end, for this analysis to have a window."
        )
    moments = community.timeline.moments(0) if moments is None else moments
    equations, times = community.equations(tolerance, invaders), times_of(community)
    return Growth(equations, community.unperturbed, times, community.initial, moments)


def solved(
    community: ForagingCommunity,
    cancel: CancelToken,
    moments: Iterable[Moment] | None = None,
    tolerance: float = 1e-8,
) -> Growth:
    """The same, played to its end."""
    run = start(community, moments, tolerance)
    cancel.play(run)
    return run


def invasion_rates(community: ForagingCommunity, run: Growth, cancel: CancelToken) -> Vector:
    """Play a run that follows invaders. For each absent species: its mean growth in the window."""
    since = float(run.times[window(community, run.times)][0])
    if since == run.duration:
        raise InputError(
            "analysis.transient: an invasion rate needs a window of at least two records. "
            "Lower it, or record_every."
        )
    cancel.play(run, since)
    before = run.summed_growth
    cancel.play(run)
    return (run.summed_growth - before) / (run.duration - since)


def controlled(
    community: ForagingCommunity,
    control: str,
    adaptive_run: Growth | None,
    among: Flags | bool = True,
) -> ForagingCommunity:
    """With a control in place of the adaptive consumers. `structural` needs their run."""
    parameters = community.parameters
    replaced, efforts = community.arrays.adaptive(parameters) & among, parameters["effort"]
    if control == "structural":
        assert adaptive_run is not None
        found = mean_efforts(community, adaptive_run)
        control, efforts = "fixed", np.where(replaced[community.arrays.eater], found, efforts)
    return community.changed(
        behaviour=np.where(replaced, control, parameters["behaviour"]), effort=efforts
    )


def undisturbed(community: ForagingCommunity) -> ForagingCommunity:
    """Without the threshold, and under `analysis.control`. Play it with no perturbations."""
    calm, control = community.changed(extinction_threshold=0.0), community.document.analysis.control
    if control is None:
        return calm
    needed = [calm] if control == "structural" else []
    runs = each(lambda one, cancel: solved(one, cancel, ()), needed, "Solving the mean field")
    return controlled(calm, control, runs[0] if runs else None)
