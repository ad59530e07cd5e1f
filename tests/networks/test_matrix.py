import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ecoduet
from networks.reading.matrix import read_matrix
from networks.reading.sheet import read_sheet
from tests.support import SHARED, VISITS, needs_field_data


def read(content, plants="rows"):
    content = content.encode() if isinstance(content, str) else content
    return read_matrix(read_sheet("web.csv", content), plants, may_assume=False)


def facts(network):
    return network.plants, network.animals, network.weights.tolist()


CLEAN = ("clover", "sage"), ("bee", "fly", "moth"), [[6, 2, 0], [1, 0, 3]]


@pytest.mark.parametrize(
    "content",
    [
        VISITS,
        VISITS.encode("utf-8-sig"),
        VISITS.encode("utf-16"),
        VISITS.replace("\n", "\r\n"),
        VISITS.replace("\n", "\r"),
        VISITS.rstrip(),
        VISITS.replace(",", ";"),
        VISITS.replace(",", "\t"),
        VISITS.replace(",", " , "),
        VISITS.replace("\n", ",,\n\n"),
        VISITS.replace(",0", ","),
        VISITS.replace("sage", "\xa0sage  "),
        "sep=;\n" + VISITS.replace(",", ";"),
        '"bee","fly","moth"\n"clover",6.0,2,0\n"sage",1,0,3e0\n',
        ",bee,fly,moth,Total\nclover,6,2,0,8\nsage,1,0,3,4\nTotal,7,2,3,12\n",
    ],
)
def test_files_as_people_save_them_read_as_the_clean_one(content):
    assert facts(read(content)) == CLEAN


def test_plants_in_columns_and_a_corner_that_says_so():
    flipped = "{},clover,sage\nbee,6,1\nfly,2,0\nmoth,0,3\n"
    assert facts(read(flipped.format(""), "columns")) == CLEAN
    assert facts(read(flipped.format("Pollinators"), None)) == CLEAN
    assert facts(read("plant" + VISITS, None)) == CLEAN


def test_repairs_are_noted():
    network = read(",abeja,araña,ant\nclover,NA,2,0\nsage,1,0,0\nrue,0,0,0\n".encode("cp1252"))
    assert network.animals == ("abeja", "araña")
    assert network.dropped == ("rue", "ant")
    assert [word in " ".join(network.notes) for word in ("1252", "NA", "rue and ant")] == [True] * 3


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("just a sentence", "names in its first row"),
        (VISITS.replace("2", "two"), "row 2, column 3: 'two', for 'clover' and 'fly'"),
        (VISITS.replace("3", "-3"), "row 3, column 4"),
        (VISITS.replace("3", "nan"), "row 3, column 4"),
        (VISITS.replace("3", "1e999"), "row 3, column 4"),
        (VISITS.replace("sage", "Clover "), "row 3, column 1: 'Clover' already stands at row 2"),
        (VISITS.replace("sage", ""), "row 3, column 1: these visits have no species name"),
        (VISITS.replace(",0,3", ""), "row 3: it has 2 cells"),
        (",a\nb,0\n", "no links"),
        ("1,0,1\n0,1,1\n", "numbers, not names"),
        (";a;b\nc;1.234;2\n", "decimals or thousands"),
        (b"PK\x03\x04", "workbook"),
        (b"\x89PNG\0\0", "not a text file"),
    ],
)
def test_what_cannot_be_read_is_refused_at_its_place(content, message):
    with pytest.raises(ecoduet.InputError, match=f"^web.csv.*{message}"):
        read(content)


def test_a_scenario_never_guesses_the_orientation_but_read_network_says_what_it_assumed(tmp_path):
    with pytest.raises(ecoduet.InputError, match=r"'clover'.*'bee'.*--plants"):
        read(VISITS, None)
    (tmp_path / "web.csv").write_text(VISITS)
    network = ecoduet.read_network(tmp_path / "web.csv")
    assert "assumed to be the rows" in network.notes[0]
    assert network.to_pandas().loc["sage", "moth"] == 3
    assert network.to_networkx()["clover"]["bee"] == {"weight": 6}


@given(st.text(alphabet=',;\t\n\r" .-01aéx', max_size=40))
def test_any_text_is_read_or_refused_but_never_crashes(text):
    try:
        network = read(",a,b\n" + text)
    except ecoduet.InputError as error:
        refusal = str(error)
    else:
        refusal = None
        assert network.weights.shape == (len(network.plants), len(network.animals))
        assert (network.weights.sum(axis=0) > 0).all()
    assert refusal is None or refusal.startswith("web.csv")


@needs_field_data
def test_every_web_of_life_network_is_read_as_pandas_reads_it():
    import pandas as pd

    files = sorted((SHARED / "data" / "web-of-life").glob("M_*.csv"))
    assert len(files) == 89
    for file in files:
        expected = pd.read_csv(file, index_col=0, encoding="latin-1").to_numpy().T
        np.testing.assert_array_equal(
            ecoduet.read_network(file, plants="columns").weights, expected
        )
