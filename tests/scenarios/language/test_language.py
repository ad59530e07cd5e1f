"""Reading, checking and changing scenarios."""

import dataclasses
import tomllib

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ecoduet
from scenarios.language.editing import read_override
from scenarios.language.times import recording_times
from tests.support import VISITS, link, meadow, pair

TOML = """system = "mutualism"
[network]
links = [{plant = "jara", animal = "abejón", benefit_to_plant = 0.01, benefit_to_animal = 0.01}]
"""


def values(scenario, name):
    species = ecoduet.analyze(scenario, "community").summary["species"]
    return {who: entry[name] for who, entry in species.items()}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"parameters.death_rat": 1},
            "parameters.death_rat is not a known key; did you mean 'death_rate'",
        ),
        ({"scale": 2}, "did you mean 'individuals.scale'"),
        ({"network.duration": 2}, "duration belongs at the top"),
        ({"parameters.death_rate": -0.1}, "parameters.death_rate must be 0 or more, not -0.1"),
        ({"parameters.death_rate": float("nan")}, "death_rate must be a number, not nan"),
        ({"parameters.death_rate": float("inf")}, "death_rate must be a finite number"),
        ({"parameters.death_rate": "0,3"}, "death_rate must be a number, not '0,3'"),
        ({"parameters.death_rate": True}, "must be a number, not true"),
        ({"parameters.death_rate": [0.3, 0.2]}, r"\[low, high\] range"),
        ({"parameters.death_rate.moth": -1}, "parameters.death_rate.moth must be 0 or more"),
        ({"parameters.death_rate.mott": 1}, "no species or group 'mott'; did you mean 'moth'"),
        (
            {"parameters.model": "mey"},
            "must be 'saturating', 'constant_capacity', 'type_ii' or 'may'",
        ),
        ({"parameters.mutualism_strength": 0.02}, "this network gives its benefits"),
        ({"parameters": 3}, "parameters must be a table"),
        ({"system": "mutalism"}, "did you mean 'mutualism'"),
        ({"system": None}, "system is missing"),
        ({"format": 2, "novelty": 1}, "format 2 comes from a newer ecoduet"),
        ({"duration": 0}, "duration must be above 0"),
        ({"duration.years": 3}, "duration must be a number"),
        ({"seed": 1.5}, "seed must be a whole number"),
        ({"seed": -1}, "seed must be from 0"),
        ({"individuals.step_fraction": 0.6}, "above 0 and at most 0.5"),
        ({"individuals.visits": "yes"}, "individuals.visits must be true or false"),
        ({"individuals": {"visits": True, "scheme": "sigmund"}}, "needs the scheme 'birth_death'"),
        ({"initial.active": "depletd"}, "'vital_maximum' and 'depleted'"),
        ({"initial.dormant": 2}, "no species of this system has a dormant stage"),
        ({"network.file": "web.csv"}, "exactly one of file, links and sigmund, not file and links"),
        ({"network.plants": "rows"}, "network.plants does not go with network.links"),
        ({"network.links": []}, "at least one link"),
        ({"network.links.1.plant": None}, "network.links.1.plant is missing"),
        (
            {"network.links.1.plnt": "x"},
            "network.links.1.plnt is not a known key; did you mean 'plant'",
        ),
        ({"network.links.1.visits": 3}, "network.links.1: every link needs"),
        ({"network.links.2": link("orchid", "moth", 1)}, "already linked, in entry 1"),
        ({"network.links.2": link("moth", "bat", 1)}, "'moth' stands in two groups"),
        ({"network.links.2": link("all", "bat", 1)}, "'all', which names a group"),
        ({"network.links.5.plant": "x"}, "numbered from 1"),
        ({"network": {"file": "absent.csv"}}, "absent.csv: there is no such file"),
        (
            {
                "network.predation": [
                    {"consumer": "bat", "resource": "moth", "search_rate": 1, "gain": 1}
                ]
            },
            "the predator 'bat' needs a number",
        ),
    ],
)
def test_a_mistake_gets_one_message_with_its_place_and_cause(changes, message):
    with pytest.raises(ecoduet.InputError, match=f"^scenario: .*{message}") as error:
        pair().set(changes)
    assert "\n" not in str(error.value)


ANY_VALUE = st.recursive(
    st.sampled_from(
        [0, -1, 2, 0.5, 1e300, 10**400, float("nan"), True, "", "moth", "all", "press"]
    ),
    lambda inner: (
        st.lists(inner, max_size=2) | st.dictionaries(st.sampled_from(["moth", "kind"]), inner)
    ),
    max_leaves=3,
)
ANY_KEY = st.sampled_from(
    [
        *("format", "system", "seed", "duration", "record_every", "network", "network.links"),
        *("network.links.1", "network.links.1.plant", "network.predation", "network.species_file"),
        *("parameters.model", "parameters.saturation", "initial.active", "initial.dormant"),
        *("analysis.order", "analysis.plant_abundances", "perturbation", "perturbation.1"),
        *(f"perturbation.1.{key}" for key in ("kind", "species", "every", "repeats", "add", "key")),
    ]
)


@pytest.mark.filterwarnings("error")
@given(st.lists(st.tuples(ANY_KEY, ANY_VALUE), min_size=8, max_size=8))
def test_any_value_is_accepted_or_refused_but_never_crashes(changes):
    scenario = pair({"kind": "press", "key": "death_rate", "add": 0.1})
    for key, value in changes:
        try:
            outcome = scenario.set({key: value}).to_toml()
        except ecoduet.InputError as error:
            outcome = str(error)
        assert outcome.startswith(("format = 1", "scenario: "))


def test_a_value_is_found_by_name_then_group_then_all_then_default():
    table = {"clover": 0.1, "plants": 0.2, "all": 0.3}
    expected = {"clover": 0.1, "sage": 0.2, "bee": 0.3, "fly": 0.3}
    assert values(meadow(parameters__death_rate=table), "death_rate") == expected
    assert values(meadow(parameters__death_rate={"bee": 0.1}), "death_rate")["fly"] == 0.25


def test_setting_one_species_leaves_the_others_as_they_were():
    scenario = pair(parameters__death_rate=0.1).set({"parameters.death_rate.moth": 0.2})
    assert values(scenario, "death_rate") == {"orchid": 0.1, "moth": 0.2}


def test_a_range_is_drawn_by_the_seed_alone():
    scenario = meadow(parameters__death_rate=[0.1, 0.2])
    drawn = values(scenario, "death_rate")
    assert len(set(drawn.values())) == 4
    assert all(0.1 <= value <= 0.2 for value in drawn.values())
    reordered = scenario.to_dict()["network"]["links"][::-1]
    changes = {"network.links": reordered, "parameters.birth_rate": [0.05, 0.06]}
    assert values(scenario.set(changes), "death_rate") == drawn
    assert values(scenario.set({"seed": 2}), "death_rate") != drawn


def test_a_scenario_is_immutable_and_derived_values_are_recomputed():
    table = tomllib.loads(TOML)
    scenario = ecoduet.load(table)
    table["network"]["links"].clear()
    scenario.to_dict()["network"]["links"].clear()
    with pytest.raises(dataclasses.FrozenInstanceError):
        scenario.duration = 5
    milder = scenario.set({"parameters.death_rate": 0.05})
    assert values(milder, "initial")["jara"]["active"] == pytest.approx(90)
    assert values(scenario.set({}), "initial")["jara"]["active"] == pytest.approx(50)


def test_numpy_and_pandas_values_are_accepted():
    changes = {"seed": np.int64(3), "parameters.death_rate": pd.Series({"moth": np.float32(0.125)})}
    assert values(pair().set(changes), "death_rate")["moth"] == 0.125


@pytest.mark.parametrize(
    "content",
    [
        TOML.encode("utf-8-sig"),
        TOML.encode("utf-16"),
        TOML.encode("cp1252"),
        TOML.replace("\n", "\r\n").encode(),
    ],
)
def test_a_scenario_file_reads_the_same_however_it_was_saved(tmp_path, content):
    (tmp_path / "web.toml").write_bytes(content)
    assert ecoduet.load(tmp_path / "web.toml").species == ("jara", "abejón")


def test_broken_toml_and_unknown_names_say_where(tmp_path):
    (tmp_path / "web.toml").write_text('system = "mutualism"\nduration = = 3\n')
    with pytest.raises(ecoduet.InputError, match=r"web.toml: .*line 2"):
        ecoduet.load(tmp_path / "web.toml")
    with pytest.raises(ecoduet.InputError, match="did you mean 'canada-travina'"):
        ecoduet.load("canada-travna")
    with pytest.raises(ecoduet.InputError, match="--plants goes with a network file alone"):
        ecoduet.load("canada-travina", plants="rows")


def test_files_are_relative_to_the_scenario_and_read_once(tmp_path):
    (tmp_path / "web.csv").write_text(VISITS)
    (tmp_path / "a.toml").write_text(
        'system = "mutualism"\nnetwork = {file = "web.csv", plants = "rows"}'
    )
    scenario = ecoduet.load(tmp_path / "a.toml")
    (tmp_path / "web.csv").unlink()
    assert scenario.set({"seed": 2}).species == ("clover", "sage", "bee", "fly", "moth")


def test_overrides_apply_before_validation():
    assert ecoduet.load(tomllib.loads(TOML) | {"duration": -1}, {"duration": 3}).duration == 3


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("duration=3", ("duration", 3)),
        ("parameters.model = may", ("parameters.model", "may")),
        ("initial.active={bee = 2}", ("initial.active", {"bee": 2})),
        ("individuals.scale=.5", ("individuals.scale", 0.5)),
        ("parameters.death_rate.Bombus sp. 2=1e-1", ("parameters.death_rate.Bombus sp. 2", 0.1)),
        ("about=a=b", ("about", "a=b")),
    ],
)
def test_an_override_is_toml_or_else_text(text, expected):
    assert read_override(text) == expected


@pytest.mark.parametrize(
    ("duration", "every", "expected"),
    [
        (10, 3, [0, 3, 6, 9, 10]),
        (0.3, 0.1, [0, 0.1, 0.2, 0.3]),
        (2.1, 0.7, [0, 0.7, 1.4, 2.1]),
        (1, 5, [0, 1]),
    ],
)
def test_records_are_at_zero_at_multiples_and_at_the_end(duration, every, expected):
    assert recording_times(duration, every).tolist() == expected
