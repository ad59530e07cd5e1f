"""One sweep at a time in a folder, though the sweeps be on different nodes."""

import errno
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from filelock import FileLock, SoftFileLease, Timeout

from ecoduet_core.errors import InputError, RunError
from scenarios.experiments.reports import warn_of
from scenarios.experiments.storage.safety import nearest_folder, write_errors

_LOCK, _LEASE = ".lock", ".lease"
_LEASE_SECONDS = 60.0  # every release must agree on it
_NO_FLOCK = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)


@contextmanager
def locked(folder: Path) -> Iterator[Callable[[], None]]:
    """Keep other sweeps out. Gives a check to make before writing.

    The system's own lock ends with its process, but a cluster's disk may have none, or one for
    each node. So there is also a lease, which its holder renews, and which runs out if it dies.
    """
    lease = SoftFileLease(
        folder / _LEASE, lease_duration=_LEASE_SECONDS, heartbeat_interval=_LEASE_SECONDS / 6
    )

    def require_held() -> None:
        if lease.compromise is not None:
            raise RunError(
                f"{folder}: this sweep lost its lock, so another may be writing there. What had "
                "finished is kept, and the same command completes the rest."
            )

    with ExitStack() as stack:
        with write_errors(folder):
            nearest_folder(folder)
            folder.mkdir(parents=True, exist_ok=True)
            try:
                _take_system_lock(folder, stack)
                _take_lease(folder, lease)
            except Timeout:
                raise InputError(f"{folder}: another sweep is writing in this folder.") from None
        stack.callback(lease.release)
        yield require_held


def _take_system_lock(folder: Path, stack: ExitStack) -> None:
    try:
        stack.enter_context(FileLock(folder / _LOCK, timeout=0, fallback_to_soft=False))
    except OSError as error:
        if error.errno not in _NO_FLOCK:
            raise


def _take_lease(folder: Path, lease: SoftFileLease) -> None:
    try:
        lease.acquire(timeout=_LEASE_SECONDS / 60)
    except Timeout:
        warn_of(
            [f"{folder}: another sweep has locked it. Waiting a minute to see if it still runs."]
        )
        lease.acquire(timeout=1.2 * _LEASE_SECONDS, poll_interval=_LEASE_SECONDS / 60)
