"""Which species lie dormant, and how they split into clones."""

import math
from itertools import pairwise

import numpy as np

from ecoduet_core.arrays import Flags, Indices
from ecoduet_core.errors import InputError, listing
from ecoduet_core.streams import stream
from scenarios.language.keys import PerSpecies
from scenarios.language.species_index import SpeciesIndex
from scenarios.systems.dormancy.keys import Document

_MOST_CLONES = 256


class Lineages:
    """A lineage is a species, or one clone of it. Those with an egg bank come first.

    Attributes:
        dormant: By species, whether it has an egg bank.
        varying: By species, whether it is split into clones.
        clones: By species, how many lineages it has.
        first: By species, the first of those.
        species: By lineage.
        clone: By lineage, its place among its species' clones.
        banks: How many lineages have a bank.
    """

    def __init__(self, document: Document, species_index: SpeciesIndex) -> None:
        self.dormant = _dormant(document, species_index)
        self.varying = _varying(document, species_index, self.dormant)
        count = len(document.variation.values) if document.variation else 1
        self.clones: Indices = np.where(self.varying, count, 1)
        order = np.argsort(~self.dormant, kind="stable")
        self.species: Indices = np.repeat(order, self.clones[order])
        self.first: Indices = np.unique(self.species, return_index=True)[1]
        self.clone: Indices = np.arange(len(self.species)) - self.first[self.species]
        self.banks = int(self.clones[self.dormant].sum())


def _dormant(document: Document, species_index: SpeciesIndex) -> Flags:
    named, fraction = document.parameters.dormant_species, document.parameters.dormant_fraction
    if named is not None and fraction is not None:
        raise InputError("parameters takes dormant_species or dormant_fraction, not both.")
    dormant = np.zeros(len(species_index), bool)
    if named is not None:
        dormant[species_index.select(named, "parameters.dormant_species")] = True
    elif fraction is not None:
        # One shuffle serves every fraction, so that a larger one adds to a smaller.
        shuffled = stream(document.seed, "dormant species").permutation(species_index.alphabetical)
        dormant[shuffled[: math.floor(fraction * len(species_index) + 0.5 + 1e-9)]] = True
    return dormant


def _varying(document: Document, species_index: SpeciesIndex, dormant: Flags) -> Flags:
    varying, variation = np.zeros(len(species_index), bool), document.variation
    if variation is None:
        return varying
    varying[species_index.select(variation.species, "variation.species")] = True
    if wakeful := [repr(species_index.species[who]) for who in np.flatnonzero(varying & ~dormant)]:
        raise InputError(
            f"variation.species: only dormant species can vary, and that leaves out "
            f"{listing(wakeful)}; see parameters.dormant_species."
        )
    key = document.parameters.declared()[variation.trait]
    assert isinstance(key, PerSpecies)
    for value in variation.values:
        if not key.admits(value):
            raise InputError(
                f"variation.values: {variation.trait} must be {key.bounds}, not {value:g}."
            )
    if any(low >= high for low, high in pairwise(variation.values)):
        raise InputError("variation.values must rise, since mutants move to a neighbouring value.")
    if len(variation.values) > _MOST_CLONES:
        raise InputError(f"variation.values: there may be at most {_MOST_CLONES} clones.")
    return varying
