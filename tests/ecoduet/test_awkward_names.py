"""Any name stays a name, in every format that is written."""

import csv
from xml.etree import ElementTree

import openpyxl
import pandas as pd
import pytest

import ecoduet
from scenarios.experiments.storage.spreadsheets import write_csv, write_xlsx
from tests.support import annuals, community, link
from viz.figures.canvas import captioned, save_figure

pytestmark = pytest.mark.filterwarnings("error")

NAME, SHOWN = "_$^$<&--\x01\uffff", "_$^$<&--\ufffd\ufffd"


@pytest.mark.parametrize("kind", [object, "str", "category"])
def test_csv_marks_as_text_whatever_begins_like_a_formula(tmp_path, kind):
    names = ["=1+1", "+a", "-3", "@b", "'=c", "''-d", "'e", "f=g"]
    table = pd.DataFrame({"=name": pd.Series(names, dtype=kind), "rate": -0.5})
    table["mixed"] = pd.Series([-1, "-x", None, *range(5)], dtype=object)
    before = table.copy()
    write_csv(table, tmp_path / "table.csv")
    headings, *rows = csv.reader((tmp_path / "table.csv").read_text().splitlines())
    written, rates, mixed = zip(*rows, strict=True)
    assert headings == ["'=name", "rate", "mixed"]
    assert written == ("'=1+1", "'+a", "'-3", "'@b", "''=c", "'''-d", "'e", "f=g")
    assert (set(rates), mixed[:4]) == ({"-0.5"}, ("-1", "'-x", "", "0"))
    assert table.equals(before)


def test_a_workbook_opens_whatever_the_names(tmp_path):
    write_xlsx(pd.DataFrame({NAME: [NAME]}), tmp_path / "table.xlsx", "table")
    assert list(openpyxl.load_workbook(tmp_path / "table.xlsx").active.values) == [(SHOWN,)] * 2


@pytest.mark.parametrize(
    "make",
    [
        lambda: ecoduet.analyze(community([link(NAME, "moth", 0.01)]), "equilibria"),
        lambda: ecoduet.run(
            annuals([[1]], network__species=[NAME], parameters__fecundity=3), "meanfield"
        ),
        lambda: ecoduet.network.layout(
            pd.DataFrame({"plant": [NAME, NAME], "animal": ["bee", "fly"]}), kind="ziggurat"
        ),
    ],
)
def test_a_figure_shows_the_name_and_is_well_formed(tmp_path, make):
    report = make()
    root = ElementTree.parse(ecoduet.save(report, tmp_path / "text.svg")).getroot()
    assert SHOWN in "".join(root.itertext())
    ecoduet.plot(report).savefig(tmp_path / "outlines.svg")  # with each text in a comment
    ElementTree.parse(tmp_path / "outlines.svg")


@pytest.mark.parametrize("suffix", ["svg", "pdf", "png"])
def test_a_file_name_that_is_not_unicode_can_head_a_figure(tmp_path, suffix):
    with captioned("caf\udce9.toml", "a run", ["Of caf\udce9."], 1) as figure:
        save_figure(figure, tmp_path / f"run.{suffix}")
    assert figure.get_suptitle() == "caf\ufffd.toml: a run"


def test_a_lone_surrogate_in_a_species_is_spelt_out(tmp_path):
    result = ecoduet.run(community([link("caf\udce9", "moth", 0.01)], duration=2), "meanfield")
    assert r"caf\udce9" in ecoduet.save(result, tmp_path / "run.svg").read_text("utf-8")


def test_the_reader_gets_back_the_names_that_were_written(tmp_path):
    plants, animals = ["=1+1", "'=sage", "'t Hart"], ["+bee", "-fly", "@moth", "''-ant"]
    links = pd.DataFrame([(p, a) for p in plants for a in animals], columns=["plant", "animal"])
    matrix = pd.DataFrame({"plant": plants, **dict.fromkeys(animals, (7, 1, 9))})
    for table, options in (links, {}), (matrix, {"plants": "rows"}):
        write_csv(table, tmp_path / "web.csv")
        species = ecoduet.network.metrics(tmp_path / "web.csv", **options).tables["species"]
        assert sorted(species["species"]) == sorted(plants + animals)
