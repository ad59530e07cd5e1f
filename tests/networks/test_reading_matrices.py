"""Matrices whose corner, margins or titles could mislead."""

import numpy as np
import pandas as pd
import pytest

import ecoduet
from networks.reading import limits
from tests.networks.reading_support import CHAIN, CLEAN, LIST, facts, links, read, said, workbook
from tests.support import VISITS

BY_ANIMAL = ",clover,sage\nbee,6,1\nfly,2,0\nmoth,0,3\n"


@pytest.mark.parametrize(
    "content",
    [
        *(
            corner + BY_ANIMAL
            for corner in (
                *("Flower visitor", "Plant visitors", "flower_visitor", "Flower-visitor species"),
                *("Flower-visiting insects", "Floral visitors", "Visitors of plants"),
                *("Insect\\Plant", "Flower visitor / plant", "Pollinator x plant"),
            )
        ),
        *(
            corner + VISITS
            for corner in ("Host plant", "Plant\\Visitor", "Plants visited by insects", "Plant id")
        ),
    ],
    ids=lambda content: content.split(",")[0],
)
def test_the_corner_says_what_the_rows_are(content):
    network = read(content)
    assert (facts(network), network.assumed) == (CLEAN, False)


@pytest.mark.parametrize(
    "corner", ["Plant-pollinator", "Plant pollinator matrix", "Plants Insects"]
)
def test_a_corner_that_names_the_whole_network_settles_nothing(corner):
    assert read(corner + VISITS).assumed


def test_a_corner_with_both_guilds_gets_a_note():
    assert "the rows are the animals" in said(read("Plant visitors" + BY_ANIMAL))
    assert "names both guilds" in said(read("Plant pollinator" + BY_ANIMAL))


@pytest.mark.parametrize("position", [1, 2, 3])
@pytest.mark.parametrize(
    "line",
    [
        "Total visits,7,2,3",
        "Total species,2,1,1",
        "total_visits,9,9,9",
        "All,7,2,3",
        "Mean,4,1,2",
        "No. of plants,2,1,1",
    ],
)
def test_a_total_is_left_out_wherever_it_stands(line, position):
    rows = [row.split(",") for row in VISITS.splitlines()]
    rows.insert(position, line.split(","))
    for table, side in (rows, "rows"), (zip(*rows, strict=True), "columns"):
        network = read("\n".join(map(",".join, table)), plants=side)
        assert facts(network) == CLEAN
        assert "left out" in said(network)


def test_names_like_totals_and_totals_that_cross():
    assert read("plant" + VISITS + "Sumac,1,1,1\nTotara,1,0,0\n").notes == ()
    crossed = ",bee,fly,moth,All\nclover,6,2,0,8\nsage,1,0,3,4\nAll,7,2,3,\n"
    assert facts(read(crossed)) == CLEAN


@pytest.mark.parametrize(
    "header", ["V1,V2,V3", "X1,X2,X3", "1,2,3", "green.alga,Daphnia.sp.,X0..perch"]
)
def test_a_food_webs_columns_are_its_rows_however_r_heads_them(header):
    web = read(
        f",{header}\ngreen alga,0,1,0\nDaphnia sp.,0,0,1\n0+ perch,0,0,0\n", resources="rows"
    )
    assert web.species == ("green alga", "Daphnia sp.", "0+ perch")
    assert web.links.tolist() == [[0, 1], [1, 2]]
    assert web.notes


def test_a_food_web_with_numbers_on_one_side():
    assert (
        links(read(",alga,daphnia,perch\n1,0,1,0\n2,0,0,1\n3,0,0,0\n", resources="rows")) == CHAIN
    )
    assert links(read(",X2,X3\n1,1,0\n2,0,1\n", resources="rows")) == [["1", "2"], ["2", "3"]]
    assert links(read(",3,4\n1,1,0\n2,0,1\n", resources="rows")) == [["1", "3"], ["2", "4"]]
    with pytest.raises(ecoduet.InputError, match="3 rows and 2 columns"):
        read(",V1,V2\nalga,1,0\ndaphnia,0,1\nperch,0,0\n", resources="rows")
    with pytest.raises(ecoduet.InputError, match=r"food web.*--resources"):
        read(",green.alga,water.flea\ngreen alga,0,1\nwater flea,0,0\n")


@pytest.mark.parametrize("name", ["(blank)", "<NA>", "nan", "-", "none", "0", "?"])
def test_a_placeholder_heads_no_species(name):
    network = read(f"plant,bee,{name},fly,moth\nclover,6,1,2,0\n{name},1,1,1,1\nsage,1,0,0,3\n")
    assert facts(network) == CLEAN
    assert name in said(network)


def test_a_matrix_may_have_0_or_na_as_a_code():
    assert read(",bee\n0,1\n1,2\n").plants == ("0", "1")
    assert read("plant,AM,NA\nclover,1,2\n", keep="NA").animals == ("AM", "NA")


def test_headings_one_cell_short_are_moved_unless_the_first_is_a_corner():
    from_r = read('"bee","fly","moth","ant"\n"clover",6,2,0,\n"sage",1,0,3,0\n')
    assert (facts(from_r), from_r.dropped) == (CLEAN, ("ant",))
    assert "one cell short" in said(from_r)
    for last in ("", ""), (8, 4):  # a separator or a total ends each row, or else R wrote it
        with pytest.raises(ecoduet.InputError, match="one cell more than the headings"):
            read("Meadow,bee,fly,moth\nclover,6,2,0,{}\nsage,1,0,3,{}\n".format(*last))
    for corner in "plant", "Species", "":
        assert facts(read(f"{corner},bee,fly,moth\nclover,6,2,0,\nsage,1,0,3,\n")) == CLEAN
        assert facts(read(f"{corner},bee,fly,moth\nclover,6,2,0,8\nsage,1,0,3,4\n")) == CLEAN
    toy = read("plant,hare\nplant,0,1\nhare,0,0\n", resources="rows")
    assert links(toy) == [["plant", "hare"]]


@pytest.mark.parametrize(
    ("source", "weights"),
    [
        (np.array([[np.nan, 1, 2], [3, 4, 5], [6, 7, 8]]), [[0, 1, 2], [3, 4, 5], [6, 7, 8]]),
        (np.array([[True, False], [True, True]]), [[1, 0], [1, 1]]),
        (np.array([[False, True], [True, False]]), [[0, 1], [1, 0]]),
        (pd.DataFrame({"bee": [True, False], "fly": [True, True]}), [[1, 1], [0, 1]]),
        ("NA,5,2\n3,NA,1\n1,1,NA\n", [[0, 5, 2], [3, 0, 1], [1, 1, 0]]),
        ("TRUE,FALSE\nTRUE,TRUE\n", [[1, 0], [1, 1]]),
        ("x,,\n,x,x\nx,x,x\n", [[1, 0, 0], [0, 1, 1], [1, 1, 1]]),
    ],
)
def test_a_matrix_without_names_keeps_its_first_row(source, weights):
    network = read(source) if isinstance(source, str) else ecoduet.read_network(source)
    assert network.weights.tolist() == weights


@pytest.mark.parametrize("first", ['"",', "X,", "Unnamed: 0,", ""])
def test_row_numbers_before_the_names_are_left_out(first):
    text = first + '"plant","bee","fly","moth"\n"1","clover",6,2,0\n"3","sage",1,0,3\n'
    network = read(text)
    assert (facts(network), network.assumed) == (CLEAN, False)
    with pytest.raises(ecoduet.InputError, match="row 3, column 5"):
        read(text.replace(",0,3", ",0,-3"))


@pytest.mark.parametrize(
    "title", ["Species:,all,Year:,2019\n", "Site,North\nYear,2019\n\n", "Survey\nObserver,Ana,,\n"]
)
def test_titles_of_two_cells_stand_above_narrow_tables(title):
    assert facts(read(title + LIST)) == facts(read(title + VISITS)) == CLEAN
    assert links(read(title + "prey,predator\nalga,daphnia\ndaphnia,perch\n")) == CHAIN
    assert facts(read(title + LIST.replace("plant", "flor"), columns="flor,animal")) == CLEAN
    assert read(VISITS, title + "species,mass\nclover,\nsage,\nbee,1\nfly,1\nmoth,1\n")


def test_pivot_tables():
    pivot = (
        "Site,(All)\n\nSum of visits,Column Labels\nRow Labels,bee,fly,Grand Total\n"
        "clover,6,2,8\nsage,1,,1\n(blank),,,\nGrand Total,7,2,9\n"
    )
    assert facts(read(workbook(pivot=pivot))) == (CLEAN[0], ("bee", "fly"), [[6, 2], [1, 0]])
    subtotals = LIST.replace("visits", "Sum of visits") + "sage Total,,4\nGrand Total,,12\n"
    assert facts(read(subtotals)) == CLEAN
    with pytest.raises(ecoduet.InputError, match=r"row 1: .*pivot table"):
        read("Row Labels,Sum of visits\nclover,8\nbee,6\nfly,2\nsage,1\nbee,1\n")


@pytest.mark.parametrize(
    ("limit", "most", "content", "things"),
    [
        ("MOST_SPECIES", 4, VISITS.replace("6", "slip"), "species"),
        ("MOST_SPECIES", 3, LIST.replace("3", "slip"), "species"),
        ("MOST_LINKS", 2, LIST.replace("3", "slip"), "links"),
        (
            "MOST_LINKS",
            2,
            ",a,b,c,d,e\n" + "".join(f"{p},1,1,1,1,1\n" for p in "pqrs") + "t,?",
            "links",
        ),
        ("MOST_CELLS", 9, VISITS.replace(",", " ") + '"', "cells"),
    ],
)
def test_a_limit_stops_the_reading_before_a_later_slip(monkeypatch, limit, most, content, things):
    monkeypatch.setattr(limits, limit, most)
    with pytest.raises(ecoduet.InputError, match=f"{most} {things}"):
        read(content.replace("t,?", "t,slip,1,1,1,1\n"))


def test_a_food_webs_species_count_once_towards_the_limit(monkeypatch):
    monkeypatch.setattr(limits, "MOST_SPECIES", 3)
    assert links(read("prey,daphnia,perch\nalga,1,0\ndaphnia,0,1\n")) == CHAIN


def test_names_that_r_has_made_alike_are_not_guessed_at():
    text = ",perch..9cm,perch..9cm.1\nperch <9cm,0,1\nperch >9cm,0,0\n"
    with pytest.raises(ecoduet.InputError, match=r"check\.names"):
        read(text, resources="rows")
    sizes = read("prey,perch >9cm\nperch <9cm,1\n")
    assert links(sizes) == [["perch <9cm", "perch >9cm"]]


def test_a_count_across_merged_cells_of_a_matrix_is_refused():
    with pytest.raises(ecoduet.InputError, match=r"row 2, column 3: .*merged"):
        read(workbook(["B2:C2"], web=VISITS))


def test_a_pivot_tables_subtotals_are_not_taken_for_species():
    nested = "Row Labels,bee,fly\nFabaceae,6,2\nclover,6,2\nMints,1,0\nsage,1,0\nGrand Total,7,2\n"
    with pytest.raises(ecoduet.InputError, match="nested"):
        read(nested)
