import math

import pytest

import ecoduet
from benchmarks import toys
from benchmarks.toys import logistic, lone
from scenarios.experiments.engines import CompiledEngine
from tests.support import pair


def test_a_loss_is_a_departure_even_when_the_mean_is_exact():
    """The interval is 95%, and the check allows twice its half width: false alarms 1e-4."""
    summary = ecoduet.compare(toys.three_founders(), replicates=1000).summary
    assert (summary["onset"]["test"], summary["onset"]["species"]) == ("loss", "herb")
    herb = summary["extinction"]["herb"]
    assert herb["meanfield"] is False
    assert herb["probability"] == pytest.approx(
        0.368, abs=herb["interval"][1] - herb["interval"][0]
    )
    assert summary["extinction"]["nobody"]["meanfield"] is True


def test_the_parts_add_up_to_the_gap_and_structure_has_its_true_size():
    """At first, frail individuals follow a logistic with r = 0.9 and K = 0.75."""
    summary = ecoduet.compare(toys.frail()).summary
    onset = summary["onset"]
    assert sum(summary["parts"].values()) == pytest.approx(onset["gap"])
    expected = 0.75 / (1 - 0.25 * math.exp(-0.9 * onset["time"])) - 1
    assert summary["parts"]["structure"] == pytest.approx(expected, rel=0.02)
    assert "individuals' rules" in summary["conclusion"]


def test_a_dip_below_one_individual_is_flagged_and_climbs_the_ladder():
    summary = ecoduet.compare(toys.deep_dip()).summary
    assert summary["below_one_individual"] == ["herb"]
    assert summary["scale_factor"] > 16
    assert "takes herb below one individual" in summary["conclusion"]


def test_the_linear_noise_band_has_the_variance_of_theory():
    """(B + D)/(2r) = 1.5 per individual; 2,000 runs know it to 3%, so 13% is four sigma."""
    comparison = ecoduet.compare(logistic(1000, start=1, duration=6), replicates=2000)
    spread = (
        comparison.tables["trajectories"].query("species == 'herb'")["linear_noise_sd"].iloc[-1]
    )
    assert spread**2 * 1000 == pytest.approx(1.5, rel=0.13)


def test_an_undecided_verdict_adds_replicates_and_then_says_how_many_more():
    scenario = logistic(150, start=1, duration=5)
    early = ecoduet.compare(scenario, max_replicates=64)
    needed = early.summary["replicates_needed"]
    assert early.verdict == "undecided"
    assert early.summary["onset"] is None
    assert f"--max-replicates {needed}" in early.conclusion
    later = ecoduet.compare(scenario)
    assert later.verdict == "agrees"
    assert later.summary["replicates"] in (256, 1024)
    assert needed / 8 < later.summary["replicates"] < needed * 8


def test_the_sigmund_scheme_is_named_as_the_mechanism():
    scenario = logistic(1e6, start=0.01).set({"individuals": {"scheme": "sigmund", "scale": 1e6}})
    comparison = ecoduet.compare(scenario)
    assert comparison.causes == ["individuals.scheme", "structure"]
    assert "slower transients" in comparison.conclusion


def test_an_innocent_option_is_not_named():
    """False-alarm rate under 1%."""
    scenario = ecoduet.load("orchid-and-moth", {"duration": 20, "individuals.visits": True})
    comparison = ecoduet.compare(scenario)
    assert comparison.causes == ["noise"]
    assert "individuals.visits" in comparison.summary["mechanisms"]


def test_a_ladder_that_cannot_be_afforded_leaves_the_cause_unresolved(monkeypatch):
    monkeypatch.setattr(CompiledEngine, "budget", 1e5)
    comparison = ecoduet.compare(toys.three_founders().set({"individuals.visits": True}))
    assert (comparison.verdict, comparison.causes) == ("departs", ["unresolved"])
    assert comparison.summary["parts"] is None
    assert "too many to follow one by one" in comparison.conclusion


def test_mesa_agents_can_be_compared():
    scenario = lone(births=1, deaths=1, start=1, duration=1, individuals__time_step=0.1)
    comparison = ecoduet.compare(scenario, "mesa", replicates=32)
    assert (comparison.verdict, comparison.causes) == ("departs", ["noise"])


def test_the_result_does_not_depend_on_the_workers():
    one, three = (ecoduet.compare("orchid-and-moth", workers=count) for count in (1, 3))
    assert one.summary == three.summary


def test_the_conclusion_leads_with_species_lost_and_collapse():
    first = ecoduet.compare("canada-travina").conclusion.split("\n")[0]
    assert "keeps 13 of 13 species" in first
    assert "The community collapses in" in first


def test_a_community_with_nobody_in_it_agrees():
    assert ecoduet.compare(pair(initial__active=0, duration=1)).verdict == "agrees"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"engine": "meanfield"}, "choose from 'compiled' and 'mesa'"),
        ({"replicates": 1}, "replicates must be from"),
        ({"max_replicates": 10}, "at least replicates"),
        ({"tolerance": 5}, "tolerance must be from 0 to 1"),
        ({"tolerance": float("nan")}, "tolerance must be a number"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(ecoduet.InputError, match=message):
        ecoduet.compare(pair(), **arguments)
