"""Samplers against scipy's distributions. Each check has a false-alarm rate of 1e-4."""

import math

import numpy as np
import pytest
from scipy import stats

from abm.engine.world import Luck, World

DRAWS = 40_000


def fits(draws, distribution):
    edges = np.unique(distribution.ppf(np.linspace(0.0002, 0.9998, 40)))
    chances = np.diff([0, *distribution.cdf(edges), 1])
    counts = np.bincount(np.searchsorted(edges, draws), minlength=len(chances))
    possible = chances > 0
    assert not counts[~possible].any()
    return stats.chisquare(counts[possible], chances[possible] * len(draws)).pvalue > 1e-4


@pytest.fixture
def world():
    world = World()
    world.rng = np.random.default_rng(1)
    world.luck = Luck(world.rng.standard_exponential())
    return world


@pytest.mark.parametrize("mean", [0.01, 0.3, 1, 4, 15, 29.9, 31, 60, 5000])
def test_poisson_draws(world, mean):
    assert fits([world.poisson(mean) for _ in range(DRAWS)], stats.poisson(mean))


@pytest.mark.parametrize(
    ("number", "hazard"),
    [(1, 0.7), (2, 3), (3, 9), (5, 0.1), (80, 0.05), (59, 0.5), (70, 0.5), (10**6, 1e-5)],
)
def test_binomial_draws(world, number, hazard):
    expected = stats.binom(number, -math.expm1(-hazard))
    assert fits([world.struck(number, hazard) for _ in range(DRAWS)], expected)


def test_the_check_rejects_a_rate_used_as_a_probability(world):
    assert not fits([world.struck(80, 0.1) for _ in range(DRAWS)], stats.binom(80, 0.1))


@pytest.mark.parametrize("mean", [1e10, 9e14])
def test_huge_draws_keep_their_variance(world, mean):
    births = np.array([world.poisson(mean) for _ in range(DRAWS)])
    deaths = np.array([world.struck(int(mean), math.log(2)) for _ in range(DRAWS)])
    assert stats.kstest((births - mean) / mean**0.5, "norm").pvalue > 1e-4
    assert stats.kstest((deaths - mean / 2) / (mean / 4) ** 0.5, "norm").pvalue > 1e-4


def test_draws_that_share_one_luck_are_independent(world):
    pairs = np.array([(world.struck(3, 0.2), world.poisson(0.4)) for _ in range(DRAWS)])
    assert stats.chi2_contingency(stats.contingency.crosstab(*(pairs.T > 0)).count).pvalue > 1e-4
