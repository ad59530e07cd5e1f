"""Each bundled scenario shows what its question promises."""

import pytest

import ecoduet
from tests.support import SHARED, final, needs_field_data

LONG = ("complex-webs", "wary-grazer", "flexible-omnivore", "disturbed-prey", "resting-predator")
FROM_SIGMUND = {
    "watershed-pair": "vexper_1x1",
    "capacity-collapse": "exper_JTB_stab1",
    "capacity-partial-loss": "exper_JTB_stab2",
    "slow-collapse": "ra_exper_JTB_1",
    "slow-recovery": "ra_exper_JTB_3",
    "nested-meadow": "semabr14_resilience_strong",
    "weak-nesting": "ra_exper_JTB_resilience_weak",
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ecoduet.scenarios()["name"])
def test_it_runs_without_a_warning_and_the_same_when_written_out(name):
    scenario = ecoduet.load(name)
    scenario = scenario.set({"duration": scenario.duration / 10}) if name in LONG else scenario
    assert ecoduet.run(scenario).summary == ecoduet.run(scenario.to_dict()).summary


@pytest.mark.parametrize(
    ("name", "verdict"),
    [
        ("canada-travina", "departs"),
        ("orchid-and-moth", "departs"),
        ("clover-and-bees", "agrees"),
        ("mild-lake", "agrees"),
        ("nurse-and-herb", "agrees"),
        ("nurse-plants", "departs"),
        ("steady-foragers", "agrees"),
    ],
)
def test_verdicts(name, verdict):
    comparison = ecoduet.compare(name)
    assert comparison.verdict == verdict
    assert comparison.summary["measures"]["meanfield"]["persistence"] == 1


@pytest.mark.parametrize(
    ("name", "species", "published"),
    [
        ("capacity-collapse", "pollinator_3", 220),
        ("slow-collapse", "plant_1", 475),
        ("slow-recovery", "plant_1", 6850),
        ("weak-nesting", "plant_7", 1330),
    ],
)
def test_the_thesis_figures_are_met_as_closely_as_they_can_be_read(name, species, published):
    assert final(ecoduet.run(name, "meanfield"))[species] == pytest.approx(published, rel=0.05)


def test_the_nested_web_loses_only_the_attacked_plant():
    ends = final(ecoduet.run("nested-meadow", "meanfield"))
    assert [name for name, abundance in ends.items() if abundance < 1000] == ["plant_6"]


@needs_field_data
@pytest.mark.parametrize(("name", "stem"), FROM_SIGMUND.items())
def test_its_numbers_are_those_of_the_thesis(name, stem):
    original = {"system": "mutualism", "network": {"sigmund": SHARED / "data" / "sigmund" / stem}}
    ours, theirs = (ecoduet.analyze(source, "community").summary for source in (name, original))
    assert ours["species"] == theirs["species"]
