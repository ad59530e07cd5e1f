"""Names for the kinds of array that engines exchange."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Vector: TypeAlias = NDArray[np.float64]
Matrix: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.int64]
# Unsigned, so that compiled code need not check for negative indices.
Positions: TypeAlias = NDArray[np.uint32]
Flags: TypeAlias = NDArray[np.bool_]


def read_only(values: Any, dtype: type = float) -> Any:
    """A copy that cannot be changed."""
    array: Any = np.array(values, dtype)
    array.flags.writeable = False
    return array
