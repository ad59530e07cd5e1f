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
    undecided: bool = False
    """Whether it differs only in not being shown, so that more runs might show it."""


def judged(
    claim: str, published: str, obtained: str, holds: bool, tolerance: str, refuted: bool = True
) -> Claim:
    """A claim that holds, or does not, within the stated tolerance."""
    verdict = "reproduced" if holds else "differs"
    return Claim(claim, published, obtained, verdict, tolerance, not (holds or refuted))


def unpublished(claim: str, obtained: str) -> Claim:
    """A figure that the study did not give."""
    return Claim(claim, "", obtained, "not_published", "")
