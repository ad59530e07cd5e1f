"""What a reader must be told about a mutualism result."""

from networks.errors import listing

ILLUSTRATIVE = (
    "The network gives only the pattern of visits. The strength of mutualism, and any rate that "
    "you did not give, is an illustrative default, not fitted to these species."
)

_TOO_QUIET = (
    "has no chance births or deaths at equilibrium, so it understates the risk of extinction"
)
OF_SCHEMES = {
    "birth_death": [],
    "net_rate": [f"The scheme 'net_rate' {_TOO_QUIET}."],
    "sigmund": [
        "However many individuals there are, the scheme 'sigmund' grows at sign(g)·ln(1 + |g|), "
        "not g: it has the mean field's equilibria, but slower transients. "
        f"It also {_TOO_QUIET}."
    ],
}


def counts(pinned: list[str]) -> str:
    """What the counts fixed. `pinned` are the keys that the baseline has."""
    if pinned:
        return (
            "The counts fix the start, and are the equilibrium under the baseline's "
            f"{listing(pinned, 3)}. Other values move the equilibrium away from the counts."
        )
    return (
        "The counts fix the start and the equilibrium: the model is rescaled to match them, "
        "whatever the rates are. To test a change of a rate, use a press or [baseline]."
    )


def depleted(pinned: list[str]) -> str:
    """What fixed a depleted start."""
    if pinned:
        return f"The depleted start is the one under the baseline's {listing(pinned, 3)}."
    return (
        "The depleted start is set by the collapse threshold under these rates. To test a change "
        "of a rate from the same start, use a press or [baseline]."
    )


def decline_test(addition: float, collapse_level: float, illustrative: bool) -> str:
    """Describes a lasting rise in the animals' death rate."""
    rates = " with illustrative rates" if illustrative else ""
    return (
        f"This is a stress test{rates}, not a forecast. The animals' death rate is raised by "
        f"{addition:.4g} a year, which is {addition / collapse_level:.0%} of the collapse level: "
        f"the rise of {collapse_level:.4g} at which the equations lose every species."
    )
