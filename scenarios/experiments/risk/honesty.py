"""What a risk rests on, which every output must say."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from networks.errors import listing
from scenarios.language.keys import Quantity
from scenarios.systems.system import Columns, Findings, System

ONLY_CHANCE = "Intervals cover only the chance of the simulation, not doubt about the rates."


def qualified(
    community: System,
    summary: dict[str, Any],
    conclusion: str,
    tables: Mapping[str, Columns],
    notes: Sequence[str],
) -> Findings:
    """Findings whose words, JSON, figure and main table all tell of illustrative rates."""
    caveats, unfitted = community.caveats("compiled"), _default_rates(community)
    said = any("illustrative" in caveat for caveat in caveats)
    if unfitted and not said:
        caveats.append(
            "These rates are illustrative defaults, not fitted to these species: "
            f"{listing(unfitted, 12)}."
        )
    flag, main = {"illustrative_rates": said or bool(unfitted)}, next(iter(tables))
    tables = {**tables, main: {**tables[main], **flag}}
    return Findings(summary | flag, conclusion, tables, list(dict.fromkeys(notes)), caveats)


def _default_rates(community: System) -> list[str]:
    """Parameters with a unit, which some species uses at a default that is not just `off`."""
    parameters, found = type(community.document.parameters), []
    for name, key in parameters.declared().items():
        default = parameters.model_fields[name].default
        is_rate = isinstance(key, Quantity) and key.unit and isinstance(default, float)
        if is_rate and 0 < default < np.inf and not community.unused(name):
            users = community.users(name)
            values = community.levers.get(name, getattr(community.document.parameters, name))
            if np.any((np.asarray(values) == default) & (True if users is None else users)):
                found.append(name)
    return found
