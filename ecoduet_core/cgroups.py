"""The limits that Linux puts on a container, or on a cluster's job. Elsewhere there are none."""

import math
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePosixPath

_ROOT = Path("/")
_NO_LIMIT = 2**62  # version 1 writes a number near 2**63
# For versions 2 and 1: the files of the limit and the use, and the parts of that use which
# are only a cache.
_MEMORY = (
    ("memory.max", "memory.current", ("active_file", "inactive_file", "slab_reclaimable")),
    (
        "memory.limit_in_bytes",
        "memory.usage_in_bytes",
        ("total_active_file", "total_inactive_file"),
    ),
)
_QUOTAS = (("cpu.max",), ("cpu.cfs_quota_us", "cpu.cfs_period_us"))


def memory_left() -> float:
    """The bytes that this job could still take. All its processes count against them."""
    left = math.inf
    for limit, folder, use, cached in _memory_limits():
        with suppress(OSError, ValueError):
            parts = dict(map(str.split, (folder / "memory.stat").read_text().splitlines()))
            limit -= int((folder / use).read_text()) - sum(int(parts.get(c, 0)) for c in cached)
        left = min(left, limit)
    return left


@cache
def core_quota() -> float:
    """How many cores this job may keep busy."""
    cores = math.inf
    for folder in _folders("cpu"):
        for files in _QUOTAS:
            with suppress(OSError, ValueError):  # no limit is written as `max`, or as -1
                quota, period = (int(n) for f in files for n in (folder / f).read_text().split())
                if quota > 0:
                    cores = min(cores, math.ceil(quota / period))
    return cores


@cache
def _memory_limits() -> list[tuple[int, Path, str, tuple[str, ...]]]:
    limits: list[tuple[int, Path, str, tuple[str, ...]]] = []
    for folder in _folders("memory"):
        for file, use, cached in _MEMORY:
            with suppress(OSError, ValueError):
                if (limit := int((folder / file).read_text())) < _NO_LIMIT:
                    limits.append((limit, folder, use, cached))
    return limits


def _folders(controller: str) -> Iterator[Path]:
    """Those of this process's group and of all above it, since each one's limit holds."""
    try:
        lines = (_ROOT / "proc/self/cgroup").read_text(errors="surrogateescape").splitlines()
    except OSError:
        return
    for line in lines:
        _, controllers, path = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            mount = _ROOT / "sys/fs/cgroup" / (controller if controllers else "")
            group = PurePosixPath(path.lstrip("/"))
            yield from (mount / one for one in (group, *group.parents))
