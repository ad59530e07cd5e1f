"""Ecoduet's inner packages have plain names, which a user's own file could take."""

from importlib.util import find_spec
from pathlib import Path

_INNER_PACKAGES = ("abm", "ecoduet_core", "meanfield", "networks", "scenarios", "viz")


def check() -> None:
    """Name the file that would be imported in place of one of ours."""
    root = Path(__file__).resolve().parent.parent
    for package in _INNER_PACKAGES:
        spec = find_spec(package)
        if spec and spec.origin and Path(spec.origin).resolve().parent != root / package:
            raise ImportError(
                f"{spec.origin} has the name of a part of ecoduet, {package!r}, and hides it. "
                "Rename it, or work in another folder."
            )
