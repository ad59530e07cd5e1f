"""Measures against their definitions, written out plainly, and against R's bipartite 2.24."""

from collections import Counter
from itertools import combinations, islice, permutations, product

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import ecoduet
from networks.measures import modules
from networks.measures.cores import components
from networks.measures.extinctions import halving, musrank, remains
from networks.measures.links import Links
from networks.measures.nestedness import leading_mode, nestedness
from networks.measures.null_models import MODELS, rewired
from tests.support import COUNTS, as_network


@st.composite
def matrices(draw):
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    shape = draw(st.integers(1, 8)), draw(st.integers(1, 9))
    weights = rng.integers(1, 5, shape) * (rng.random(shape) < draw(st.floats(0.1, 0.9)))
    weights[0, 0] += 1
    return weights[weights.any(axis=1)][:, weights.any(axis=0)]


def graph_of(weights):
    graph = nx.empty_graph(sum(weights.shape))
    graph.add_edges_from((np.argwhere(weights) + np.array([0, len(weights)])).tolist())
    return graph


def giant_of(graph):
    parts = nx.connected_components(graph)
    return max(parts, key=lambda own: (len(own), graph.subgraph(own).size(), -min(own)))


def draws(model, weights, count):
    networks = MODELS[model].draw(Links.of(np.array(weights)), np.random.default_rng(1))
    return list(islice(networks, count))


@given(matrices())
def test_k_magnitudes_follow_their_definitions(weights):
    graph, found = graph_of(weights), ecoduet.network.metrics(as_network(weights))
    shell, giant = nx.core_number(graph), giant_of(graph)
    core = [who for who in giant if shell[who] == max(shell[other] for other in giant)]
    radius = {
        who: np.mean([steps[c] for c in core if steps[c] % 2])
        for who in giant
        for steps in [nx.shortest_path_length(graph, who)]
    }
    expected = {
        "k_shell": [shell[who] for who in graph],
        "k_radius": [radius.get(who, np.nan) for who in graph],
        "k_degree": [sum(1 / radius[p] for p in graph[who] if who in giant) for who in graph],
        "k_risk": [
            sum(max(0, shell[w] - shell[p]) for p in graph[w]) * (w in giant) for w in graph
        ],
    }
    vector = np.abs(
        np.linalg.eigh(
            nx.to_numpy_array(
                nx.restricted_view(
                    graph, [], [edge for edge in graph.edges if edge[0] not in giant]
                )
            )
        )[1][:, -1]
    )
    for key, values in (expected | {"eigenvector": vector}).items():
        np.testing.assert_allclose(found.table[key], values, atol=1e-9, err_msg=key)
    overall = found.summary["network"]
    assert overall["components"] == nx.number_connected_components(graph)
    assert overall["spectral_radius"] == pytest.approx(np.linalg.norm(weights > 0, 2))


def test_the_spectral_radius_of_a_large_network():
    cells = np.random.default_rng(1).random((320, 330)) < 0.02
    assert leading_mode(Links.of(cells))[0] == pytest.approx(np.linalg.norm(cells, 2))


@given(matrices())
def test_nodf_follows_its_definition(weights):
    scores = []
    for guild in weights, weights.T:
        for first, second in combinations(guild, 2):
            rich, poor = sorted((first, second), key=np.count_nonzero, reverse=True)
            unequal = np.count_nonzero(rich) > (degree := np.count_nonzero(poor))
            shared, lighter = (rich * poor > 0).sum(), ((poor > 0) & (poor < rich)).sum()
            in_order = np.count_nonzero(first) > degree
            scores.append(np.array([shared, shared * in_order, lighter]) * unequal / degree)
    expected = 100 * np.mean(scores, axis=0) if scores else [np.nan] * 3
    np.testing.assert_allclose(nestedness(Links.of(weights)), expected)


def test_weighted_measures_are_those_of_bipartite():
    found = ecoduet.network.metrics(as_network(COUNTS))
    overall = {"h2_prime": 0.53612762, "nodf": 40.69767442, "weighted_nodf": 19.76744186}
    overall["weighted_modularity"] = 0.54145145
    assert {key: found.summary["network"][key] for key in overall} == pytest.approx(overall)
    rates = ecoduet.network.metrics(as_network(COUNTS / 4)).summary["network"]
    assert rates["h2_prime"] == pytest.approx(0.54817121)
    module = np.array([1, 1, 1, 2, 2, 3, 1, 1, 1, 2, 2, 2, 3, 3])
    c, z = modules.roles(Links.of(COUNTS), module, weighted=False)
    for ours, theirs in [
        (found.table["weighted_module"], " ".join(map(str, module))),
        (found.table["d_prime"][:7], ".485130 .386250 .202153 .633274 .344134 .737364 .423242"),
        (found.table["d_prime"][7:], ".390021 .346124 .386217 .440153 .226316 .719228 .534664"),
        (found.table["strength"][3:9], "2.378788 .638889 1.947712 1.460145 1.171429 .375"),
        (c, ".375 .444444 0 .375 .444444 .625 .375 .375 0 .444444 .625 0 0 .5"),
        (z[2:], ".57735 .707107 -.707107 nan .57735 .57735 -1.1547 .57735 .57735 -1.1547 0 0"),
        (found.table["weighted_module_c"][:7], ".087262 .127439 0 .037486 .385633 .112275 .05778"),
        (found.table["weighted_module_z"][6:11], ".833652 .275105 -1.108757 .239408 .858566"),
    ]:
        np.testing.assert_allclose(ours, np.array(theirs.split(), float), atol=1e-6)
    assert found.table["weighted_module_role"].unique().tolist() == ["peripheral"]
    assert modules.role_names(np.array([0.7, 0.1, 0.7]), np.array([np.nan, 3, 3])) == [
        *("connector", "module_hub", "network_hub")
    ]


@given(matrices().filter(lambda weights: len(weights) <= 5))
def test_the_search_finds_the_best_modules_of_small_networks(weights):
    # Given the plants' modules, each animal joins its best one, or stays alone.
    found = ecoduet.network.metrics(as_network(weights))
    for prefix, cells in ("", weights > 0), ("weighted_", weights):
        excess = cells / cells.sum() - np.outer(cells.sum(1), cells.sum(0)) / cells.sum() ** 2
        members = np.eye(len(cells))[list(product(*(range(n + 1) for n in range(len(cells)))))]
        best = np.einsum("kpm,pa->kma", members, excess).max(axis=1).clip(0).sum(axis=1).max()
        if (q := found.summary["network"][f"{prefix}modularity"]) is not None:
            plants, animals = np.split(found.table[f"{prefix}module"].to_numpy(), [len(cells)])
            assert [q, excess[plants[:, None] == animals].sum()] == pytest.approx([best] * 2)


def test_curveball_draws_every_matrix_with_these_degrees_equally():
    """False alarms: 1 in 10,000."""
    start = np.array([[1, 1, 0, 0], [1, 0, 1, 0], [0, 0, 0, 1], [1, 1, 1, 0]])
    rows = (set(permutations(row)) for row in start.tolist())
    every = [own for own in product(*rows) if (np.sum(own, axis=0) == start.sum(axis=0)).all()]
    seen = Counter(tuple(map(tuple, own.matrix())) for own in draws("degrees", start, 5000))
    assert seen.keys() == set(every)
    assert stats.chisquare(list(seen.values())).pvalue > 1e-4


@pytest.mark.parametrize("scale", [1, 60])
def test_tables_with_fixed_totals_are_hypergeometric(scale):
    """Many visits are drawn in another way than few. False alarms: 1 in 10,000 each."""
    table = np.array([[3, 2], [1, 4]]) * scale
    corner = np.array([own.matrix()[0, 0] for own in draws("totals", table, 4000)])
    law = stats.hypergeom(10 * scale, 4 * scale, 5 * scale)
    edges = np.unique(law.ppf([0.1, 0.3, 0.5, 0.7, 0.9]))
    expected = 4000 * np.diff([0, *law.cdf(edges), 1])
    assert stats.chisquare(np.bincount(np.searchsorted(edges, corner)), expected).pvalue > 1e-4


@pytest.mark.parametrize(
    ("model", "mean", "sd"),
    [("vaznull", 36.947, 8.878), ("swap", 23.100, 5.343), ("swap_animals", 23.651, 5.378)],
)
def test_null_models_give_the_weighted_nodf_of_2000_of_bipartites(model, mean, sd):
    """Four standard errors: false alarms 1 in 15,000."""
    networks = draws(model, COUNTS, 2000)
    values = [nestedness(own).weighted_nodf for own in networks]
    assert np.mean(values) == pytest.approx(mean, abs=4 * sd / np.sqrt(1000))
    assert np.std(values) == pytest.approx(sd, rel=0.1)
    assert {(len(own.plant), own.weight.sum()) for own in networks} == {(21, COUNTS.sum())}
    assert all(own.degrees().all() for own in networks)


def test_swap_adds_links_where_chance_gives_too_few_and_keeps_the_totals():
    even = np.array([[9, 1, 1, 1, 1], [1, 1, 1, 1, 0], [1, 1, 1, 0, 0], [1, 1, 0, 0, 1]])
    for own in draws("swap", even, 20):
        assert len(own.plant) == 15
        np.testing.assert_array_equal(own.totals(), Links.of(even).totals())


def test_the_looser_models_keep_what_they_say():
    assert {np.count_nonzero(own.matrix()) for own in draws("links", COUNTS, 50)} == {21}
    networks = draws("proportional", COUNTS, 200)
    assert all(own.degrees().all() and len(own.plant) <= 21 for own in networks)
    degrees = np.mean([own.degrees() for own in networks], axis=0)
    assert degrees[6] > 1.5 * degrees[11]  # animals of 4 links and of 1


@given(matrices(), st.integers(0, 99))
def test_rewiring_moves_just_so_many_links_to_empty_cells(weights, seed):
    moved = min(np.count_nonzero(weights), (weights == 0).sum(), 1 + seed % 7)
    after = rewired(Links.of(weights), moved, np.random.default_rng(seed)).matrix()
    assert (after[weights == 0].sum(), after.sum()) == (moved, np.count_nonzero(weights))


@given(matrices(), st.integers(0, 99))
def test_removals_are_those_of_deleting_species_one_by_one(weights, seed):
    links, graph = Links.of(weights), graph_of(weights)
    order, half, expected = (
        np.random.default_rng(seed).permutation(len(graph)),
        len(giant_of(graph)) / 2,
        [],
    )
    while len(giant := giant_of(graph)) > half:
        expected.append(next(who for who in order if who in giant))
        graph.remove_node(expected[-1])
    assert halving(links, order, components(links)) == expected
    graph, animals = graph_of(weights), order[order >= len(weights)]
    found = remains(links, animals)
    for removed in range(len(animals) + 1):
        graph.remove_nodes_from(animals[:removed])
        assert found.linked[removed] == sum(graph.degree[p] > 0 for p in range(len(weights)))
        assert found.largest[removed] == len(giant_of(graph)) * (graph.size() > 0)


def test_musrank_is_fifty_rounds_of_its_map():
    cells, importance, vulnerability = COUNTS > 0, np.ones(8), np.ones(6)
    for _ in range(50):
        pair = vulnerability @ cells, 1 / (cells @ (1 / importance))
        importance, vulnerability = (own / own.mean() for own in pair)
    np.testing.assert_allclose(musrank(Links.of(COUNTS), "animals"), np.log(importance))
    np.testing.assert_allclose(musrank(Links.of(COUNTS.T), "plants"), np.log(importance))
