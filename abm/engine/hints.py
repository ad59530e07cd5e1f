"""Hints to the compiler, which change no result. Most turns are idle, so these set the pace."""

from typing import Any

from ecoduet_core.compilation.freezing import compiler_hint


@compiler_hint
def with_local_luck(world: Any) -> Any:
    """The same world, whose luck must be copied in and out, and may then stay in a register."""
    return world


@compiler_hint
def assume(holds: bool) -> None:
    """Promise that this is true, so that compiled code need not look it up again."""


@compiler_hint
def likely(holds: bool) -> bool:
    """The same truth value, marked as the usual one."""
    return holds
