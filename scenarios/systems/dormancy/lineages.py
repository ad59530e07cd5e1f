"""Which species lie dormant, and how they split into clones."""

import math
from itertools import pairwise

import numpy as np

from ecoduet_core.arrays import Flags, Indices
from ecoduet_core.errors import InputError, listing
from ecoduet_core.streams import stream
from scenarios.language.keys import PerSpecies
from scenarios.language.species_index import Roster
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

    def __init__(self, document: Document, roster: Roster) -> None:
        self.dormant = _dormant(document, roster)
        self.varying = _varying(document, roster, self.dormant)
        count = len(document.variation.values) if document.variation else 1
        self.clones: Indices = np.where(self.varying, count, 1)
        order = np.argsort(~self.dormant, kind="stable")
        self.species: Indices = np.repeat(order, self.clones[order])
        self.first: Indices = np.unique(self.species, return_index=True)[1]
        self.clone: Indices = np.arange(len(self.species)) - self.first[self.species]
        self.banks = int(self.clones[self.dormant].sum())


def _dormant(document: Document, roster: Roster) -> Flags:
    named, fraction = document.parameters.dormant_species, document.parameters.dormant_fraction
    if named is not None and fraction is not None:
        raise InputError("parameters takes dormant_species or dormant_fraction, not both.")
    dormant = np.zeros(len(roster), bool)
    if named is not None:
        dormant[roster.select(named, "parameters.dormant_species")] = True
    elif fraction is not None:
        # One shuffle serves every fraction, so that a larger one adds to a smaller.
        shuffled = stream(document.seed, "dormant species").permutation(roster.alphabetical)
        dormant[shuffled[: math.floor(fraction * len(roster) + 0.5 + 1e-9)]] = True
    return dormant


def _varying(document: Document, roster: Roster, dormant: Flags) -> Flags:
    varying, variation = np.zeros(len(roster), bool), document.variation
    if variation is None:
        return varying
    varying[roster.select(variation.species, "variation.species")] = True
    if wakeful := [repr(roster.species[who]) for who in np.flatnonzero(varying & ~dormant)]:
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
