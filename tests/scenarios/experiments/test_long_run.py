"""`tipping` and `viability` judge the equations in the long run, against closed forms."""

import math

import numpy as np
import pytest

import ecoduet
from scenarios.experiments.risk.places import narrowed
from tests.scenarios.experiments.test_risk import analyze, dwindling, unlinked
from tests.support import annuals, foragers, lake, module

pytestmark = pytest.mark.filterwarnings("ignore::ecoduet.EcoduetWarning")

RAIN = np.linspace(0.8, 1.2, 10)


class Herb(ecoduet.Individual):
    def step(self, world):
        world.remove(self, world.struck(1, world.parameters.deaths * world.clock.time_step))


class Seasonal(ecoduet.Model):
    """Its births average 1 over a year, so it persists while its deaths are fewer."""

    species, initial = {"herb": Herb}, {"herb": 1.0}
    duration, time_step = 10, 0.1
    deaths = ecoduet.Parameter(0.5)
    measured = ecoduet.Parameter(0.0)

    @staticmethod
    def per_capita_growth(parameters, time, abundance, growth):
        births = RAIN[int(time)] if parameters.measured else 1 + math.sin(2 * math.pi * time)
        growth[0] = births - parameters.deaths - abundance[0]


def first_loss(scenario, **options):
    return analyze(scenario, "tipping", replicates=0, **options).summary["first_loss"]


def grazer(capacity, **changes):
    """It eats at most 0.5 K / (1 + K), and dies at 0.1. With K = 8 it starts in a limit cycle."""
    rates = {"growth_rate": {"seed": 1}, "carrying_capacity": {"seed": capacity}}
    rates |= {"death_rate": {"finch": 0.1}}
    changes |= {f"parameters__{name}": rate for name, rate in rates.items()}
    return foragers([("seed", "finch", 1, 1, 0.5)], initial__active=1, **changes)


@pytest.mark.parametrize(
    ("capacity", "duration", "threshold"), [(2, 0.5, 1e-6), (2, 200, 0), (8, 200, 1e-30)]
)
def test_a_consumer_is_lost_where_deaths_pass_its_greatest_intake(capacity, duration, threshold):
    scenario = grazer(capacity, duration=duration, parameters__extinction_threshold=threshold)
    level = first_loss(scenario, key="death_rate", species="finch", to=0.5)
    assert level == pytest.approx(0.5 * capacity / (1 + capacity) - 0.1, abs=2e-4)


@pytest.mark.parametrize("fecundity", [2, 12, 40], ids=["steady", "cycling", "chaotic"])
def test_an_annual_is_lost_where_it_cannot_replace_itself(fecundity):
    scenario = annuals([[1]], parameters__fecundity=fecundity, duration=10)
    level = first_loss(scenario, key="fecundity", change="factor", to=0.01)
    assert level == pytest.approx(1 / fecundity, abs=2e-4)


def test_a_grazer_in_a_lake_is_lost_where_upkeep_passes_its_intake():
    """It gains x·y·F, where F = K² / (B₀² + K²) at most. So B₀ must be below √(y − 1)."""
    rates = {"carrying_capacity": 1, "half_saturation": 1, "max_consumption": {"rotifer": 4}}
    rates |= {"winter_severity": 0}
    changes = {f"parameters__{name}": rate for name, rate in rates.items()}
    scenario = lake("alga > rotifer", duration=20, **changes)
    level = first_loss(scenario, key="half_saturation", species="rotifer", to=4)
    assert level == pytest.approx(math.sqrt(3) - 1, abs=1e-3)


def test_a_predator_is_lost_where_it_can_no_longer_invade():
    """Invasion has a closed form, and the zone follows from it."""
    scenario = module(parameters__extinction_threshold=0)
    options = {"key": "productivity", "change": "factor", "to": 0.23, "replicates": 0}
    level = analyze(scenario, "tipping", **options).summary["loss_level"]["predator"]
    above, below = (
        module(parameters__productivity=0.01 * level * side).community.criteria.zone
        for side in (1.003, 0.997)
    )
    assert above == scenario.community.criteria.zone != below


def test_seasons_in_a_users_model_are_averaged():
    scenario = ecoduet.load(
        Seasonal, {"parameters.deaths": 0, "parameters.extinction_threshold": 1e-4}
    )
    assert first_loss(scenario, key="deaths", to=30) == pytest.approx(1, abs=2e-3)


def test_equations_that_run_out_of_data_give_no_level():
    scenario = ecoduet.load(Seasonal, {"parameters.measured": 1})
    with pytest.raises(ecoduet.InputError, match=r"finds no long run.*test_long_run.py"):
        first_loss(scenario, key="deaths", to=1)


def test_years_of_chance_give_no_long_run_but_both_curves_at_the_duration():
    scenario = annuals([[1]], parameters__fecundity=2, parameters__year_variation=0.3, duration=30)
    options = {"key": "fecundity", "change": "factor", "to": 0.1, "points": 3, "replicates": 20}
    found = analyze(scenario, "tipping", 1e6, **options)
    assert found.summary["first_loss"] is found.summary["margin"] is None
    assert "years differ by chance" in found.summary["unresolved"]
    assert "lose no species" not in found.conclusion
    assert found.summary["horizon"] == 30
    for engine in "individuals", "meanfield_at_horizon":
        assert [point[engine] for point in found.summary["curve"]] == [1, 1, 0]
    assert ecoduet.plot(found).axes


def test_growth_without_limit_counts_as_kept():
    scenario = unlinked(0.5, 0.4, {"orchid": 0, "moth": 8})
    assert first_loss(scenario, to=0.33) == pytest.approx(0.1, abs=1e-4)


def test_individuals_run_until_the_equations_have_finished_their_losses():
    """At the last level the moth declines at 0.15, and 10 years would leave thousands."""
    scenario = unlinked(0.5, 0.4, {"orchid": 0, "moth": 1}, parameters__self_limitation=0.1)
    found = analyze(scenario, "tipping", 1e5, to=0.25, points=5, replicates=20)
    curve = found.table
    assert found.summary["horizon"] >= math.log(1e5) / 0.15
    assert list(curve["kept_by_meanfield"]) == [1, 1, 0, 0, 0]
    assert list(curve["kept_by_individuals"].iloc[[0, 1, 3, 4]]) == [1, 1, 0, 0]
    assert "ran beyond the duration" in found.conclusion


def test_the_words_tell_of_a_gap_between_the_curves():
    """This start is below the collapse threshold, at a stress that the equilibrium would bear."""
    found = analyze(ecoduet.load("nested-meadow"), "tipping", points=4, replicates=8)
    point = found.summary["curve"][2]
    assert point["meanfield"] == 1
    assert max(point["individuals"], point["meanfield_at_horizon"]) < 0.2
    assert found.summary["margin"] is None
    assert "no gap" not in found.conclusion
    assert "from this start, the equations fall sooner too" in found.conclusion


def test_viability_says_what_the_equations_lose_after_the_end():
    """After a year 90% are left, and yet the moth never breeds."""
    scenario = dwindling("mutualism").scenario.set({"duration": 1})
    found = analyze(scenario, "viability", replicates=20, acceptable_risk=0.5)
    assert found.summary["lost_by_meanfield"] == {}
    assert found.summary["lost_later_by_meanfield"] == {"moth": 1}
    assert "no size is safe in the long run" in found.conclusion
    steady = unlinked(0.5, 0.4, 9, parameters__self_limitation=0.01)
    found = analyze(steady, "viability", replicates=20, acceptable_risk=0.5)
    assert found.summary["lost_later_by_meanfield"] == {}


@pytest.mark.parametrize(("band", "is_placed"), [(0.002, True), (0.1, False)])
def test_a_level_is_given_only_if_the_undecided_band_is_narrow(band, is_placed):
    place = narrowed(lambda x: np.nan if 0.3 < x < 0.3 + band else float(x > 0.3), {0: 0, 1: 1})
    assert place.low <= 0.3 < 0.3 + band <= place.high
    assert place.is_undecided != is_placed
    if is_placed:
        assert place.share == pytest.approx(0.3 + band / 2, abs=band)
