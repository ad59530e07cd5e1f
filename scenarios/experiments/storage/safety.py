"""Writing whole or not at all, and never over what ecoduet did not write."""

import hashlib
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ecoduet_core.errors import InputError
from scenarios.experiments.storage.drafts import drafting, flush
from scenarios.experiments.storage.origins import Origin, known_origins, remember

Writer = Callable[[Path], object]


def checksum(file: Path) -> str | None:
    """SHA-256 of a regular file; None for anything else."""
    if file.is_symlink() or not file.is_file():
        return None
    with file.open("rb") as content:
        return hashlib.file_digest(content, "sha256").hexdigest()


def foreign(file: Path) -> InputError:
    """The refusal to overwrite this file."""
    return InputError(
        f"{file}: ecoduet did not write this, or it has been changed since. Choose another "
        "place, or use --force to overwrite it."
    )


@contextmanager
def write_errors(path: Path) -> Iterator[None]:
    """Turn the system's refusals, such as a full disk, into one message."""
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: it cannot be written ({error.strerror or error}).") from None


def nearest_folder(path: Path) -> Path:
    """The path or its closest ancestor that exists, which must be a folder that we can write."""
    found = next(place for place in (path, *path.absolute().parents) if os.path.lexists(place))
    if not found.is_dir():
        raise InputError(f"{found}: this is not a folder, so nothing can be saved in it.")
    if not os.access(found, os.W_OK | os.X_OK):
        raise InputError(f"{found}: you have no permission to write in this folder.")
    return found


def write_whole(file: Path, write: Writer) -> None:
    """Replace a file of our own, so that even a power cut leaves the old one or the new."""
    draft = file.with_name(f".ecoduet-{file.name}")
    try:
        write(draft)
        with draft.open("rb+") as written:
            os.fsync(written.fileno())
        draft.replace(file)
    finally:
        draft.unlink(missing_ok=True)


def another_result(place: Path, what: str) -> InputError:
    """The refusal to replace what another command saved."""
    return InputError(
        f"{place}: it holds the result of {what}. Choose another place, or use --force to "
        "replace it."
    )


def check_file(file: Path, origin: Origin, force: bool) -> None:
    """Refuse a place where a single file cannot be saved."""
    with write_errors(file):
        nearest_folder(file.parent)
        if file.is_dir():
            raise InputError(f"{file}: this is a folder, so a file cannot be saved in its place.")
        if os.path.lexists(file) and not force:
            if (known := known_origins(checksum(file))) is None:
                raise foreign(file)
            if origin.key(file) not in known:
                raise another_result(file, "another command, scenario or file")


def write_file(file: Path, write: Writer, origin: Origin, force: bool) -> None:
    """Save a single table or figure."""
    check_file(file, origin, force)
    with write_errors(file), drafting(nearest_folder(file.parent)) as draft:
        write(draft / file.name)
        flush(draft)
        file.parent.mkdir(parents=True, exist_ok=True)
        (draft / file.name).replace(file)
        remember(checksum(file), origin.key(file))
