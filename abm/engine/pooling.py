"""Whether a user's pooled class does for a count what Mesa would do for each individual.

That holds if every draw, birth and death in its step is in proportion to `self.number`. So the
step is tried for one and for many, at times all through the run, with draws that are dictated.
"""

import copy
import math
import sys
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from abm.engine.individual import users_methods
from abm.engine.mesa_engine import MesaWorld, new_world
from abm.engine.spec import AgentSpec
from ecoduet_core.compilation.fingerprints import fingerprint
from ecoduet_core.compilation.references import digest
from ecoduet_core.errors import InputError

_TIMES, _KINDS = 256, 8
_POOLS = (3, 101)
# The sum of such draws is one draw with the sum of their first arguments.
_ADDITIVE = ("chisquare", "gamma", "negative_binomial", "standard_gamma")

_passed: set[str] = set()


class _Call(NamedTuple):
    file: str
    line: int
    name: str


class _Trial(MesaWorld):
    """A world that changes nothing, and adds up what the user's code asks of it."""

    rng: Any
    files: set[str]
    """Those that hold the user's code."""
    asked: Counter[_Call]
    pool: int
    means_for_one: set[float]
    salt: int
    """Fixes the lines at which a draw succeeds for everyone. At 0, none does."""

    def _ask(self, name: str, amount: float) -> bool:
        caller = sys._getframe(2)
        if caller.f_code.co_filename in self.files:
            self.asked[_Call(caller.f_code.co_filename, caller.f_lineno, name)] += amount  # type: ignore[assignment]
        return bool(self.salt >> caller.f_lasti // 2 % 61 & 1)

    def poisson(self, mean: float, *_: Any) -> int:
        if self.pool == 1:
            self.means_for_one.add(mean)
        is_for_one = mean in self.means_for_one  # as in a loop over the pool's members
        return (1 if is_for_one else self.pool) if self._ask("poisson", mean) and mean > 0 else 0

    def struck(self, number: int, hazard: float) -> int:
        return number if self._ask("struck", number * min(hazard, 1e3)) and hazard > 0 else 0

    def binomial(self, number: int, chance: float) -> int:
        return number if self._ask("binomial", number * chance) and chance > 0 else 0

    def add(self, kind: int, number: int) -> Any:
        self._ask("add", number)
        return copy.copy(self.blanks[kind])

    def remove(self, individual: Any, number: int) -> None:
        self._ask("remove", number)
        individual.number -= number

    def kill(self, kind: int, number: int, killer: Any) -> int:
        self._ask("kill", number)
        return number

    def pick(self, kind: int, chooser: Any = None) -> Any:
        self._ask("pick", 1)
        picked = copy.copy(self.blanks[kind])
        picked.number = 1
        return picked

    pick_other = pick

    def draw(self, name: str, *arguments: Any, **options: Any) -> Any:
        """What `world.rng` gives, which is the same at each call."""
        draw = getattr(np.random.default_rng(self.salt), name)
        if name in _ADDITIVE and arguments:
            self._ask(f"rng.{name}", arguments[0])
            return arguments[0] * draw(1, *arguments[1:], **options)
        self._ask(f"rng.{name}", 1)
        return draw(*arguments, **options)


class _Generator:
    def __init__(self, world: _Trial) -> None:
        self.poisson, self.binomial, self._draw = world.poisson, world.binomial, world.draw

    def __getattr__(self, name: str) -> Callable[..., Any]:
        return partial(self._draw, name)


def require_poolable(agent_spec: AgentSpec, tables: Any, duration: float) -> None:
    """Refuse a user's pooled class that the two engines would play differently."""
    for cls in dict.fromkeys(agent_spec.behaviours):
        if not (cls.pooled and (code := users_methods([cls]).values())):
            continue
        # A parameter of 0 often turns a part of a step off.
        in_use = [bool(np.any(own)) for own in tables] if isinstance(tables, tuple) else []
        if (key := digest(*map(fingerprint, code), in_use, duration)) in _passed:
            continue
        kinds = [kind for kind, own in enumerate(agent_spec.behaviours) if own is cls][:_KINDS]
        world = new_world(
            _Trial(), agent_spec, tables, np.array([0, duration]), np.random.default_rng(0)
        )
        world.files, world.rng = {own.__code__.co_filename for own in code}, _Generator(world)
        if call := _out_of_proportion(world, kinds):
            raise InputError(_refusal(cls, call))
        _passed.add(key)


def _out_of_proportion(world: _Trial, kinds: list[int]) -> _Call | None:
    clock, rng = world.clock, np.random.default_rng(0)
    steps = math.ceil(clock.duration / clock.longest_step)
    for trial in range(_TIMES):
        pool, kind = int(rng.choice(_POOLS)), kinds[trial % len(kinds)]
        clock.time = steps * trial // _TIMES * clock.longest_step
        for group in world.kinds:
            group.count = max(10 * pool, int(group.scale * (trial % 3)))
        # A fault of any other kind is for the run itself to report.
        with suppress(Exception), np.errstate(all="ignore"):
            world._prepare(clock.duration)
            for world.salt in 0, int(rng.integers(2**61)):
                world.means_for_one = set()
                one, many = _asked(world, kind, 1), _asked(world, kind, pool)
                for call in one | many:
                    if not math.isclose(many[call], pool * one[call], rel_tol=1e-6):
                        return call
    return None


def _asked(world: _Trial, kind: int, pool: int) -> Counter[_Call]:
    world.asked, world.pool = Counter(), pool
    individual = copy.copy(world.blanks[kind])
    individual.number = pool
    individual.step(world)
    return world.asked


def _refusal(cls: type, call: _Call) -> str:
    place = f"{call.file}, line {call.line}"
    start = f"{place}: {cls.__name__} is pooled, so its step runs once for all its individuals"
    if call.name.startswith("rng."):
        return (
            f"{start}, and they would share one draw of world.{call.name}. For a draw of each "
            "individual's own, remove pooled=True. For good and bad years, use a perturbation "
            "with a probability."
        )
    return (
        f"{start}, but what it gives world.{call.name} is not in proportion to "
        "self.number. Make it so, and take the size of a population from world.abundance; or "
        "remove pooled=True."
    )
