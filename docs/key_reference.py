"""Writes keys.md from the declarations that also validate scenarios."""

import json
from collections.abc import Iterator
from pathlib import Path

from scenarios.language.keys import PerSpecies, Quantity, Section
from scenarios.language.perturbations import Perturbation
from scenarios.systems.mutualism.keys import Attack, Document, Link
from scenarios.systems.mutualism.perturbations import MUTUALISM_KINDS

PAGE = Path(__file__).with_name("keys.md")


def _rows(section: type[Section], inherited: bool = True) -> Iterator[str]:
    yield "| Key | Default | Values | Meaning |\n|---|---|---|---|"
    for name, key in section.declared().items():
        if not inherited and name in Perturbation.model_fields:
            continue
        field, about = section.model_fields[name], key.about
        default = (
            "" if field.default in (None, "") else f"`{json.dumps(field.default, default=str)}`"
        )
        allowed = [f"`{choice}`" for choice in section.choices(name)]
        if isinstance(key, Quantity):
            allowed.insert(0, key.bounds + "; by species" * isinstance(key, PerSpecies))
            if sign := ", in ".join(filter(None, (key.symbol, key.unit))):
                about += f" ({sign})"
            about += "" if key.pressable else " It cannot be pressed."
        default = "required" if field.is_required() else default
        about = about.replace("*", r"\*")
        yield f"| `{name}` | {default} | {', '.join(allowed)} | {about} |"
    yield ""


def _lines() -> Iterator[str]:
    yield "# Keys\n\n<!-- Made by key_reference.py: edit the declarations, not this page. -->\n"
    yield "Every key of a mutualism scenario. N is the unit of abundance.\n\n## The top\n"
    yield from _rows(Document)
    for name, field in Document.model_fields.items():
        if isinstance(field.default, Section):
            yield f"## {name}\n"
            yield from _rows(type(field.default))
    for name, entry in (("network.links", Link), ("network.predation", Attack)):
        yield f"## {name}\n"
        yield from _rows(entry)
    yield "## perturbation\n\nEvery kind takes these.\n"
    yield from _rows(Perturbation)
    for name, kind in MUTUALISM_KINDS.items():
        yield f"### {name}\n\n{kind.__doc__}\n"
        yield from _rows(kind, inherited=False)


def reference() -> str:
    """The page."""
    return "\n".join(_lines())


if __name__ == "__main__":
    PAGE.write_text(reference(), "utf-8")
