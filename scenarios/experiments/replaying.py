"""`replay`: make a saved result again, and see whether it comes out the same."""

import inspect
import math
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from networks.errors import InputError, listing
from scenarios.experiments.analyzing import analyze
from scenarios.experiments.comparison.comparing import compare
from scenarios.experiments.reports import Report
from scenarios.experiments.running import run
from scenarios.experiments.storage.folders import read

_COMMANDS: dict[str, Callable[..., Report]] = {"run": run, "compare": compare, "analyze": analyze}
_PROSE = ("conclusion", "caveats", "notes", "unresolved")
# Processors round exp and log differently in the last digits.
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Replay:
    """What came of making a result again."""

    differences: list[str]
    """The tables' columns and the summary's fields that changed."""
    changed_versions: dict[str, list[str]]
    """For each package that is not as it was, its version then and now."""

    @property
    def same(self) -> bool:
        """Whether every number came out the same, to nine digits."""
        return not self.differences

    @property
    def conclusion(self) -> str:
        """The same, in words."""
        changed = [
            f"{name} ({then} to {now})" for name, (then, now) in self.changed_versions.items()
        ]
        versions = f" Since it was saved, these have changed: {listing(changed, 9)}." * bool(
            changed
        )
        if self.same:
            return f"The result came out the same.{versions}"
        return f"The result came out differently, in {listing(self.differences)}.{versions}"

    @property
    def summary(self) -> dict[str, Any]:
        """What the command prints with `--json`."""
        return {"same": self.same, **vars(self), "conclusion": self.conclusion}


def replay(result: Report | str | os.PathLike[str]) -> Replay:
    """Make a result again from its provenance alone, and set the two side by side."""
    saved = result if isinstance(result, Report) else read(result)
    made, command = saved.provenance, _COMMANDS[saved.command]
    if made.behaviours:
        raise InputError(
            f"{made.name}: it was played with your own {listing(made.behaviours)}, and code is "
            "not stored with a result. Run your script again."
        )
    try:
        inspect.signature(command).bind(None, **made.arguments)
    except TypeError as error:
        raise InputError(f"{made.name}: the stored call is damaged ({error}).") from None
    again = command(saved.scenario, **made.arguments)
    versions = {
        name: [then, now]
        for name, then in made.versions.items()
        if (now := again.provenance.versions.get(name, then)) != then
    }
    return Replay(list(_differences(saved, again)), versions)


def _differences(saved: Report, again: Report) -> Iterator[str]:
    """Only what was saved counts, since a later release may report more."""
    for name, table in saved.tables.items():
        new = again.tables.get(name, pd.DataFrame())
        for heading in table:
            if heading not in new or not _same_column(table[heading], new[heading]):
                yield f"{name}.{heading}"
    for field, value in saved.summary.items():
        if field not in _PROSE and not _same_value(value, again.summary.get(field)):
            yield field


def _same_column(old: "pd.Series[Any]", new: "pd.Series[Any]") -> bool:
    if len(old) != len(new):
        return False
    if old.dtype.kind == new.dtype.kind == "f":
        return bool(np.allclose(old, new, rtol=_ROUNDING, atol=0, equal_nan=True))
    return old.equals(new) or old.astype("string").equals(new.astype("string"))


def _same_value(old: Any, new: Any) -> bool:
    if isinstance(old, dict) and isinstance(new, dict):
        return all(key in new and _same_value(item, new[key]) for key, item in old.items())
    if isinstance(old, list) and isinstance(new, list):
        return len(old) == len(new) and all(map(_same_value, old, new))
    if isinstance(old, float) and isinstance(new, float):
        return math.isclose(old, new, rel_tol=_ROUNDING)
    return bool(old == new)
