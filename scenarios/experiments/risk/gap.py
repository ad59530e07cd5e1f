"""Whether the runs show that individuals lose half of their species at another level."""

from typing import Literal, TypeAlias

from ecoduet_core.arrays import Flags, Vector
from ecoduet_core.threads import CancelToken, in_threads
from scenarios.experiments.risk.stress import Stress, has_rest
from scenarios.scenario import Scenario

Gap: TypeAlias = Literal["shown", "unseen", "unmeasured", "time", "start"]
"""The last two name what a gap could be owed to, other than the chance of births and deaths."""

_MOST_OF_IT = 0.9


def judge_gap(
    scenario: Scenario,
    stress: Stress,
    present: Flags,
    theirs: float,
    theirs_by_then: float,
    ours: float,
    interval: Vector,
) -> Gap:
    """All are shares of the range.

    Args:
        theirs: Where the equations lose half in the long run.
        theirs_by_then: Where they have by the horizon.
        ours: Where individuals have, within its `interval`.
    """
    community = scenario.community

    def bears_it(_: int, cancel: CancelToken) -> bool:
        level = stress.level(ours + _MOST_OF_IT * (theirs - ours))
        outcome = stress.outcome(scenario, level, cancel, community.initial)
        return bool(outcome.kept[present].mean() > 0.5)

    if not (theirs > 0 and ours > 0):
        return "unmeasured"
    if not (theirs <= interval[0] or theirs >= interval[1]):
        return "unseen"
    if theirs < ours:
        return "shown" if theirs_by_then <= interval[0] else "time"
    # The equations are judged from plenty, but individuals begin at the scenario's own start.
    if has_rest(community) and not next(in_threads(bears_it, [0], 1, "Checking")):
        return "start"
    return "shown"
