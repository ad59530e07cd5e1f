"""What a reader must be told about a dormancy result."""

from meanfield.arrays import Vector
from scenarios.systems.dormancy.keys import REAL_CLOCK


def clock(reference_growth_rate: float) -> list[str]:
    """For a web with measured body masses."""
    if reference_growth_rate == REAL_CLOCK:
        return [
            "Rates come from body masses, not from measurements of these species, with "
            f"reference_growth_rate {REAL_CLOCK:g}: the smallest producer grows at one a day."
        ]
    slow = (
        "With reference_growth_rate 1 the smallest producer grows at one a week, which is slow "
        f"for a real web; {REAL_CLOCK:g} is one a day."
    )
    return [slow] if reference_growth_rate == 1 else []


def coarsening(weights: Vector, mass_exponent: float, cohort_width: float | None) -> str:
    """What an individual stands for. `weights` is its biomass, by species."""
    lightest, heaviest = f"{weights.min():.3g}", f"{weights.max():.3g}"
    if mass_exponent == 0:
        said = (
            f"An individual is a parcel of {lightest} µg C/L in every species: many algae, or "
            "part of a fish. Risks of extinction are those of parcels "
            "(individuals.mass_exponent 1 makes large species few)."
        )
    else:
        weight = " to ".join(dict.fromkeys([lightest, heaviest]))
        how = "in proportion to" if mass_exponent == 1 else f"as the power {mass_exponent:g} of"
        said = f"An individual carries {weight} µg C/L, {how} its species' body mass."
    if cohort_width is None:
        return said
    return f"{said} Eggs laid within {cohort_width:.3g} week of each other may share one age."
