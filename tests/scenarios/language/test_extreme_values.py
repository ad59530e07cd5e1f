"""Numbers at the ends of what a computer holds give the right result, or one message."""

import pytest

import ecoduet
from scenarios.language.keys import Quantity
from tests.support import annuals, final, lake, pair

pytestmark = [
    pytest.mark.filterwarnings("error::RuntimeWarning"),
    pytest.mark.filterwarnings("ignore::ecoduet.EcoduetWarning"),
]


@pytest.mark.parametrize(
    "name", ["orchid-and-moth", "winter-lake", "choosy-foragers", "nurse-plants", "rare-predator"]
)
def test_a_key_that_must_be_above_0_cannot_be_all_but_0(name):
    scenario = ecoduet.load(name)
    document = scenario.community.document
    sections = {"": document, "parameters.": document.parameters}
    keys = [
        prefix + key
        for prefix, section in (sections | {"individuals.": document.individuals}).items()
        for key, declared in section.declared().items()
        if isinstance(declared, Quantity) and declared.positive
    ]
    assert "individuals.scale" in keys
    for key in keys:
        with pytest.raises(ecoduet.InputError, match=f"{key} must be at least 1e-100, not 1e-320"):
            scenario.set({key: 1e-320})


def test_the_briefest_run_ends_where_it_began_and_can_be_saved(tmp_path):
    result = ecoduet.run(pair(duration=1e-100, initial__active=45), "meanfield")
    assert final(result) == pytest.approx({"orchid": 45, "moth": 45})
    ecoduet.save(result, tmp_path / "run.svg")


def test_records_beyond_counting_are_refused():
    with pytest.raises(ecoduet.InputError, match="Raise record_every"):
        ecoduet.run(pair(duration=1e300, record_every=1e-100), "meanfield")


@pytest.mark.parametrize(
    ("press", "message"),
    [
        ({"factor": 1e-320}, "would be .* but it must be at least 1e-100"),
        ({"add": 1e13, "time": 1, "length": 1e-13}, "length: 1e-13 is too brief to be timed"),
        ({"add": 1, "every": 1e-90}, r"it would occur 1.3e\+93 times"),
    ],
)
def test_a_press_that_cannot_be_played_is_refused(press, message):
    with pytest.raises(ecoduet.InputError, match=message):
        lake("alga", {"kind": "press", "key": "carrying_capacity", **press})


def test_a_ramp_to_a_huge_value_starts_from_the_scenarios_own():
    ramp = {"kind": "ramp", "key": "fecundity", "value": 1e300, "time": 0}
    stand = annuals([[1]], ramp, duration=1, parameters__fecundity=3, initial__active=1)
    assert final(ecoduet.run(stand, "meanfield")) == {"a": 3 / (1 + 1)}


def test_a_stand_that_starts_beyond_bounds_is_not_called_extinct():
    stand = annuals([[1]], facilitation=[[1]], parameters__fecundity=3, initial__active=1e300)
    with pytest.raises(ecoduet.RunError, match="it passed 1e15"):
        ecoduet.run(stand, "meanfield")


def test_rates_that_overflow_the_stiff_solver_fail_the_run():
    scenario = ecoduet.load("winter-lake", {"duration": 60, "parameters.egg_death_rate": 1e300})
    with pytest.raises(ecoduet.RunError, match="the solver stalled"):
        ecoduet.run(scenario, "meanfield")


def test_a_forager_who_would_meet_prey_without_end_fails_the_run():
    changes = {"individuals.scale": 5, "network.links.1.search_rate": 1e12}
    with pytest.raises(ecoduet.RunError, match=r"'predator'.*Lower search_rate"):
        ecoduet.run(ecoduet.load("choosy-foragers", changes), "mesa")
