"""The three sources of a mutualistic network, read into one form."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np

from ecoduet_core.arrays import Indices, Matrix, Vector
from ecoduet_core.errors import InputError, listing, suggest
from networks.bipartite import tell_apart
from networks.excerpt import Excerpt
from networks.reading.names import tidy_name
from networks.reading.options import NAMES, Options
from networks.reading.recognising import read_visits
from networks.reading.sigmund import read_sigmund
from scenarios.language.files import Files
from scenarios.language.reading import OF_ANY_NETWORK
from scenarios.language.species_index import SpeciesIndex
from scenarios.systems.mutualism.keys import Attack, Link, Network

_OPTIONS = {
    "file": (*NAMES, "weighted"),
    "links": ("predation", "weighted"),
    "sigmund": ("predators",),
}


@dataclass(frozen=True)
class MutualismNetwork:
    """Who is linked to whom, and whatever else came with the links."""

    species_index: SpeciesIndex
    pairs: Indices
    """A row for each mutualistic link: the plant, and the animal."""
    visits: Vector | None = None
    benefits: Matrix | None = None
    """Where there are no visits: for each pair, what the plant and the animal receive."""
    attacks: Indices = field(default_factory=lambda: np.zeros((0, 2), np.int64))
    """A row for each predator's link: the prey, and the predator."""
    attack_rates: Matrix = field(default_factory=lambda: np.zeros((0, 2)))
    """For each of those, the search rate and the gain."""
    supplied: Mapping[str, Vector] = field(default_factory=dict)
    """SIGMUND's parameters and `initial` abundances; NaN for species that have none."""
    model: str | None = None
    dropped: Sequence[str] = ()
    notes: Sequence[str] = ()
    excerpts: Sequence[Excerpt] = ()
    unselected_cells: Mapping[str, Excerpt] = field(default_factory=dict)
    """To be kept for those of the dropped species that the scenario itself names."""


def read_source(network: Network, files: Files) -> MutualismNetwork:
    """The network that `[network]` describes."""
    given = [name for name in _OPTIONS if getattr(network, name) is not None]
    if len(given) != 1:
        found = f", not {listing(given)}" if given else ""
        raise InputError(f"network needs exactly one of file, links and sigmund{found}.")
    for option in sorted(network.model_fields_set - {*given, *OF_ANY_NETWORK}):
        if option not in _OPTIONS[given[0]]:
            raise InputError(f"network.{option} does not go with network.{given[0]}.")
    if network.file is not None:
        source = _observed(network.file, files.table(network.file), network.options())
        files.record(source.excerpts)
    elif network.sigmund is not None:
        source = _sigmund(network.sigmund, files, network.predators)
    else:
        source = _inline(network.links or [], network.predation or [])
    if network.weighted:
        return source
    if source.visits is None:
        raise InputError("network.weighted applies to visits, but these links give benefits.")
    return replace(source, visits=np.ones_like(source.visits))


def _species_index(
    plants: Sequence[str], animals: Sequence[str], predators: Sequence[str]
) -> SpeciesIndex:
    return SpeciesIndex({"plants": plants, "animals": animals, "predators": predators})


@lru_cache(maxsize=4)  # a changed scenario is built anew, but its file need not be read anew
def _observed(name: str, content: bytes, options: Options) -> MutualismNetwork:
    network = read_visits(name, content, options, may_assume=False)
    plants, animals = tell_apart(network.plants, network.animals)
    notes = list(network.notes)
    if shared := sorted(set(network.plants) & set(network.animals)):
        notes.append(f"{name}: (plant) and (animal) were added to tell apart {listing(shared)}.")
    return MutualismNetwork(
        _species_index(plants, animals, ()),
        np.argwhere(network.weights) + np.array([0, len(plants)]),
        visits=network.weights[network.weights > 0],
        dropped=(*network.dropped, *network.unselected),
        notes=notes,
        excerpts=network.excerpts,
        unselected_cells=network.unselected_cells,
    )


def _sigmund(stem: str, files: Files, with_predators: bool) -> MutualismNetwork:
    found = read_sigmund(stem, files.read, with_predators)
    (plants, animals), predators = found.to_plants.shape, found.gain.shape[1]
    counts = {"plant": plants, "pollinator": animals, "predator": predators}
    names = [[f"{role}_{i + 1}" for i in range(count)] for role, count in counts.items()]
    linked = (found.to_plants > 0) | (found.to_pollinators > 0) | (plants == animals == 1)
    eaten = (found.search_rate > 0) | (found.gain > 0)
    supplied = {}
    for trait in found.traits | found.predator_traits:
        of_mutualists = found.traits.get(trait, np.full(plants + animals, np.nan))
        of_predators = found.predator_traits.get(trait, np.full(predators, np.nan))
        supplied[trait] = np.append(of_mutualists, of_predators)
    return MutualismNetwork(
        _species_index(*names),
        np.argwhere(linked) + np.array([0, plants]),
        benefits=np.column_stack([found.to_plants[linked], found.to_pollinators[linked]]),
        attacks=np.argwhere(eaten) + np.array([0, plants + animals]),
        attack_rates=np.column_stack([found.search_rate[eaten], found.gain[eaten]]),
        supplied=supplied,
        model="constant_capacity" if "carrying_capacity" in found.traits else None,
    )


def _inline(links: Sequence[Link], predation: Sequence[Attack]) -> MutualismNetwork:
    if not links:
        raise InputError("network.links is empty; a community needs at least one link.")
    pairs = _named_pairs([(link.plant, link.animal) for link in links], "network.links")
    attacks = _named_pairs([(a.resource, a.consumer) for a in predation], "network.predation")
    plants, animals = (list(dict.fromkeys(guild)) for guild in zip(*pairs, strict=True))
    for number, (prey, _) in enumerate(attacks, 1):
        if prey not in plants and prey not in animals:
            raise InputError(
                f"network.predation.{number}.resource: {prey!r} is no plant or animal of the "
                f"links; {suggest(prey, [*plants, *animals])}"
            )
    species_index = _species_index(
        plants, animals, list(dict.fromkeys(predator for _, predator in attacks))
    )

    def positions(named: list[tuple[str, str]]) -> Indices:
        found = [species_index.position[name] for pair in named for name in pair]
        return np.array(found, np.int64).reshape(-1, 2)

    observed = _gives_visits(links)
    benefits = [(link.benefit_to_plant, link.benefit_to_animal) for link in links]
    return MutualismNetwork(
        species_index,
        positions(pairs),
        visits=np.array([link.visits for link in links]) if observed else None,
        benefits=None if observed else np.array(benefits),
        attacks=positions(attacks),
        attack_rates=np.array([(a.search_rate, a.gain) for a in predation]).reshape(-1, 2),
    )


def _named_pairs(typed: list[tuple[str, str]], place: str) -> list[tuple[str, str]]:
    seen: dict[tuple[str, str], int] = {}
    for number, (first, second) in enumerate(typed, 1):
        pair = tidy_name(first), tidy_name(second)
        if not all(pair):
            raise InputError(f"{place}.{number}: a name is empty.")
        if seen.setdefault(pair, number) != number:
            raise InputError(
                f"{place}.{number}: {first!r} and {second!r} are already linked, in entry "
                f"{seen[pair]}."
            )
    return list(seen)


def _gives_visits(links: Sequence[Link]) -> bool:
    observed = links[0].visits is not None
    wanted = {"visits"} if observed else {"benefit_to_plant", "benefit_to_animal"}
    for number, link in enumerate(links, 1):
        if link.model_fields_set - {"plant", "animal"} != wanted:
            raise InputError(
                f"network.links.{number}: every link needs benefit_to_plant and "
                "benefit_to_animal; or else every link needs visits alone."
            )
    return observed
