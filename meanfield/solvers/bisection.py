"""Locating the level at which an outcome changes."""

from collections.abc import Callable


def turning_point(
    has_turned: Callable[[float], bool], guess: float, precision: float = 1e-6
) -> float:
    """The positive level above which `has_turned` holds, to a relative precision.

    The outcome must be monotone and must turn at some finite level. If it holds at every
    level tried, down to 1e-60 of the guess, the answer is 0.
    """
    low = high = guess
    if has_turned(guess):
        while has_turned(low := high / 4):
            high = low
            if high < 1e-60 * guess:
                return 0.0
    else:
        while not has_turned(high := low * 2):
            low = high
    while high - low > precision * high:
        middle = (low + high) / 2
        low, high = (low, middle) if has_turned(middle) else (middle, high)
    return (low + high) / 2
