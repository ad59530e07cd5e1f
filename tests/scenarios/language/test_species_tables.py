"""Species tables: which columns are parameters, and what is never guessed."""

import pytest

import ecoduet

LINKS = "prey,predator\nalga,flea\nflea,perch\n"
MASSES = "species,body_mass\nalga,1e-12\nflea,1e-8\nperch,0.05\n"


@pytest.fixture
def lake(tmp_path):
    def load(table, links=LINKS, overrides=None, **options):
        (web := tmp_path / "links.csv").write_text(links)
        (species := tmp_path / "species.csv").write_text(table, "utf-8")
        return ecoduet.load(web, overrides, species_file=species, **options)

    return load


def masses(scenario):
    return scenario.community.allometry.masses.tolist()


@pytest.mark.parametrize(
    "header",
    ["species,Body mass (kg)", "species,body_mass_g", "Species,body mass [µg C]", "node,M"],
)
def test_masses_in_any_one_unit_are_read(lake, header):
    scenario = lake(MASSES.replace("species,body_mass", header))
    assert masses(scenario) == pytest.approx([1, 1e4, 5e10])


@pytest.mark.parametrize("heading", ["M", "Peso", "body mass (log10 kg)", "bodymass"])
def test_numbers_under_another_heading_are_asked_about(lake, heading):
    table = MASSES.replace("body_mass", heading)
    with pytest.raises(ecoduet.InputError, match=r"no parameter is called .*--species-columns"):
        lake(table)
    assert masses(lake(table, species_columns=f"{heading}=body_mass"))[2] == pytest.approx(5e10)
    assert masses(lake(table, species_columns="none")) == [1, 100, 10_000]


def test_a_rate_in_another_unit_and_a_misspelt_column_of_words_are_asked_about(lake):
    table = "species,metabolic_rate (1/day),observer\nalga,,A\nflea,0.1,B\nperch,0.2,C\n"
    with pytest.raises(ecoduet.InputError, match="metabolic_rate is in 1/week"):
        lake(table)
    rates = lake(table.replace("day", "week")).community.parameters["metabolic_rate"]
    assert rates.tolist() == [0, 0.1, 0.2]
    with pytest.raises(ecoduet.InputError, match="catgory=category"):
        lake("species,catgory\nalga,producer\nflea,invertebrate\nperch,vert.ecto\n")


def test_a_missing_mass_takes_no_default_in_another_unit(lake):
    table = MASSES.replace("1e-8", "")
    with pytest.raises(ecoduet.InputError, match="no body_mass for 'flea'"):
        lake(table)
    assert masses(lake(table, overrides={"parameters.body_mass.flea": 1e-9}))[1] == pytest.approx(
        1e3
    )


def test_the_smallest_producer_grows_at_one_a_day_wherever_masses_are_given(lake):
    tabled = lake(MASSES).written()
    network = {"file": tabled["network"]["file"]}
    inline = {"body_mass": {"alga": 1, "flea": 16, "perch": 256}}

    def growth(**sections):
        scenario = ecoduet.load({"system": "dormancy", "network": network} | sections)
        rate = scenario.community.parameters["growth_rate"][0]
        assert ecoduet.load(scenario.to_dict()).community.parameters["growth_rate"][0] == rate
        return rate

    assert growth(network=tabled["network"]) == growth(parameters=inline) == 7
    assert growth() == growth(parameters=inline | {"reference_growth_rate": 1}) == 1


def test_a_fish_with_no_food_does_not_grow_as_a_producer_unasked(lake):
    table = "species,category\nalga,producer\nflea,invertebrate\nroach,vert.ecto\nperch,vert.ecto\n"
    links = LINKS + "roach,perch\n"
    with pytest.raises(ecoduet.InputError, match=r"no food for 'roach'.*--keep \"roach\""):
        lake(table, links)
    with pytest.raises(ecoduet.InputError, match="no food for 'roach'"):
        lake(table, links, system="foraging")
    assert lake(table, links, keep="roach").community.species_index.groups[-1] == "producers"
    assert lake(table, links, leave_out="roach").species == ("alga", "flea", "perch")
    assert lake(table, links, {"parameters.category.roach": "producer"})
    assert lake(MASSES, overrides={"parameters.category": "vert.ecto"})
