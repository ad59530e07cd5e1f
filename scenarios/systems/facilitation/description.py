"""A stand of annual plants in words, for its methods section."""

from collections.abc import Iterator

import numpy as np

from scenarios.description import Description, Usage, is_on, is_pressed
from scenarios.language.perturbations import Introduce
from scenarios.language.prose import Block, Grid, equations, in_full, number, sentences
from scenarios.systems.facilitation import generators
from scenarios.systems.facilitation.community import FacilitationCommunity
from scenarios.systems.facilitation.keys import Network

_THESIS = (
    "Herce Sánchez, M. F. (2019). *Efecto de la facilitación intragremio sobre las propiedades de "
    "estabilidad de las comunidades.* Master's thesis, Universidad Nacional Autónoma de México."
)


class _Options:
    """What is turned on in one community."""

    def __init__(self, community: FacilitationCommunity) -> None:
        given, parameters = community.document.individuals, community.parameters
        self.sheltered = np.asarray(community.source.facilitation.any(axis=1))
        self.shelter = bool(self.sheltered.any()) and (
            bool(parameters["max_facilitation"][self.sheltered].any())
            or is_pressed(community, "max_facilitation")
        )
        sown = (one for one in community.timeline.perturbations if isinstance(one, Introduce))
        self.bank = (
            is_on(community, "germination", 1.0)
            or bool(community.initial[len(community.species_index) :].any())
            or any(one.stage == "dormant" for one in sown)
        )
        self.rain, self.years = is_on(community, "seed_rain"), is_on(community, "year_variation")
        self.grid = given.grid_size > 1
        self.neighbourhood = _square(given.neighbourhood_radius, given.grid_size, "its own")
        self.dispersal = _square(given.dispersal_radius, given.grid_size, "its parent's")


def description_of(community: FacilitationCommunity) -> Description:
    """That of this community."""
    on, given = _Options(community), community.document.individuals
    added = ["individuals"] + ["space"] * on.grid + ["a seed bank"] * on.bank
    added += ["seed rain"] * on.rain + ["variable years"] * on.years
    side = given.grid_size
    in_use = {
        "max_facilitation": on.shelter,
        **dict.fromkeys(("germination", "seed_survival"), on.bank),
        "seed_rain": on.rain,
        "year_variation": on.years,
        **{
            f"individuals.{name}": on.grid
            for name in ("grid_size", "neighbourhood_radius", "dispersal_radius")
        },
    }
    return Description(
        subject="annual plants that compete" + " and facilitate" * on.shelter,
        purpose=[
            "The model asks which stands of annual plants can persist, when plants compete"
            f"{' but also shelter one another' * on.shelter}. Its map follows Herce (2019), to "
            f"which ecoduet adds {in_full(added)}."
        ],
        entities=[
            sentences(
                f"The entities are annual plants{' and dormant seeds' * on.bank}, in a plot with "
                f"an area of {number(given.scale)}.",
                f"Each has a species and a cell. The plot is a grid of {side} × {side} cells, "
                "whose opposite edges join (a torus). The mean field has no space."
                if on.grid
                else "Each has a species, and no position: the plot is well mixed.",
            )
        ],
        stages={"active": "plants"} | ({"dormant": "seeds"} if on.bank else {}),
        abundance="Abundance is density, per unit of area. The mean field follows each species' "
        f"plants N{' and dormant seeds D' * on.bank}.",
        stepping="Time advances in whole generations, of one year each.",
        processes=list(_processes(on)),
        solver="The mean field is a map, which is iterated once a generation.",
        threshold=("the density of its plants and seeds together" if on.bank else "its density")
        + " (unless it has seed rain)" * on.rain,
        concepts={
            "Basic principles": "Neighbours lower a plant's seed set by crowding it."
            + " They also raise it by sheltering it, but that benefit saturates." * on.shelter,
            "Emergence": f"Densities{', spatial pattern' * on.grid} and extinctions emerge from "
            "seed set. The coefficients of interaction are imposed.",
            **dict.fromkeys(("Adaptation", "Objectives", "Learning", "Prediction", "Sensing"), ""),
            "Interaction": "A plant's seed set depends on the densities of the other plants in "
            f"{on.neighbourhood}.",
            "Stochasticity": sentences(
                "The number of seeds is random.",
                "So is the cell in which each falls." * on.grid,
                "So are the survival and germination of seeds." * on.bank,
                "Fecundity varies at random between years." * on.years,
            ),
            "Collectives": "",
        },
        measures={
            "richness": "the number of species alive at the end",
            "plant_abundance": "the total density of plants at the end",
            "variability": "the standard deviation of that total over its mean, in every "
            f"generation from {number(community.transient)} on",
        },
        network=[_drawing(community.document.network), _coefficients(community, on)],
        start=["Each founder, and each later arrival, takes a cell at random." * on.grid],
        submodels={"Seed set and the map": list(_map(on))},
        usage=Usage(
            idle=[name for name, is_used in in_use.items() if not is_used],
            users={"max_facilitation": on.sheltered},
            meanings={
                "fecundity": "The seeds of a lone plant.",
                "germination": "A seed's chance of germinating in each year.",
                "seed_rain": "Seeds that come from outside each year.",
                "individuals.grid_size": "The cells along each side of the plot.",
            },
            origins=dict.fromkeys(community.source.supplied, "drawn with the coefficients"),
        ),
        references=[_THESIS],
    )


def _square(radius: int, side: int, whose: str) -> str:
    if (width := 2 * radius + 1) >= side:
        return "the whole plot"
    return f"the {width} × {width} cells centred on {whose}" if radius else f"{whose} cell"


def _processes(on: _Options) -> Iterator[str]:
    yield (
        "Before any plant dies, the densities N that each meets are worked out: the numbers of "
        f"plants in {on.neighbourhood}, itself excluded, over that area."
    )
    yield (
        "Each plant leaves a Poisson number of seeds with mean R (see Submodels), and dies."
        + f" Each seed falls at random within {on.dispersal}." * on.grid
    )
    if on.bank:
        yield (
            "Each dormant seed survives with probability s, and then germinates where it lies "
            "with probability g."
        )
    if on.rain:
        yield "A Poisson number of seeds, with mean m times the plot's area, falls over the plot."
    yield (
        "Each fresh seed germinates with probability g, and otherwise lies dormant."
        if on.bank
        else "Every fresh seed becomes a plant of the next generation."
    )


def _map(on: _Options) -> Iterator[Block]:
    yield sentences(
        f"A plant of species i meets the crowding A{' and the shelter B' * on.shelter} from all "
        "species j, its own included, and expects R seeds.",
        "The year's effect e has a mean of 1; z is a standard normal draw for each species and "
        "generation." * on.years,
    )
    yield equations(
        "Aᵢ = Σⱼ αᵢⱼNⱼ",
        "Bᵢ = Σⱼ βᵢⱼNⱼ" * on.shelter,
        "eᵢ = exp(σᵢz − σᵢ²/2)" * on.years,
        f"Rᵢ = λᵢ{'eᵢ' * on.years}{'(1 + φᵢBᵢ/(1 + Bᵢ))' * on.shelter} / (1 + Aᵢ)",
    )
    seeds = f"RᵢNᵢ{' + sᵢDᵢ' * on.bank}{' + mᵢ' * on.rain}"
    yield "In the mean field, the next generation (′) is:"
    yield equations(
        *[f"N′ᵢ = gᵢ({seeds})", f"D′ᵢ = (1 − gᵢ)({seeds})"] if on.bank else [f"N′ᵢ = {seeds}"]
    )


def _coefficients(community: FacilitationCommunity, on: _Options) -> Grid:
    source, names = community.source, np.array(community.species, object)
    matrices = {"Competition α": source.competition}
    if on.shelter:
        matrices["Facilitation β"] = source.facilitation
    pairs = np.nonzero(source.competition + source.facilitation * on.shelter)
    return Grid(
        "The effects of each neighbour j on each species i. They are in area per plant"
        + ("; pairs that are not listed have none" if len(pairs[0]) < len(names) ** 2 else "")
        + ".",
        {"Species i": names[pairs[0]], "Neighbour j": names[pairs[1]]}
        | {heading: matrix[pairs] for heading, matrix in matrices.items()},
    )


def _drawing(network: Network) -> str:
    if network.generator is None:
        return ""
    helping, slip = network.generator != "competition", generators.has_slip(network)
    own, others = ("λᵢ(1 + φ₁)", "λᵢ(1 + φⱼ)") if slip else ("Gᵢ", "Gᵢ")
    law = "uniform" if network.recipe == "uniform" else "log-uniform"
    shelter = (0.0, generators.GREATEST_SHELTER[network.generator])
    return sentences(
        f"The species are drawn at random. Each has a G that is uniform on "
        f"{_ends(generators.POTENTIAL)}"
        + f", a φ that is uniform on {_ends(generators.MOST_FACILITATION)}," * helping
        + f" and λ = {'G/(1 + φ)' if network.generator == 'obligate' else 'G'}.",
        f"Its αᵢᵢ is {own} times a {law} draw on {_ends(generators.OWN)}, and each other αᵢⱼ is "
        f"{others} times one on {_ends(generators.OTHERS)}.",
        f"Each β is uniform on {_ends(shelter)}." * helping,
        f"A share {number(round(1 - network.connectance, 12))} of them, rounded down and chosen at "
        "random, is then set to 0." * (helping and network.connectance < 1),
    )


def _ends(ends: tuple[float, float]) -> str:
    return f"({number(ends[0])}, {number(ends[1])})"
