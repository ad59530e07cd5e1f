"""What any analysis on the page is made of: its fields, and the one call that answers them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

from scenarios.community import Community
from scenarios.experiments.reports import Report
from viz.dashboard.downloads import literal
from viz.dashboard.fields import Field
from viz.snapshot import Snapshot

Typed: TypeAlias = Mapping[str, str]
"""What stands in each field, by its key."""


@dataclass(frozen=True)
class Call:
    """Work, and the lines of Python that do the same and name it `result`."""

    work: Callable[[], Report]
    lines: str


@dataclass(frozen=True)
class Question:
    """One of the views beside the live run."""

    title: str
    about: str
    button: str
    """Without one, it is answered as soon as it is put."""
    fields: Callable[[Snapshot, Typed], list[Field]]
    """Given what the user has typed; they hold the defaults for the rest."""
    call: Callable[[Snapshot, Typed], Call]
    unperturbed: bool = False
    """Whether it sets all perturbations aside."""

    def filled(self, snapshot: Snapshot, typed: Typed) -> list[Field]:
        """Its fields, holding what was typed."""
        return [
            field | {"text": typed[field["key"]]} if _accepts(field, typed) else field
            for field in self.fields(snapshot, typed)
        ]


def _accepts(field: Field, typed: Typed) -> bool:
    text = typed.get(field["key"])
    return text is not None and text in dict(field.get("choices", [(text, "")]))


def keywords(arguments: Mapping[str, Any]) -> str:
    """As they follow a call's first argument."""
    return "".join(f", {name}={literal(value)}" for name, value in arguments.items())


def everyone(community: Community) -> dict[str, str]:
    """Whom a control or an intervention may be for, and what to call them."""
    species_index = community.species_index
    groups = [
        group
        for group in species_index.group_names
        if 0 < len(species_index.members(group)) < len(species_index)
    ]
    wide = {"all": "All species"} | {group: f"All {group}" for group in groups}
    return wide | {name: name for name in species_index.species}
