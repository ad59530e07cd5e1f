"""The kinds of perturbation that every system has."""

from scenarios.language.perturbations import CutLink, Introduce, Perturbation, Press, Pulse, Remove
from scenarios.language.ramps import Ramp

KINDS: dict[str, type[Perturbation]] = {
    "press": Press,
    "ramp": Ramp,
    "pulse": Pulse,
    "remove": Remove,
    "introduce": Introduce,
    "cut_link": CutLink,
}
