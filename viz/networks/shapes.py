"""Rectangles, and keeping things apart."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import isotonic_regression


class Box(NamedTuple):
    """A rectangle, in points, with y rising."""

    left: float
    bottom: float
    right: float
    top: float

    @classmethod
    def at(cls, x: float, y: float, width: float, height: float) -> "Box":
        """The box with that centre."""
        return cls(x - width / 2, y - height / 2, x + width / 2, y + height / 2)

    @classmethod
    def around(cls, boxes: Iterable["Box"], margin: float = 0.0) -> "Box":
        """The smallest box that holds them all, with a margin."""
        lefts, bottoms, rights, tops = zip(*boxes, strict=True)
        low, high = (min(lefts), min(bottoms)), (max(rights), max(tops))
        return cls(low[0] - margin, low[1] - margin, high[0] + margin, high[1] + margin)

    @property
    def x(self) -> float:
        return (self.left + self.right) / 2

    @property
    def y(self) -> float:
        return (self.bottom + self.top) / 2

    @property
    def width(self) -> float:
        return self.right - self.left

    @property
    def height(self) -> float:
        return self.top - self.bottom

    @property
    def corners(self) -> list[tuple[float, float]]:
        left, bottom, right, top = self
        return [(left, bottom), (right, bottom), (right, top), (left, top)]

    def touches(self, others: NDArray[np.float64]) -> bool:
        """Whether it overlaps any of the boxes that are the rows of that array."""
        across = (others[:, 0] < self.right) & (others[:, 2] > self.left)
        return bool((across & (others[:, 1] < self.top) & (others[:, 3] > self.bottom)).any())


def spread(
    wishes: ArrayLike, breadths: ArrayLike, low: float = -np.inf, high: float = np.inf
) -> NDArray[np.float64]:
    """Centres for things in a row: in order, apart, within one limit, and nearest their wishes."""
    sizes = np.asarray(breadths, float)
    if not len(sizes):
        return sizes
    # Once the room taken by those before is subtracted, to be apart is merely to be in order.
    packed = np.cumsum(sizes) - sizes / 2
    shifts = isotonic_regression(np.asarray(wishes, float) - packed).x
    return np.asarray(packed + np.clip(shifts, low, high - sizes.sum()), float)
