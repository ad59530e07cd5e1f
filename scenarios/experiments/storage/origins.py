"""Which command, on which scenario or file, made what is saved. Only the same may replace it."""

import os
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from ecoduet_core.compilation.cache import cache_folder
from ecoduet_core.compilation.references import digest
from ecoduet_core.errors import listing
from networks.reading.text import expanded
from scenarios.bundled import bundled_files
from scenarios.experiments.provenance import Provenance

# What a scenario or a network is called if it was made in Python.
_UNNAMED = ("scenario", "unnamed-network")


class Origin(NamedTuple):
    """A command, such as `analyze tipping`, and what it was given."""

    command: str
    sources: tuple[str, ...]
    content: str = ""
    """What tells apart sources that have no name."""

    @classmethod
    def of(cls, command: str, made: Provenance) -> "Origin":
        """That of a report."""
        part = made.arguments.get("analysis", made.arguments.get("action", ""))
        sources = tuple(name for name, _ in made.arguments.get("sources", [(made.name, {})]))
        is_unnamed = made.name == _UNNAMED[0] or sources[0].startswith(_UNNAMED[1])
        content = digest(made.scenario, dict(made.inputs)) if is_unnamed else ""
        return cls(f"{command} {part}".strip(), sources, content)

    def key(self, place: Path) -> str:
        """The same however a path is spelt, and wherever the project as a whole is moved."""
        return digest(self.command, [_seen_from(place, own) for own in self.sources], self.content)

    def __str__(self) -> str:
        return f"{self.command} {listing(self.sources, 3)}"


def _seen_from(place: Path, source: str) -> str:
    if source in bundled_files():
        return source
    path = os.path.realpath(expanded(source))
    with suppress(ValueError):  # they are on different drives
        return os.path.relpath(path, os.path.realpath(place))
    return path


def known_origins(checksum: str | None) -> list[str] | None:
    """The keys under which this content was saved on this machine; None if it never was.

    A CSV has no room to say who wrote it, and a result should not hold the user's paths.
    """
    with suppress(OSError):
        if checksum and (cache := cache_folder()):
            return (cache / "written" / checksum).read_text("ascii").split()
    return None


def remember(checksum: str | None, key: str) -> None:
    """Add to the `known_origins`. If that fails, replacing the file only needs `--force`."""
    with suppress(OSError):
        if checksum and (cache := cache_folder()) and key not in (known_origins(checksum) or ()):
            (cache / "written").mkdir(exist_ok=True)
            with (cache / "written" / checksum).open("a", encoding="ascii") as receipt:
                print(key, file=receipt)
