import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ecoduet_core.errors import InputError
from networks.food_web import FoodWeb
from networks.generators import generate

LOOSE = {"tolerance": np.inf, "connected": False, "cannibalism": True}
STRICT = {"tolerance": 0.01, "connected": True, "cannibalism": True}


def web(size, *links):
    return FoodWeb(tuple("abcdefgh"[:size]), np.array(links, np.int64).reshape(-1, 2))


def test_an_omnivore_and_a_loop_have_their_textbook_levels():
    # c eats a and b; d and e eat each other, and d also eats b: d = 1 + (2 + e)/2, e = 1 + d.
    found = web(5, (0, 1), (0, 2), (1, 2), (2, 2), (1, 3), (3, 4), (4, 3))
    np.testing.assert_allclose(found.trophic_levels(), [1, 2, 2.5, 5, 6])
    assert found.trophic_positions.tolist() == [1, 2, 2, 3, 4]


def test_self_links_never_decide_who_is_a_producer():
    found = web(2, (0, 0), (0, 1), (1, 1))
    assert found.producers.tolist() == [True, False]
    assert found.tidied(cannibalism=True).links.tolist() == [[0, 1], [1, 1]]
    assert found.tidied(cannibalism=False).links.tolist() == [[0, 1]]


def test_those_that_reach_no_producer_are_named_and_have_no_level():
    found = web(5, (0, 1), (2, 3), (3, 2), (3, 4))
    assert found.cut_off == ["c", "d", "e"]
    np.testing.assert_array_equal(found.trophic_levels(), [1, 2, np.nan, np.nan, np.nan])


def test_centralities_of_a_star_and_of_two_equal_parts():
    star = web(5, (0, 1), (0, 2), (0, 3), (0, 4), (4, 4)).centralities()
    assert star["degree"].tolist() == [4, 1, 1, 1, 1]
    assert star["betweenness"].tolist() == [6, 0, 0, 0, 0]
    np.testing.assert_allclose(star["eigenvector"], [0.5**0.5, *[8**-0.5] * 4])
    twins = web(5, (0, 1), (2, 3)).centralities()
    np.testing.assert_allclose(twins["eigenvector"], [0.5, 0.5, 0.5, 0.5, 0], atol=1e-15)


@given(st.sets(st.tuples(st.integers(0, 6), st.integers(0, 6)), max_size=14))
def test_positions_and_connectedness_agree_with_networkx(links):
    found, graph = web(7, *links), nx.DiGraph()
    graph.add_nodes_from(range(7))
    graph.add_edges_from((a, b) for a, b in links if a != b)
    basal = {node for node in graph if not graph.in_degree(node)}
    steps = nx.multi_source_dijkstra_path_length(graph, basal) if basal else {}
    assert found.trophic_positions.tolist() == [1 + steps.get(node, np.inf) for node in range(7)]
    assert found.is_connected == nx.is_weakly_connected(graph)


@pytest.mark.parametrize("model", ["niche", "cascade", "random"])
def test_generators_have_the_connectance_on_average(model):
    # Within 4 standard errors (false alarms: 6e-5), and for niche the O(1/S) bias of its ends.
    rng = np.random.default_rng(1)
    drawn = [generate(model, 60, 0.15, rng, **LOOSE).connectance for _ in range(600)]
    margin = 4 * np.std(drawn) / np.sqrt(600) + (0.15 / 60 if model == "niche" else 0)
    assert np.mean(drawn) == pytest.approx(0.15, abs=margin)


@pytest.mark.parametrize("seed", range(20))
def test_a_niche_web_has_unbroken_diets_and_meets_its_conditions(seed):
    found = generate("niche", 25, 0.15, np.random.default_rng(seed), **STRICT)
    assert abs(found.connectance - 0.15) <= 0.01
    assert found.producers[0]
    assert found.is_connected
    assert not found.cut_off
    for consumer in np.flatnonzero(~found.producers):
        assert (np.diff(found.links[found.links[:, 1] == consumer, 0]) == 1).all()


def test_a_cascade_only_eats_downward_and_a_random_web_both_ways():
    rng = np.random.default_rng(1)
    cascade, random = (generate(m, 30, 0.2, rng, **LOOSE).links for m in ("cascade", "random"))
    assert (cascade[:, 0] < cascade[:, 1]).all()
    assert 0.3 < (random[:, 0] < random[:, 1]).mean() < 0.7  # 5 standard deviations


@pytest.mark.parametrize(
    ("model", "size", "connectance", "words"),
    [
        ("niche", 20, 0.5, "less than 0.5"),
        ("cascade", 10, 0.46, "the most for a cascade web of 10 species is 0.45"),
        ("niche", 3, 0.27, "each link adds 0.111.*network.tolerance"),
        ("niche", 20, 0.02, "need 19 links.*network.connected"),
        ("niche", 60, 0.02, "none of 300 niche webs.*network.connected"),
    ],
)
def test_an_unattainable_web_names_the_key_to_relax(model, size, connectance, words, monkeypatch):
    monkeypatch.setattr("networks.generators.MOST_TRIES", 300)
    with pytest.raises(InputError, match=words):
        generate(model, size, connectance, np.random.default_rng(1), **STRICT)
