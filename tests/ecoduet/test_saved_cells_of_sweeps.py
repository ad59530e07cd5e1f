"""Sweeps and field counts save only the cells that were used, and replay from those."""

import pytest

import ecoduet
from tests.unused_cells import check_folder, check_saved

VISITS = (
    "site,year,plant,animal,n,SECRET\nA,1,sage,bee,1,SECRET\nA,2,rue,bee,2,\nB,1,ivy,fly,3,\n"
    "B,2,ivy,wasp,4,\nB,3,yew,ant,1,\nA,3,sage,ant,2,\nA,4,box,bee,2,\nB,4,box,fly,2,\n"
    "SECRET,1,SECRET_orchid,bee,5,\n"
)


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "visits.csv").write_text(VISITS)


def test_a_sweep_keeps_what_any_of_its_points_used(tmp_path):
    scenario = {"system": "mutualism", "duration": 1, "network": {"file": "visits.csv"}}
    scenario["network"]["columns"] = "plant,animal,n"
    years = {"from": 1, "to": 4, "step": 1}
    vary = {"network.where.site": ["A", "B"], "network.where.year": years}
    design = {"scenario": scenario, "engines": "meanfield", "vary": vary}
    found = ecoduet.sweep(design, out="swept", workers=1)
    assert (found.summary["finished"], found.provenance.inputs["visits.csv"].count(b"\n")) == (8, 9)
    check_folder(tmp_path / "swept")
    assert "yew" in ecoduet.load("swept/scenario.toml").species


def test_a_sweep_of_an_analysis_keeps_the_files_that_only_it_reads(tmp_path):
    links = "prey,predator,SECRET\nalga,flea,SECRET\nflea,perch,\nalga,perch,\n"
    for name, text in ("a.csv", links), ("b.csv", links + "flea,pike,\nalga,pike,\n"):
        (tmp_path / name).write_text(text)
    (tmp_path / "masses.csv").write_text(
        "species,body_mass,SECRET\nalga,1e-6,SECRET\nflea,1e-3,\nperch,1,\npike,3,\n"
    )
    network = {"file": "a.csv", "species_file": "masses.csv"}
    design = {"scenario": {"system": "intraguild", "network": network}, "analysis": "modules"}
    found = ecoduet.sweep(
        design | {"vary": {"network.file": ["a.csv", "b.csv"]}}, out="swept", workers=1
    )
    assert found.runs["modules"].tolist() == [1, 2]
    check_folder(tmp_path / "swept")


@pytest.mark.parametrize("observed", ["counts.csv", {"sage": 30, "bee": 70, "ivy": 4}])
def test_counts_of_other_sites(tmp_path, observed):
    (tmp_path / "counts.csv").write_text(
        "species,count,SECRET\nsage,30,SECRET\nSECRET_orchid,2,\nbee,70.125,\n"
    )
    network = {"file": "visits.csv", "where": {"site": "A", "year": 1}}
    scenario = {"system": "mutualism", "network": network, "initial": {"observed": observed}}
    check_saved(ecoduet.analyze(scenario, "community"), tmp_path / "saved")


def test_a_failed_run_names_no_other_site(tmp_path):
    (tmp_path / "other.csv").write_text(VISITS.replace("\nB,", "\nSECRET,"))
    network = {"file": "visits.csv", "columns": "plant,animal,n", "where": {"site": "A"}}
    vary = {"network.file": ["visits.csv", "other.csv"], "network.where.site": ["A", "B"]}
    scenario = {"system": "mutualism", "duration": 1, "network": network}
    design = {"scenario": scenario, "engines": "meanfield", "vary": vary}
    assert "no row has 'B'" in ecoduet.sweep(design, out="swept", workers=1).conclusion
    check_folder(tmp_path / "swept")
