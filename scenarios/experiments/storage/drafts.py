"""Putting files in place so that any failure leaves the earlier result or the new one, whole.

A draft is a hidden folder. The new files are written in its `new/`. The earlier ones are then
moved to its `old/`, and the new ones into place. The manifest leaves first and arrives last, so
files of two results never stand side by side, and the draft shows how to undo the moves.
"""

import os
import shutil
import socket
import time
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from ecoduet_core.compilation.references import digest
from ecoduet_core.errors import InputError
from scenarios.experiments.storage.manifest import MANIFEST, read_manifest

_PREFIX = ".ecoduet-"
_LONGEST_SAVE = 24 * 3600  # seconds


@contextmanager
def drafting(home: Path) -> Iterator[Path]:
    """An empty folder, from which files can be moved whole to any place within `home`."""
    clear_abandoned(home)
    # Not one of tempfile's, whose private permissions its files would keep on Windows.
    draft = home / f"{_PREFIX}{_this_machine()}-{os.getpid()}-{uuid.uuid4().hex[:8]}"
    try:
        (draft / "new").mkdir(parents=True)
        yield draft / "new"
    finally:
        _clear(draft)


def replace_result(new: Path, earlier: Iterable[str]) -> None:
    """Move a drafted result into the folder that holds the draft, in place of these files."""
    folder, old = new.parents[1], new.with_name("old")
    names = [name for name in _files_in(new) if name != MANIFEST]
    for name in dict.fromkeys([MANIFEST, *earlier, *names]):
        if os.path.lexists(folder / name):
            _move(name, folder, old)
    for name in *names, MANIFEST:
        _move(name, new, folder)


def flush(folder: Path) -> None:
    """Make sure that its files would outlast a power cut."""
    for name in _files_in(folder):
        with (folder / name).open("rb+") as file:
            os.fsync(file.fileno())


def clear_abandoned(home: Path, is_locked: bool = False) -> None:
    """Undo and remove what a killed process left half done. Under a lock, no other can be alive."""
    for draft in home.glob(f"{_PREFIX}*"):
        with suppress(OSError):
            if draft.is_dir() and not draft.is_symlink() and (is_locked or not _is_in_use(draft)):
                _clear(draft)


def _is_in_use(draft: Path) -> bool:
    machine, _, rest = draft.name.removeprefix(_PREFIX).partition("-")
    process = rest.partition("-")[0]
    if not process.isdecimal() or time.time() - draft.stat().st_mtime > _LONGEST_SAVE:
        return False
    return machine != _this_machine() or psutil.pid_exists(int(process))


def _this_machine() -> str:
    return digest(socket.gethostname())[:8]


def _clear(draft: Path) -> None:
    """It may be interrupted and run again."""
    folder, new, old = draft.parent, draft / "new", draft / "old"
    if (new / MANIFEST).exists() and old.exists():
        # Unless another result has been saved here since.
        if not (folder / MANIFEST).exists():
            with suppress(InputError):
                for name in read_manifest(new).files:
                    if not (new / name).exists() and (folder / name).exists():
                        _move(name, folder, new)
            for name in sorted(_files_in(old), key=MANIFEST.__eq__):
                _move(name, old, folder)
        (new / MANIFEST).unlink()
    shutil.rmtree(draft, ignore_errors=True)


def _files_in(folder: Path) -> list[str]:
    found = (path for path in folder.rglob("*") if path.is_symlink() or path.is_file())
    return sorted(path.relative_to(folder).as_posix() for path in found)


def _move(name: str, source: Path, target: Path) -> None:
    # A draft may have come with a folder from someone else, so its names are not trusted.
    if not Path(name).is_absolute() and ".." not in Path(name).parts:
        (target / name).parent.mkdir(parents=True, exist_ok=True)
        (source / name).replace(target / name)
