"""What a study said, and whether it came out so."""

from typing import NamedTuple


class Claim(NamedTuple):
    """One row of a reproduction."""

    claim: str
    published: str
    obtained: str
    verdict: str
    """`reproduced`, `differs` or `not_published`."""
    tolerance: str


def judged(claim: str, published: str, obtained: str, holds: bool, tolerance: str) -> Claim:
    """A claim that holds, or does not, within the stated tolerance."""
    return Claim(claim, published, obtained, "reproduced" if holds else "differs", tolerance)


def unpublished(claim: str, obtained: str) -> Claim:
    """A figure that the study did not give."""
    return Claim(claim, "", obtained, "not_published", "")
