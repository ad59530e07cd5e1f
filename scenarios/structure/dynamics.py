"""The same removals, with the mutualism system's mean field settling after each."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from networks.bipartite import tell_apart
from networks.measures.extinctions import area, remains
from networks.reading.sources import NetworkFile
from scenarios import progress
from scenarios.language.editing import override
from scenarios.language.files import Files
from scenarios.scenario import Scenario
from scenarios.structure.removals import Removals, spread

MOST_SEQUENCES = 10


def community_of(file: NetworkFile, overrides: Mapping[str, Any], seed: int) -> Scenario:
    """The network as a mutualistic community, with default rates but for the overrides."""
    table = {
        "system": "mutualism",
        "seed": seed,
        "network": {"file": file.name, **file.options.given()},
    }
    return Scenario(file.name, override(table, overrides), Files(Path(), file.files))


def dynamic_removal(
    scenario: Scenario, removals: Removals, orders: Sequence[str]
) -> dict[str, Any]:
    """For each order, its first few sequences played both ways."""
    network, links = removals.structure.network, removals.structure.links
    names = [name for guild in tell_apart(network.plants, network.animals) for name in guild]
    count, played, found = min(removals.replicates, MOST_SEQUENCES), dict[bytes, Any](), {}
    with progress.task("Removing species from the mean field", count * len(orders)) as done:
        for number, order in enumerate(orders):
            sequences = [removals.of_guild(order, replicate) for replicate in range(count)]
            for replicate, sequence in enumerate(sequences, 1):
                if sequence.tobytes() not in played:
                    played[sequence.tobytes()] = _play(
                        scenario, removals.remove, [names[who] for who in sequence]
                    )
                done(number * count + replicate)
            shares, collapses = zip(*(played[own.tobytes()] for own in sequences), strict=True)
            found[order] = {
                "sequences": count,
                "surviving_share": np.mean(shares, axis=0),
                "area_survivors": spread(map(area, shares)),
                "area_topological": spread(area(remains(links, own).linked) for own in sequences),
                "removals_to_collapse": spread(collapses),
            }
    return found


def _play(scenario: Scenario, remove: str, order: list[str]) -> tuple[Any, float]:
    community = scenario.set({"analysis.remove": remove, "analysis.order": order}).community
    with scenario.blamed(), progress.unwatched():
        findings = scenario.model.analyses["removal"](community)
    collapse = findings.summary["removals_to_collapse"]
    return findings.tables["steps"]["surviving_share"], np.nan if collapse is None else collapse
