"""Numbers and names as they read in a sentence."""

import re

SECONDS_IN_A_YEAR = 365.25 * 86_400

# XML forbids most of these, and no font has them. Surrogates come from undecodable file names.
_UNPRINTABLE = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """Text that any figure, page or workbook can hold. It keeps its line breaks."""
    return _UNPRINTABLE.sub("\ufffd", text)


def counted(number: int, thing: str) -> str:
    """`1 run`, or `1,024 runs`."""
    return f"{number:,} {thing}{'' if number == 1 else 's'}"


def percent(share: float) -> str:
    """A share to two digits, which reads as 0% or 100% only if it is."""
    if 1e-4 <= share < 0.1:
        return f"{100 * share:.2g}%"
    for digits in range(7):
        text = f"{share:.{digits}%}"
        if float(text[:-1]) not in (0, 100) or share in (0, 1):
            break
    return text


def rounded(number: float) -> str:
    """Three digits or so, without an exponent unless it is huge or tiny."""
    return f"{number:,.0f}" if 100 <= abs(number) < 1e9 else f"{number:.3g}"


def instant(unit: str, time: float) -> str:
    """`year 12`; or for seconds, which few can picture, also in years."""
    if unit != "second":
        return f"{unit} {time:g}"
    return f"{time:.4g} seconds ({rounded(time / SECONDS_IN_A_YEAR)} years)".replace("e+0", "e")
