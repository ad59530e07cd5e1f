"""The apostrophe that keeps a spreadsheet from taking text in a CSV file for a formula."""

import re

_LIKE_A_FORMULA = re.compile(r"'*[=+\-@]")


def escaped(text: str) -> str:
    """`=x` is written `'=x`, and so `'=x` must be written `''=x`."""
    return f"'{text}" if _LIKE_A_FORMULA.match(text) else text


def unescaped(text: str) -> str:
    """The reverse."""
    return text[1:] if text.startswith("'") and _LIKE_A_FORMULA.match(text) else text
