"""Hints to the compiler, which change no result. Most turns are idle, so these set the pace."""

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from networks.compilation.freezing import compiled_as


def _with_local_luck(_: Any, world: Any) -> Any:
    """A copy of the world whose luck is a blank record on the caller's stack.

    Every individual reads and writes the luck several times a step. In memory, each of those
    waits for the one before; from the stack it can move to a register. The copy counts no
    references, so the caller must be an inlined function.
    """
    position = world.fields.index("luck")
    luck = world.types[position]

    def build(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        place = cgutils.alloca_once(builder, context.get_data_type(luck))
        place.align = 8
        return builder.insert_value(arguments[0], place, position)

    return world(world), build


def _assume(_: Any, holds: Any) -> Any:
    def build(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        builder.assume(arguments[0])
        return context.get_dummy_value()

    return types.none(holds), build


def _likely(_: Any, holds: Any) -> Any:
    def build(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        bit = ir.IntType(1)
        signature = ir.FunctionType(bit, [bit, bit])
        expect = cgutils.get_or_insert_function(builder.module, signature, "llvm.expect.i1")
        return builder.call(expect, [arguments[0], bit(1)])

    return holds(holds), build


with_local_luck = intrinsic(_with_local_luck)


@compiled_as(intrinsic(_assume))
def assume(holds: bool) -> None:
    """Promise that this is true, so that compiled code need not look it up again."""


@compiled_as(intrinsic(_likely))
def likely(holds: bool) -> bool:
    """The same truth value, marked as the usual one."""
    return holds
