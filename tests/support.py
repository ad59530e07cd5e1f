"""Small communities, and other things that many tests need."""

import subprocess
import sys
from itertools import chain as chain_of
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import ecoduet
from abm.engine.compiled import CompiledCommunity, CompiledSimulation
from abm.engine.mesa_engine import MesaSimulation

ROOT = Path(__file__).parents[1]
SHARED = ROOT.parent / "shared"

needs_field_data = pytest.mark.skipif(not SHARED.is_dir(), reason="the field data are absent")

VISITS = ",bee,fly,moth\nclover,6,2,0\nsage,1,0,3\n"
COUNTS = np.array(
    [
        [14, 6, 3, 1, 0, 0, 0, 0],
        [5, 9, 0, 0, 1, 0, 0, 0],
        [2, 1, 1, 0, 0, 0, 0, 0],
        [1, 0, 0, 8, 12, 2, 0, 0],
        [0, 0, 0, 3, 4, 0, 0, 1],
        [0, 1, 0, 0, 1, 0, 7, 5],
    ]
)


def as_network(weights):
    plants, animals = (
        tuple(f"{c}{i}" for i in range(n)) for c, n in zip("pa", weights.shape, strict=True)
    )
    return ecoduet.Network(plants, animals, np.array(weights, float))


def link(plant, animal, to_plant, to_animal=None):
    to_animal = to_plant if to_animal is None else to_animal
    return {
        "plant": plant,
        "animal": animal,
        "benefit_to_plant": to_plant,
        "benefit_to_animal": to_animal,
    }


def community(links, *perturbations, **changes):
    """Keys may be written with a double underscore for the dot."""
    table = {"system": "mutualism", "network": {"links": links}, "perturbation": perturbations}
    return ecoduet.load(table, {key.replace("__", "."): value for key, value in changes.items()})


def pair(*perturbations, **changes):
    """Under the default rates its saddle is at 40 and its maximum at 50."""
    return community([link("orchid", "moth", 0.01)], *perturbations, **changes)


def meadow(*perturbations, **changes):
    links = [
        link("clover", "bee", 0.012, 0.014),
        link("clover", "fly", 0.008, 0.018),
        link("sage", "bee", 0.016, 0.006),
    ]
    return community(links, *perturbations, **changes)


def course(result, species):
    """A species' abundance, with a row for each replicate and a column for each time."""
    rows = result.abundance[result.abundance["species"] == species]
    return rows.pivot(index="replicate", columns="time", values="abundance")


def final(result):
    return {name: stages["active"] for name, stages in result.summary["final"].items()}


def python(code, **options):
    """Run a script in a new process."""
    command = [sys.executable, "-c", code]
    return subprocess.run(command, capture_output=True, text=True, timeout=300, **options)


def lake(chains, *perturbations, **changes):
    """A food web from chains such as `alga > daphnia > perch`; a lone name has no link."""
    chains = [chain.split(" > ") for chain in chains.split(", ")]
    links = [{"resource": a, "consumer": b} for chain in chains for a, b in pairwise(chain)]
    network = {"links": links, "species": list(dict.fromkeys(chain_of(*chains)))}
    table = {"system": "dormancy", "network": network, "perturbation": perturbations}
    return ecoduet.load(table, {key.replace("__", "."): value for key, value in changes.items()})


def foragers(links, *perturbations, **changes):
    """Each link is a resource, a consumer, and then any of λ, h, e and the effort."""
    keys = ("resource", "consumer", "search_rate", "handling_time", "efficiency", "effort")
    network = {"links": [dict(zip(keys, link, strict=False)) for link in links]}
    table = {"system": "foraging", "network": network, "perturbation": perturbations}
    return ecoduet.load(table, {key.replace("__", "."): value for key, value in changes.items()})


def module(*perturbations, **changes):
    """Intraguild predation in the zone of coexistence."""
    changes = {key.replace("__", "."): value for key, value in changes.items()}
    return ecoduet.load("rare-predator", {"initial": None, "perturbation": perturbations} | changes)


def records(result):
    """Abundance by replicate, time and population: every active stage, and then the banks."""
    table = result.abundance
    shape = result.summary["replicates"], table["time"].nunique(), -1
    return table["abundance"].to_numpy().reshape(shape)


def _compiled(community, pool):
    times = np.linspace(0, community.document.duration, 13)
    template = CompiledCommunity(community.agent_spec(), community.unperturbed.tables, times, pool)
    code = template.compile()

    def play(seed):
        start = community.initial, community.timeline.moments(0), np.random.default_rng(seed)
        run = CompiledSimulation(template, code, *start, limit=10**6)
        run.play()
        return run

    return play


def ends_alike(scenario):
    """With nothing pooled, both engines take the very same course. Returns their runs."""
    community = scenario.community
    compiled, agent_spec = _compiled(community, pool=False)(5), community.agent_spec()
    start = community.initial, community.timeline.moments(0), np.random.default_rng(5)
    names = [("", "")] * len(agent_spec.kinds)
    agents = MesaSimulation(agent_spec, community.unperturbed.tables, compiled.times, *start, names)
    agents.play()
    agents.close()
    assert np.ptp(compiled.records, axis=0).all()
    np.testing.assert_array_equal(compiled.records, agents.records)
    np.testing.assert_allclose(compiled.watched, agents.watched, rtol=1e-9)
    return compiled, agents


def same_in_distribution(scenario):
    """Pooled and separate individuals, with false alarms of 2e-4 for each population."""
    plays = [_compiled(scenario.community, pool) for pool in (True, False)]
    ends = [[play([side, n]).records[-1] for n in range(500)] for side, play in enumerate(plays)]
    assert stats.mannwhitneyu(*ends).pvalue.min() > 1e-4
    assert all(stats.levene(*pair).pvalue > 1e-4 for pair in np.transpose(ends, (2, 0, 1)))


def annuals(competition, *perturbations, facilitation=None, **changes):
    """Species a, b, c and so on. The row receives."""
    network = {"species": list("abcdefgh"[: len(competition)]), "competition": competition}
    network["facilitation"] = facilitation
    table = {"system": "facilitation", "network": network, "perturbation": perturbations}
    return ecoduet.load(table, {key.replace("__", "."): value for key, value in changes.items()})


def dying_moth(**changes):
    """The moth never breeds, so that N(t) = N(0)·exp(−δt), and each dies independently."""
    rates = {"birth_rate": 0, "death_rate": 0.5, "self_limitation": 0}
    keys = {f"parameters__{name}": rate for name, rate in rates.items()}
    keys |= {"initial__active": {"orchid": 0, "moth": 4}, "duration": 2, "individuals__scale": 1}
    return community([link("orchid", "moth", 0)], **(keys | changes))


def sweep(out=None, **design):
    """In this process, and by default of the dying moth's mean field."""
    usual = {"scenario": dying_moth(), "engines": ["meanfield"], "final": True}
    return ecoduet.sweep(usual | design, out, workers=1)
