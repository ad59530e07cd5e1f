"""A blue and an orange of Okabe and Ito's, which colour-blind readers can tell apart."""

from typing import NamedTuple


class Hue(NamedTuple):
    """A guild's colour. Black text can be read on all but `dark`."""

    dark: str
    tones: tuple[str, str]
    pale: str


PLANTS = Hue("#0072B2", ("#56B4E9", "#9DD3F2"), "#E4F2FB")
ANIMALS = Hue("#B87400", ("#E69F00", "#F2C768"), "#FDF2DA")


def hue(is_plant: bool) -> Hue:
    """That of the plants, or that of the animals."""
    return PLANTS if is_plant else ANIMALS
