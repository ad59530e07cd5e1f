"""Where compiled code is kept between processes.

Each file is named by a hash of everything that went into it and is put in place whole, so
processes that compile at the same time cannot swap or tear each other's code.
"""

import hashlib
import os
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import platformdirs

_FILES_KEPT = 300
_CHECKSUM_BYTES = 32
_PATIENCE = 300  # seconds


def cache_folder() -> Path | None:
    """The first folder that can be written, or None if nothing can be kept."""
    for folder in _candidates():
        with suppress(OSError):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            # The files are programs, so a folder that someone else owns is not trusted.
            if _user() in (None, folder.stat().st_uid) and os.access(folder, os.W_OK):
                return folder
    return None


def _user() -> int | None:
    return os.getuid() if hasattr(os, "getuid") else None


def _candidates() -> Iterator[Path]:
    if chosen := os.environ.get("ECODUET_CACHE"):
        yield Path(chosen)
    yield platformdirs.user_cache_path("ecoduet")
    with suppress(OSError):
        yield Path(tempfile.gettempdir(), f"ecoduet-cache-{_user()}")


def fetch(name: str) -> bytes | None:
    """What was stored under this name, or None if it is absent or damaged."""
    if folder := cache_folder():
        with suppress(OSError):
            stored = (folder / f"{name}.kernel").read_bytes()
            checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
            if hashlib.sha256(content).digest() == checksum:
                (folder / f"{name}.kernel").touch()
                return content
    return None


@contextmanager
def turn_to_make(name: str) -> Iterator[None]:
    """Wait for any process that is making the same, so that a sweep's workers compile it once."""
    from filelock import FileLock

    with ExitStack() as stack:
        if folder := cache_folder():
            with suppress(OSError, NotImplementedError):  # making it twice only costs time
                stack.enter_context(FileLock(folder / f"{name}.lock", timeout=_PATIENCE))
        yield


def store(name: str, content: bytes) -> None:
    """Keep `content`, dropping the least recently used files. Failure only costs time."""
    if folder := cache_folder():
        with suppress(OSError), tempfile.TemporaryDirectory(dir=folder) as scratch:
            draft = Path(scratch, name)
            draft.write_bytes(hashlib.sha256(content).digest() + content)
            draft.replace(folder / f"{name}.kernel")
            by_use = sorted(folder.glob("*.kernel"), key=lambda file: file.stat().st_mtime)
            for stale in by_use[:-_FILES_KEPT]:
                stale.unlink()
                stale.with_suffix(".lock").unlink(missing_ok=True)
