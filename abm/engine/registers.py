"""Keep the world's luck in a processor register.

Every individual reads and writes it several times a step. In memory, each of those waits for
the one before, which doubles the cost of an idle individual.
"""

from typing import Any

from numba.core import cgutils
from numba.extending import intrinsic


def _with_local_luck(_: Any, world: Any) -> Any:
    """A copy of the world whose luck is a blank record on the caller's stack.

    It counts no references, so the caller must be an inlined function.
    """
    position = world.fields.index("luck")
    luck = world.types[position]

    def build(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        place = cgutils.alloca_once(builder, context.get_data_type(luck))
        place.align = 8
        return builder.insert_value(arguments[0], place, position)

    return world(world), build


with_local_luck = intrinsic(_with_local_luck)
