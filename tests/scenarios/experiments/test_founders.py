"""A start or an introduction that rounds to nobody is refused, and memory changes no number."""

import pytest

import ecoduet
from benchmarks import toys
from scenarios.experiments import engines as simulators
from tests.scenarios.experiments.test_risk import analyze, unlinked
from tests.support import dying_moth, sweep

pytestmark = pytest.mark.filterwarnings("ignore::ecoduet.EcoduetWarning")

REFUSAL = r"'moth' would start with less than half an individual.*scale to 167 or more"


def rare_moth(**changes):
    return dying_moth(initial__active={"orchid": 5, "moth": 0.003}, **changes)


@pytest.mark.parametrize(
    "call",
    [
        ecoduet.run,
        lambda scenario: ecoduet.run(scenario, "mesa"),
        ecoduet.compare,
        lambda scenario: analyze(scenario, "extinction"),
        lambda scenario: analyze(scenario, "tipping", to=1),
    ],
)
def test_a_start_that_rounds_to_nobody_is_refused(call):
    with pytest.raises(ecoduet.InputError, match=REFUSAL):
        call(rare_moth())


def test_the_scale_that_is_named_is_enough():
    scenario = rare_moth(individuals__scale=167, parameters__death_rate=0)
    assert ecoduet.run(scenario).summary["measures"]["persistence"] == 1
    assert ecoduet.run(rare_moth(), "meanfield").summary["measures"]["persistence"] == 1


def test_a_sweep_gives_such_a_run_no_persistence():
    vary = {"individuals.scale": [1, 200]}
    runs = sweep(scenario=rare_moth(), engines=["compiled"], vary=vary).runs
    assert list(runs["status"]) == ["failed", "finished"]


def test_an_introduction_that_rounds_to_nobody_is_refused():
    arrival = {"kind": "introduce", "species": "orchid", "time": 1, "amount": 0.1}
    with pytest.raises(ecoduet.InputError, match=r"perturbation.1.amount.*'orchid'.*scale to 5 or"):
        ecoduet.run(dying_moth(perturbation=[arrival]))
    assert ecoduet.run(dying_moth(perturbation=[arrival | {"time": 9}])).summary


def test_viability_tries_no_scale_at_which_a_species_has_no_founder():
    """Nobody dies, so one moth is enough."""
    found = analyze(unlinked(0, 0, {"orchid": 5, "moth": 0.003}), "viability", replicates=100)
    assert found.summary["scale"] == 167
    assert not found.table["risk"].any()
    assert "At any smaller scale" in found.conclusion


def test_a_comparison_does_not_depend_on_workers_or_free_memory(monkeypatch):
    scenario = toys.three_founders().set({"individuals.visits": True})
    roomy = ecoduet.compare(scenario, workers=1).summary
    monkeypatch.setattr(simulators, "available_bytes", lambda: 100_000)
    assert roomy["parts"]
    assert ecoduet.compare(scenario, workers=8).summary == roomy
