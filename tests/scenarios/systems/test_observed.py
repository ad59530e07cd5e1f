"""Field counts as a mutualistic community's equilibrium."""

import numpy as np
import pytest

import ecoduet
from tests.support import community, course, link, meadow, pair

COUNTS = {"clover": 4000, "sage": 12, "bee": 250, "fly": 7}


@pytest.mark.parametrize(
    "rates",
    [
        {"model": "saturating", "birth_rate": 0.1},
        {"model": "type_ii", "birth_rate": 0.2},
        {"model": "constant_capacity", "carrying_capacity": 300},
    ],
    ids=lambda rates: rates["model"],
)
def test_the_counts_are_an_equilibrium_and_only_change_units(rates):
    cull = {"kind": "pulse", "species": "bee", "factor": 0.9, "time": 20}
    changes = {f"parameters__{name}": value for name, value in rates.items()} | {"duration": 40}
    plain = ecoduet.run(meadow(cull, **changes), "meanfield")
    counted = ecoduet.run(meadow(cull, initial__observed=COUNTS, **changes), "meanfield")
    for species, count in COUNTS.items():
        ours, theirs = (course(result, species).iloc[0] for result in (counted, plain))
        np.testing.assert_allclose(ours[:19], count, rtol=1e-6)
        np.testing.assert_allclose(ours / count, theirs / theirs[0], rtol=1e-6)
    assert course(counted, "bee").iloc[0][20] == pytest.approx(225, rel=1e-6)


def test_the_calibrated_values_are_shown_and_a_missing_count_is_noted():
    with pytest.warns(ecoduet.EcoduetWarning, match="no count for 'orchid'"):
        species = ecoduet.analyze(pair(initial__observed={"moth": 200}), "community").summary
    moth, orchid = (species["species"][name] for name in ("moth", "orchid"))
    assert (moth["initial"]["active"], orchid["initial"]["active"]) == pytest.approx((200, 50))
    assert (moth["self_limitation"], moth["saturation"]) == pytest.approx((0.00025, 0.0025))
    assert (orchid["self_limitation"], orchid["saturation"]) == pytest.approx((0.001, 0.01))


def test_tipping_levels_stay_and_risk_follows_rarity():
    scenario = pair(initial__observed={"orchid": 1e6, "moth": 3}, duration=10)
    options = {"analysis.species": "all", "analysis.replicates": 0}
    tipping = ecoduet.analyze(scenario.set(options), "tipping").summary
    assert tipping["collapse"] == pytest.approx(0.0025, abs=1e-6)
    risks = ecoduet.analyze(scenario, "extinction").summary["species"]
    assert risks["orchid"]["probability"] == 0
    assert risks["moth"]["probability"] > 0.1


def test_a_press_means_the_same_with_counts_as_without():
    """The fold is where (0.01 - α)² = 4 × 0.2 × 0.0001."""
    options = {"analysis.key": "self_limitation", "analysis.to": 1e-4, "analysis.replicates": 0}
    scenario = pair(initial__observed={"orchid": 1e6, "moth": 3}).set(options)
    collapse = ecoduet.analyze(scenario, "tipping").summary["collapse"]
    assert collapse == pytest.approx(0.009 - 8e-5**0.5, rel=1e-3)


def counted_in(text, folder, encoding="utf-8"):
    (folder / "counts.csv").write_text(text, encoding)
    return pair(initial__observed=str(folder / "counts.csv"))


@pytest.mark.filterwarnings("ignore::ecoduet.EcoduetWarning")
@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("species,abundance\norchid,37.5\nmoth,2400\n", "utf-8"),
        ("Species;Abundance\r\n Moth ;2400\r\n\r\norchid;37,5\r\n", "utf-8-sig"),
        ("species\tcount\tsite\norchid\t37.5\tbog\nmoth\t2400\tbog\n", "utf-16"),
    ],
)
def test_a_file_of_counts_is_read_as_people_save_it(text, encoding, tmp_path):
    assert counted_in(text, tmp_path, encoding).community.initial == pytest.approx([37.5, 2400])


@pytest.mark.filterwarnings("ignore::ecoduet.EcoduetWarning")
@pytest.mark.parametrize("filed", [True, False])
def test_counts_may_cover_sites_that_were_not_selected(filed, tmp_path):
    visits, counts = tmp_path / "visits.csv", tmp_path / "counts.csv"
    visits.write_text("plant,animal,site\norchid,moth,bog\nsage,bee,hill\n")
    counts.write_text("species,count\nsage,4\norchid,30\nbee,5\nmoth,70\n")
    observed = counts if filed else {"sage": 4, "orchid": 30, "bee": 5, "moth": 70}
    network = {"file": visits, "where": {"site": "bog"}}
    scenario = ecoduet.load(
        {"system": "mutualism", "network": network, "initial": {"observed": observed}}
    )
    assert scenario.community.initial == pytest.approx([30, 70])
    assert "so their counts went unused" in scenario.notes[-1]


@pytest.mark.filterwarnings("ignore::ecoduet.EcoduetWarning")
def test_a_count_goes_to_the_name_as_it_is_spelt(tmp_path):
    links = [link("Unknown", "unknown", 0.01)]
    (counts := tmp_path / "counts.csv").write_text("species,count\nUnknown,7\n")
    scenario = community(links, initial__observed=str(counts))
    assert scenario.community.initial == pytest.approx([7, 50])


def test_one_row_of_a_species_table_never_serves_two_species(tmp_path):
    (table := tmp_path / "species.csv").write_text("species,death_rate\nUnknown,0.7\n")
    with pytest.raises(ecoduet.InputError, match="cannot tell 'Unknown' from 'unknown'"):
        community([link("Unknown", "unknown", 0.01)], network__species_file=str(table))


def test_one_count_cannot_be_set_over_a_file(tmp_path):
    scenario = counted_in("species,abundance\norchid,9\nmoth,4\n", tmp_path)
    with pytest.raises(ecoduet.InputError, match=r"initial\.observed cannot be both a file"):
        scenario.set({"initial.observed.moth": 5})


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("mouth,3", r"counts.csv, (line|row) 3.*no species 'mouth'; did you mean 'moth'"),
        ("moth,-3", "the count of 'moth' must be above 0"),
        ("moth,many", "the count of 'moth' must be a number"),
        ("moth,0", "the count of 'moth' is 0, which cannot be an equilibrium"),
        ("orchid,4", "'orchid'"),
    ],
)
def test_a_bad_count_is_refused_with_its_place(row, words, tmp_path):
    with pytest.raises(ecoduet.InputError, match=words):
        counted_in(f"species,abundance\norchid,9\n{row}\n", tmp_path)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"parameters__death_rate": 0.3}, "'orchid' and 'moth' cannot persist"),
        ({"initial__active": 5}, "initial.active cannot stand beside it"),
    ],
)
def test_counts_that_cannot_be_the_start_are_refused(changes, words):
    with pytest.raises(ecoduet.InputError, match=words):
        pair(initial__observed={"orchid": 5, "moth": 9}, **changes)
