"""What a risk rests on, which every output must say."""

from collections.abc import Mapping, Sequence
from typing import Any

from networks.errors import listing
from scenarios.systems.system import Columns, Findings, System


def qualified(
    community: System,
    summary: dict[str, Any],
    conclusion: str,
    tables: Mapping[str, Columns],
    notes: Sequence[str],
    own_caveats: Sequence[str] = (),
) -> Findings:
    """Findings whose words, JSON, figure and main table all tell of illustrative rates."""
    caveats = [*own_caveats, *community.caveats("compiled")]
    unfitted, said = community.illustrative_rates(), community.has_illustrative_caveat
    if unfitted and not said:
        caveats.append(
            "For some species or all, these rates are illustrative defaults, and not fitted: "
            f"{listing(unfitted, 12)}."
        )
    flag, main = {"illustrative_rates": said or bool(unfitted)}, next(iter(tables))
    tables = {**tables, main: {**tables[main], **flag}}
    return Findings(summary | flag, conclusion, tables, list(dict.fromkeys(notes)), caveats)
