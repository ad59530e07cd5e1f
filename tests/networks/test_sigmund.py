import pytest

import ecoduet

# Two plants and one pollinator.
FILES = {
    "a": "0,01\t0.02\t\t\n\n30 40\n0.001 0.002\n0.003 0.004\n0.05 0.06\n0.25 0.26\n",
    "b": "0.03\n0\n50\n0.005\n0.006\n0.07\n0.27",
    "c": "0\n0.001\n0.002\n7\n20\n-0.3\n",
    "d": "0\n0.004\n0.005\n",
}


def load(folder, changes=None, predators=False, **files):
    for letter, text in (FILES | files).items():
        (folder / f"web_{letter}.txt").write_text(text)
    network = {"sigmund": str(folder / "web"), "predators": predators}
    return ecoduet.load({"system": "mutualism", "network": network}, changes)


def species(scenario):
    return ecoduet.analyze(scenario, "community").summary["species"]


def test_each_number_reaches_its_species(tmp_path):
    found = species(load(tmp_path))
    traits = ("saturation", "self_limitation", "birth_rate", "death_rate")
    assert [found["plant_2"][trait] for trait in traits] == [0.002, 0.004, 0.06, 0.26]
    assert found["plant_1"]["benefit"] == {"pollinator_1": 0.01}
    assert found["pollinator_1"]["benefit"] == {"plant_1": 0.03, "plant_2": 0}
    assert found["pollinator_1"]["initial"] == {"active": 50, "dormant": 0}


def test_the_scenario_overrules_the_files(tmp_path):
    found = species(
        load(tmp_path, {"parameters.death_rate.plant_1": 0.1, "initial.active.plant_2": 3})
    )
    assert [entry["death_rate"] for entry in found.values()] == [0.1, 0.26, 0.27]
    assert [entry["initial"]["active"] for entry in found.values()] == [30, 3, 50]


def test_four_rows_mean_constant_capacity(tmp_path):
    scenario = load(tmp_path, a="1 2\n30 40\n70 80\n0.1 0.1\n0.2 0.2", b="1\n1\n50\n90\n0.1\n0.2")
    assert ecoduet.analyze(scenario, "community").summary["model"] == "constant_capacity"
    assert [entry["carrying_capacity"] for entry in species(scenario).values()] == [70, 80, 90]


def test_predators_keep_their_own_start_and_attack_each_prey_by_its_row(tmp_path):
    scenario = load(tmp_path, {"initial.active": "vital_maximum"}, predators=True)
    predator = species(scenario)["predator_1"]
    assert (predator["birth_rate"], predator["death_rate"]) == (0, 0.3)
    assert (predator["carrying_capacity"], predator["initial"]["active"]) == (20, 7)
    web = scenario.community.unperturbed.tables
    assert (web.first_enemy.tolist(), web.search_rate.tolist()) == ([0, 0, 1, 2, 2], [0.001, 0.002])


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"b": "0.03\n50\n0.005\n0.006\n0.07\n0.27"}, "web_a.txt and .*web_b.txt do not fit"),
        ({"b": FILES["b"].replace("50", "fifty")}, "web_b.txt, row 3, column 1: 'fifty'"),
        ({"a": FILES["a"].replace("40", "-40")}, "web_a.txt, row 3, column 2: -40 is negative"),
        ({"a": FILES["a"].replace(" 40", "")}, "web_a.txt, row 3: it has 1 numbers"),
        ({"d": "1\n"}, "web_c.txt and .*web_d.txt"),
    ],
)
def test_bad_files_are_refused(tmp_path, files, message):
    with pytest.raises(ecoduet.InputError, match=message):
        load(tmp_path, predators=True, **files)
