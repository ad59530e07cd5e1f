"""Refusing work that the machine cannot hold, before it starts."""

import errno
from collections.abc import Iterator

import psutil

from ecoduet_core import cgroups
from ecoduet_core.errors import InputError

BYTES_PER_REPLICATE = 2000  # for its measures

_LEAST_KILOBYTES = {"-v": 1_200_000, "-d": 700_000}  # for a first comparison, on two cores
# What Python says when there is no room left for a thread, or for a library.
_NO_ROOM = ("can't start new thread", "failed to map segment", "cannot map zero-fill pages")


def available_bytes() -> int:
    """The memory that this process could still take."""
    return _tightest()[0]


def require_memory(needed: float, purpose: str, remedy: str) -> None:
    """Refuse, with advice, if `needed` bytes are not to be had."""
    if needed <= 1e7:
        return
    available, limit = _tightest()
    if not needed <= available:  # a size that overflowed may be NaN
        under = f" under {limit}" if limit else ""
        raise InputError(
            f"{purpose} would need {needed / 1e9:.3g} GB of memory, and {available / 1e9:.3g} GB "
            f"are free{under}. {remedy}"
        )


def require_room_to_start() -> None:
    """With less, the libraries hang or crash as they load or compile, and leave no message."""
    for flag, limit, _ in _ulimits():
        if limit < (least := _LEAST_KILOBYTES[flag]) * 1024:
            raise InputError(
                f"`ulimit {flag}` allows {limit / 1e9:.2g} GB of memory, which is too little for "
                f"ecoduet. Raise it to at least {least}, or ask for a job with more memory."
            )


def is_out_of_memory(error: BaseException | None) -> bool:
    """Whether that lies behind a failure. Libraries often raise an error of their own for it."""
    while error is not None:
        if (
            isinstance(error, MemoryError)
            or (isinstance(error, OSError) and error.errno == errno.ENOMEM)
            or any(words in str(error) for words in _NO_ROOM)
        ):
            return True
        error = error.__cause__ or error.__context__
    return False


def out_of_memory() -> str:
    """What to say of such a failure."""
    if limit := _tightest()[1]:
        return f"ecoduet ran out of memory under {limit}. Raise that, or ask for less at once."
    return "ecoduet ran out of memory. Ask for less at once."


def _tightest() -> tuple[int, str]:
    left, limit = min(_limits())
    return max(0, int(left)), limit


def _limits() -> Iterator[tuple[float, str]]:
    """The bytes that are left under each, with its name."""
    yield psutil.virtual_memory().available, ""
    yield cgroups.memory_left(), "the memory limit of this job or container"
    for flag, limit, used in _ulimits():
        yield limit - used, f"the limit of `ulimit {flag}`"


def _ulimits() -> Iterator[tuple[str, int, int]]:
    """For each that is set: the shell's flag, and the bytes allowed and used."""
    if psutil.LINUX:  # macOS does not enforce them, and Windows has none
        process = psutil.Process()
        for flag, kind, use in ("-v", psutil.RLIMIT_AS, "vms"), ("-d", psutil.RLIMIT_DATA, "data"):
            if (limit := process.rlimit(kind)[0]) != psutil.RLIM_INFINITY:
                yield flag, limit, getattr(process.memory_info(), use)
