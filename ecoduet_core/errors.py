"""The two ways in which a command can fail, and help with wording them."""

import difflib
from collections.abc import Iterable, Sequence


class InputError(ValueError):
    """A file, key or value that cannot be used. The message gives the place and the cause."""


class RunError(RuntimeError):
    """A run that could not be finished. The message gives the time, the species and the cause."""


def nearest(word: str, choices: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The choice most like `word`, ignoring case, if any is like it at all."""
    by_lower = {choice.casefold(): choice for choice in choices}
    found = difflib.get_close_matches(word.casefold(), by_lower, 1, cutoff)
    return by_lower[found[0]] if found else None


def suggest(word: str, choices: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest choice, or else a list of them."""
    choices = list(choices)
    if close := nearest(word, choices):
        return f"did you mean {close!r}?"
    if len(choices) > 12:
        return f"the nearest is {nearest(word, choices, 0)!r}."
    return f"choose from {listing([repr(choice) for choice in choices], 12)}."


def listing(words: Sequence[str], most: int = 5) -> str:
    """`a, b and c`, cut short after `most` words."""
    if len(words) > most:
        words = [*words[:most], f"{len(words) - most} more"]
    return f"{', '.join(words[:-1])} and {words[-1]}" if len(words) > 1 else "".join(words)
