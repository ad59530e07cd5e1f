"""Plants and seeds: the two engines against each other, and against the map."""

import math

import numpy as np
import pytest
from scipy import stats

import ecoduet
from tests.support import annuals, ends_alike, records, same_in_distribution

EVENTS = (
    {"kind": "introduce", "species": "b", "stage": "dormant", "amount": 0.5, "time": 3},
    {"kind": "pulse", "factor": 0.5, "time": 5},
    {"kind": "press", "key": "germination", "factor": 0.5, "time": 6, "length": 2},
)


def stand(**individuals):
    keys = {
        "fecundity": {"a": 4, "b": 0.8},
        "max_facilitation": {"a": 1, "b": 8},
        "germination": 0.7,
    }
    keys |= {"seed_survival": 0.6, "seed_rain": {"b": 0.1}, "year_variation": 0.3}
    matrices = {"competition": [[1, 0.3], [0.4, 1.2]], "facilitation": [[0.1, 0], [0.8, 0.2]]}
    alpha = matrices.pop("competition")
    return annuals(
        alpha, *EVENTS, **matrices, duration=12, parameters=keys, individuals=individuals
    )


@pytest.mark.parametrize("side", [1, 6])
def test_unpooled_both_engines_end_alike(side):
    compiled, agents = ends_alike(stand(scale=30, grid_size=side))
    for kind in range(4):
        np.testing.assert_array_equal(compiled.members(kind), agents.members(kind))


@pytest.mark.parametrize("side", [1, 4])
def test_pooling_changes_no_distribution(side):
    same_in_distribution(stand(scale=30, grid_size=side))


@pytest.mark.parametrize("grid", [{}, {"grid_size": 3}])
def test_well_mixed_plants_converge_on_the_map_in_the_same_years(grid):
    truth = records(ecoduet.run(stand(), "meanfield", replicates=30))
    few, many = (
        math.sqrt(
            ((records(ecoduet.run(stand(scale=scale, **grid), replicates=30)) - truth) ** 2).mean()
        )
        for scale in (1e3, 1e7)
    )
    assert 70 < few / many < 140  # 100, within 4 standard errors
    assert many < 1e-3


def test_a_plant_does_not_compete_with_itself():
    scenario = annuals([[1e6]], duration=1, parameters__fecundity=50, individuals__scale=1)
    assert records(ecoduet.run(scenario, replicates=100))[:, 1, 0].mean() == pytest.approx(
        50, abs=3.2
    )


@pytest.mark.parametrize(("side", "radius"), [(7, 0), (7, 2), (4, 2), (5, 9)])
def test_neighbours_are_counted_once_over_a_torus(side, radius):
    scenario = stand(scale=20, grid_size=side, neighbourhood_radius=radius)
    model = ecoduet.mesa_model(scenario)
    plants = [agent for agent in model.agents if agent.stage == "active"]
    model.world.habitat.prepare(model.world)
    for cell in range(side**2):
        apart = abs(np.array([divmod(plant.tag, side) for plant in plants]) - divmod(cell, side))
        near = (np.minimum(apart, side - apart) <= radius).all(axis=1)
        expected = np.bincount([plant.kind for plant in plants], near, 2)
        assert model.world.habitat.neighbours[cell].tolist() == expected.tolist()
    model.close()


@pytest.mark.parametrize("fecundity", [20, 5000])
def test_seeds_fall_evenly_within_their_radius(fecundity):
    keys = {"grid_size": 9, "dispersal_radius": 2, "scale": 1}
    scenario = annuals([[1]], duration=1, parameters__fecundity=fecundity, individuals=keys)
    grid = ecoduet.run(scenario).tables["grid"]
    assert max(grid["row"].nunique(), grid["column"].nunique()) <= 5
    if fecundity > 100:
        assert len(grid) == 25
        assert stats.chisquare(grid["plants"]).pvalue > 1e-4
    assert "The first run" in ecoduet.plot(ecoduet.run(scenario)).axes[-1].get_title("left")


def test_compare_names_the_grid():
    comparison = ecoduet.compare("small-neighbourhoods")
    assert (comparison.verdict, comparison.causes[0]) == ("departs", "individuals.grid_size")
    assert comparison.summary["onset"]["time"] % 1 == 0


def test_switching_matches_the_markov_chain_and_its_intervals_cover_it():
    scale, size = 5, 120
    counts, step = np.arange(size), np.zeros((size, size))
    others = 0.3 * np.maximum(counts - 1, 0) / scale
    seeds = counts * 0.5 * (1 + 6 * others / (1 + others)) / (1 + others) + 0.1 * scale
    step[:] = stats.poisson.pmf(counts, seeds[:, None])
    analysis = ecoduet.analyze("flickering-stand", "switching")
    for state, start, goal in zip(
        analysis.summary["attractors"], (0, 17), (10 / 3, 0), strict=True
    ):
        outside = abs(counts / scale - goal) >= 10 / 12
        waits = np.linalg.solve(np.eye(size) - step * outside, np.ones(size))
        low, high = state["mean_time_interval"]
        assert abs(state["mean_time"] - waits[start]) < 1.1 * (high - low)  # 4.3 standard errors
        assert high / low == pytest.approx(math.exp(2 * 1.96 / math.sqrt(1000)), rel=0.01)
    assert ecoduet.plot(analysis).axes[0].get_yticklabels()[0].get_text() == "bare ground"


def test_a_state_that_is_never_left_has_only_a_lower_bound():
    bare, _ = ecoduet.analyze("nurse-plants", "switching").summary["attractors"]
    assert (bare["switched"], bare["mean_time"]) == (0, None)
    assert bare["mean_time_interval"] == [pytest.approx(200 * 100 / -math.log(0.025)), None]
