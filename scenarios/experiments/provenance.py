"""All that is needed to make a result again."""

import copy
import platform
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from importlib import metadata
from typing import Any

from scenarios.language.editing import Table
from scenarios.language.files import Files
from scenarios.scenario import Scenario

_PACKAGES = ("ecoduet", "mesa", "numba", "numpy", "pandas", "scipy")


@dataclass(frozen=True)
class Provenance:
    """How a report was made."""

    name: str
    """Of the scenario, or else the network or study."""
    arguments: Mapping[str, Any]
    """Those of the call, besides the scenario."""
    scenario: Table
    """With its defaults written out; empty if none was played."""
    inputs: Mapping[str, bytes]
    """Each file that the scenario names; of a table, only the cells that were used."""
    behaviours: list[str]
    """The names of the user's own classes, whose code is not stored."""
    time_unit: str
    versions: Mapping[str, str]

    @classmethod
    def of(cls, scenario: Scenario, **arguments: Any) -> "Provenance":
        """That of a call being made now."""
        return cls(
            scenario.name,
            arguments,
            scenario.to_dict(),
            scenario.files.to_save(),
            [f"{own.__module__}.{own.__qualname__}" for own in scenario.own_classes()],
            scenario.community.time_unit,
            dict(installed_versions()),
        )

    @classmethod
    def without_scenario(
        cls, name: str, arguments: Mapping[str, Any], inputs: Mapping[str, bytes]
    ) -> "Provenance":
        """That of a call that plays none."""
        return cls(name, arguments, {}, inputs, [], "", dict(installed_versions()))

    def rebuild(self) -> Scenario:
        """The scenario, from what is stored here alone."""
        if not self.scenario:
            raise AttributeError("this result was made without a scenario")
        return Scenario(self.name, copy.deepcopy(self.scenario), Files(None, self.inputs))


@cache
def installed_versions() -> Mapping[str, str]:
    """Of Python, and of the packages that shape results."""
    versions = {"python": platform.python_version()}
    for package in _PACKAGES:
        try:
            versions[package] = metadata.version(package)
        except metadata.PackageNotFoundError:
            versions[package] = "unknown"
    return versions
