"""Whether the runs show that individuals lose half of their species at another level."""

from typing import Literal, TypeAlias

from meanfield.arrays import Flags, Vector
from scenarios.experiments.risk.stress import Stress
from scenarios.systems.system import System
from scenarios.threads import Baton, in_threads

Gap: TypeAlias = Literal["shown", "unseen", "unmeasured", "years", "start"]
"""The last two name what a gap could be owed to, other than the chance of births and deaths."""

_MOST_OF_IT = 0.9


def judge_gap(
    community: System,
    stress: Stress,
    present: Flags,
    theirs: float,
    ours: float,
    interval: Vector,
    is_random: bool,
) -> Gap:
    """`theirs` is the equations' share of the range; `ours` and its interval, the individuals'."""

    def bears_it(_: int, baton: Baton) -> bool:
        level = stress.level(ours + _MOST_OF_IT * (theirs - ours))
        return bool(
            stress.survivors(community, level, baton, community.initial)[present].mean() > 0.5
        )

    if not (theirs > 0 and ours > 0):
        return "unmeasured"
    if is_random:
        return "years"
    if not (theirs <= interval[0] or theirs >= interval[1]):
        return "unseen"
    # The equations are judged from plenty, but individuals begin at the scenario's own start.
    if community.has_rest and ours < theirs and not next(in_threads(bears_it, [0], 1, "Checking")):
        return "start"
    return "shown"
