"""Time that passes in generations, which nothing may split."""

import math

from ecoduet_core.errors import InputError
from scenarios.language.document import Document
from scenarios.language.validation import dotted


def require_whole_generations(document: Document, step: float) -> None:
    """Refuse a duration or a perturbation that falls inside a generation of this length."""
    times = {"duration": document.duration} | {
        dotted(["perturbation", index, key]): table.get(key)
        for index, table in enumerate(document.perturbation)
        for key in ("time", "every", "length")
    }
    for place, time in times.items():
        is_number = isinstance(time, int | float) and math.isfinite(time)
        if is_number and abs(math.remainder(time, step)) > 1e-8 * step:  # type: ignore[arg-type]
            each = "" if step == 1 else f" of {step:g} each"
            raise InputError(f"{place} must be a whole number of generations{each}, not {time:g}.")
