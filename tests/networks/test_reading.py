import csv
import io

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ecoduet
from tests.networks.reading_support import CHAIN, CLEAN, LIST, facts, read, workbook
from tests.support import SHARED, VISITS, needs_field_data


@pytest.mark.parametrize("clean", [VISITS, LIST])
@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text,
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.replace("\n", "\r\n"),
        lambda text: text.replace("\n", "\r"),
        lambda text: text.rstrip(),
        lambda text: text.replace(",", ";"),
        lambda text: text.replace(",", "\t"),
        lambda text: text.replace(",", "   "),
        lambda text: text.replace(",", " , "),
        lambda text: text.replace("\n", ",,\n\n"),
        lambda text: text.replace(",0", ","),
        lambda text: text.replace("sage", "\xa0sage  "),
        lambda text: "sep=|\n" + text.replace(",", "|"),
        lambda text: "Meadow survey\nSpring of 2019\nCounted by hand\nDraft two\n\n" + text,
        lambda text: "Survey\n" + "".join(f",,{line}\n" for line in text.splitlines()),
        lambda text: text.replace(",", ";").replace("6", "6,0"),
        lambda text: text + "Source: our own fieldwork\n",
        lambda text: workbook(notes="Collected in May", visits=text),
    ],
)
def test_files_as_people_save_them_read_as_the_clean_one(clean, saved):
    assert facts(read(saved(clean))) == CLEAN


@pytest.mark.parametrize(
    "content",
    [
        '"bee","fly","moth"\n"clover",6.0,2,0\n"sage",1,0,3e0\n',
        '"bee" "fly" "moth"\n"clover" 6,0 2 0\n"sage" 1,0 0 3,0\n',
        ",bee,fly,moth,Total\nclover,6,2,0,8\nsage,1,0,3,4\nTotal,7,2,3,12\n",
        ",bee,fly,moth,\nclover,6,2,0,8\nsage,1,0,3,4\n,7,2,3,12\n",
        ",bee,fly,moth,All\nclover,6,2,0,8\nsage,1,0,3,4\nTotal visits,7,2,3,12\n",
        ',Numbers of flowers,bee,fly,moth\nAbundance",#,1,1,1\nclover,9,6,2,0\nsage,9,1,0,3\n',
        ",bee,,fly,moth\nclover,6,,2\nsage,1,,-,3\n",
        "Pollinators,clover,sage\nbee,6,1\nfly,2,no\nmoth,FALSE,3\n",
        "Visitor species,N,Flower_name\nbee,4,clover\nfly,2,clover\nBee,x,sage\nmoth,3,SAGE\n"
        "BEE,2,Clover\nTotal,12,\n",
        '"plant" "insect" "n"\n"1" "clover" "bee" 6\n"2" "clover" "fly" 2\n"3" "sage" "bee" 1\n'
        '"4" "sage" "moth" 3\n',
        LIST.replace("\n", ",windy; warm\n").replace("visits,windy; warm", "visits,weather"),
        "lower,higher\n" + "clover,bee\n" * 6 + "clover,fly\n" * 2 + "lower,higher\nsage,bee\n"
        "sage,moth\nsage,moth\nsage,moth\n",
    ],
)
def test_other_layouts_of_the_same_visits(content):
    assert facts(read(content)) == CLEAN


@pytest.mark.parametrize(
    ("cells", "options", "meant"),
    [
        ("1,5;2", {}, [1.5, 2]),
        ("1,234;0,5", {}, [1.234, 0.5]),
        ("1.234;0,5", {}, [1234, 0.5]),
        ("1,234;0.5", {}, [1234, 0.5]),
        ("1.234,5;1 000", {}, [1234.5, 1000]),
        ("1,234;2", {"decimal": "comma"}, [1.234, 2]),
        ("1,234;2", {"decimal": "point"}, [1234, 2]),
        ("1.234;2", {"decimal": "comma"}, [1234, 2]),
    ],
)
def test_decimals_and_thousands(cells, options, meant):
    assert read(f"plant;bee;fly\nclover;{cells}\n", **options).weights.tolist() == [meant]


def test_only_the_cells_that_are_read_as_numbers_can_be_in_doubt():
    assert read("plant;animal;n;latitude\n1,5;bee;1;40.123\n").plants == ("1,5",)
    stored = workbook(web=[["plant", "bee", "fly"], ["clover", 1.234, "2,5"]])
    assert read(stored).weights.tolist() == [[1.234, 2.5]]


def test_names_that_are_missing_or_are_numbers():
    assert facts(read("1 0 1\n0 2 1\n", plants="columns"))[:2] == (("P1", "P2", "P3"), ("A1", "A2"))
    assert facts(read("bee,fly\n1,0\n2,3\n")) == (("P1", "P2"), ("bee", "fly"), [[1, 0], [2, 3]])
    assert facts(read("id,bee\n007,2\n8,3\n")) == (("007", "8"), ("bee",), [[2], [3]])
    assert read(",1,1\n1,,1\n1,1,\n").weights.sum() == 6
    assert read("plant,bird,insect\nsage,1,2\nrue,3,0\n").animals == ("bird", "insect")


def test_repeated_names_are_summed_or_numbered_on_request():
    twice = VISITS + "Sage,0,5,1\n"
    assert read(twice, duplicates="sum").weights.tolist() == [[6, 2, 0], [1, 5, 4]]
    assert read(twice, duplicates="keep").plants == ("clover", "sage", "sage (2)")


def test_rows_and_columns_of_a_list_can_be_chosen():
    text = "Site,year,flor,bicho,veces\nN,1,a,b,2\nS,1,a,b,3\nE,1,a,b,5\nN,2,a,b,7\n"

    def total(where=None, columns="flor,bicho,veces"):
        return read(text, columns=columns, where=where).weights.sum()

    assert [total(), total("site=n"), total(["site=N", "site=S"])] == [17, 9, 12]
    assert [total({"site": ["N", "S"], "year": 1}), total(None, ["flor", "bicho", ""])] == [5, 4]


def test_repairs_and_assumptions_are_noted():
    text = ",abeja,araña,ant\nclover,NA,2,NA\nsage,1,NA,NA\nrue,NA,NA,NA\n"
    network = read(text.encode("cp1252"))
    assert (network.animals, network.dropped) == (("abeja", "araña"), ("rue", "ant"))
    said = " ".join(network.notes)
    assert all(word in said for word in ("1252", "NA", "rue and ant", "rows, beginning with"))
    assert (network.assumed, read("plant" + VISITS).assumed) == (True, False)
    listed = read("plant,animal,site\nsage,bee,N\nrue,NA,N\n")
    assert (listed.dropped, listed.plants_in) == (("rue",), None)
    assert "only 'plant' and 'animal' were read" in " ".join(listed.notes)


def test_a_workbook_is_read_from_its_only_network():
    two = workbook(May=VISITS, June=LIST.replace("6", "7"))
    assert read(two, sheet="june").weights[0, 0] == 7
    with pytest.raises(ecoduet.InputError, match=r"'May' and 'June'.*--sheet"):
        read(two)
    with pytest.raises(ecoduet.InputError, match="'May' and 'June'"):  # a slip hides no sheet
        read(workbook(May=VISITS.replace("2", "two"), June=VISITS))
    with pytest.raises(ecoduet.InputError, match="row 2, column 2: this formula has no stored"):
        read(workbook(May=VISITS.replace("6", "=3+3")))


@pytest.mark.parametrize(
    "content",
    [
        "resource,consumer\nalga,daphnia\ndaphnia,perch\n",
        "\ufeffPredator species;Prey_name\r\n daphnia ;alga\r\n\r\nperch;daphnia\r\n;\r\n",
        '"","Resources","Consumers"\n"1","alga","daphnia"\n"2","daphnia","perch"\n',
        "Lake survey,\n# exported in June\n\nresource,consumer\nalga,daphnia\ndaphnia,perch\n",
        "resource\tconsumer\tsite\nalga\tdaphnia\tN\nAlga\tDAPHNIA\tS\ndaphnia\tperch\n",
        "prey\\predator,Daphnia,perch\nalga,1,0\ndaphnia,0,1\n",
        "consumer,alga,daphnia,perch\nalga,,,\ndaphnia,x,,\nperch,,x,\n",
    ],
)
def test_food_webs_as_people_save_them(content):
    assert read(content).to_pandas().to_numpy().tolist() == CHAIN


def test_a_species_table_keeps_a_food_webs_unlinked_species():
    text = "prey,predator\nalga,daphnia\nmoss,NA\n"
    assert (read(text).species, read(text).dropped) == (("alga", "daphnia"), ("moss",))
    assert read(text, "species\nPerca flava\nalga\nDaphnia\nmoss\n").species == (
        *("alga", "daphnia", "moss", "Perca flava"),
    )
    assert read("0,1\n0,0\n", resources="columns").links.tolist() == [[1, 0]]
    with pytest.raises(ecoduet.InputError, match="no row for 'daphnia'"):
        read(text, "species\nalga\n")
    with pytest.raises(ecoduet.InputError, match="row 2, column 1: the network has no species"):
        read(VISITS, "species\nclovers\n")


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "empty"),
        ("just a sentence", {}, "names in its first row"),
        (VISITS.replace("2", "two"), {}, "row 2, column 3: 'two', for 'clover' and 'fly'"),
        (VISITS.replace("3", "-3"), {}, "row 3, column 4"),
        (VISITS.replace("3", "nan"), {}, "row 3, column 4"),
        (VISITS.replace("3", "1e999"), {}, "row 3, column 4"),
        (VISITS.replace("sage", "Clover "), {}, "row 3, column 1: 'Clover' .* row 2.*--duplicates"),
        (VISITS.replace("sage", ""), {}, "row 3, column 1: these visits have no species name"),
        (VISITS.replace(",0,3", ""), {}, "row 3: it has 2 cells"),
        (VISITS.replace("clover", '"clover'), {}, "row 2: a quote is never closed"),
        (",a\nb,0\n", {}, "no links"),
        ("clover,6,2,0\nsage,1,0,3\n", {}, "row 1: it holds numbers where the columns' names"),
        (";a;b\nc;1.234;2\n", {}, "row 2, column 2: the point .* --decimal"),
        (',a,b\nc,"1,234",2\n', {}, "the comma .* --decimal"),
        (",a,b\na,0,1\nb,0,0\n", {}, "food web.*--resources"),
        (LIST.replace("2", ""), {}, "row 3, column 3: a blank, for 'clover' and 'fly'"),
        (LIST.replace("2", "NA"), {}, "row 3, column 3: 'NA'"),
        (LIST.replace("fly", "fly, small"), {}, "row 3: it has more cells"),
        (LIST.replace("visits", "insect"), {}, "'animal' and 'insect' could each be.*--columns"),
        (LIST.replace("animal", "bicho"), {}, "'plant', 'bicho' and 'visits'.*--columns"),
        ("from,to\na,b\n", {}, "--columns"),
        ("plant,bee,note\nsage,1,wet\nrue,2,dry\n", {}, "'wet' .*--leave-out \"note\""),
        ("from,to,weight\n1,2,3\n2,2,1\n", {}, "--columns"),
        ("resource,consumer\n", {}, "no links"),
        (LIST, {"where": "plant=rue"}, "no row has 'rue' under 'plant'"),
        (LIST, {"columns": "plant,animl"}, "did you mean 'animal'"),
        (VISITS, {"where": "site=N"}, "--where selects rows of a list"),
        (VISITS, {"sheet": "May"}, "only a workbook has sheets"),
        (b"PK\x03\x04", {}, "workbook"),
        (b"\xd0\xcf\x11\xe0", {}, "save it as xlsx or CSV"),
        (b"\x89PNG\0\0", {}, "not a text file"),
        ("plant,animal\n" + "".join(f"p{n},a{n}\n" for n in range(5001)), {}, "10,000 species"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_what_cannot_be_read_is_refused_at_its_place(content, options, message):
    with pytest.raises(ecoduet.InputError, match=f"^web.csv.*{message}"):
        read(content, **options)


def test_scenarios_take_the_readers_options_as_keys_and_never_guess_the_orientation(tmp_path):
    file = tmp_path / "web.csv"
    file.write_text(VISITS)
    with pytest.raises(ecoduet.InputError, match=r"'clover'.*'bee'.*--plants"):
        ecoduet.load(file)
    file.write_text("site;flor;bicho;n\nN;sp1;sp1;1,250\nN;sp1;bee;2\nS;rue;bee;2\n")
    options = {"columns": "flor,bicho", "where": {"site": "N"}, "decimal": "comma"}
    scenario = ecoduet.load({"system": "mutualism", "network": {"file": file, **options}})
    assert scenario.species == ("sp1 (plant)", "sp1 (animal)", "bee")
    assert ecoduet.load(ecoduet.load(file, **options).to_dict()).species == scenario.species
    file.write_text(",alga,daphnia\nalga,0,0\ndaphnia,1,0\n")
    lake = ecoduet.load(file, system="foraging", resources="columns")
    assert list(lake.community.species_index.groups) == ["producers", "consumers"]
    with pytest.raises(ecoduet.InputError, match=r"network\.sheet goes with"):
        ecoduet.load("thesis-lake", {"network.sheet": "May"})


def test_networks_convert_to_and_from_pandas_and_networkx():
    network, visits = read(VISITS.replace("bee", "sage")), pd.read_csv(io.StringIO(LIST))
    assert network.to_networkx()["clover"]["sage (animal)"] == {"weight": 6}
    for same in network.to_pandas(), network.to_pandas().T, network.to_networkx(), network:
        assert facts(ecoduet.read_network(same)) == facts(network)
    summed = visits.groupby(["plant", "animal"])["visits"].sum()
    for table in visits, visits[visits["visits"] > 0], summed, summed.unstack():
        assert facts(ecoduet.read_network(table)) == CLEAN
    assert ecoduet.read_network(np.array(CLEAN[2])).weights.tolist() == CLEAN[2]
    graph = nx.DiGraph(CHAIN)
    graph.add_node("moss")
    assert nx.utils.graphs_equal(ecoduet.read_network(graph).to_networkx(), graph)
    with pytest.raises(ecoduet.InputError, match="bipartite=0"):
        ecoduet.read_network(nx.path_graph(3))


def guild(letter):
    odd = st.text(" ,\"'$<=é.-1", max_size=5)
    return st.lists(odd, min_size=2, max_size=5).map(
        lambda parts: [" ".join(f"={letter}{n}{part}".split()) for n, part in enumerate(parts)]
    )


@settings(max_examples=300)
@given(
    plants=guild("p"),
    animals=guild("a"),
    seed=st.integers(0, 99),
    layout=st.sampled_from(["rows", "columns", "list"]),
    separator=st.sampled_from(",;\t "),
    comma=st.booleans(),
    zero=st.sampled_from(["0", "", "-", "NA"]),
    title=st.sampled_from(["", "Meadow\n", "A survey of 2019\n\n"]),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
)
def test_any_network_saved_in_any_way_is_read_back(
    plants, animals, seed, layout, separator, comma, zero, title, ending, encoding
):
    weights = np.random.default_rng(seed).choice([0, 0, 1, 2.5, 70], (len(plants), len(animals)))
    weights[0], weights[:, 0] = 3, 0.25
    zero = zero or "0" * (separator == " ")
    cells = [[f"{w:g}".replace(".", ".,"[comma]) if w else zero for w in row] for row in weights]
    if layout == "list":
        rows = [[animals[j], cells[i][j], plants[i]] for i, j in np.argwhere(weights)]
        rows.insert(0, ["Insects", "Count", "Plant"])
    else:
        rows = [["id", *animals], *([name, *row] for name, row in zip(plants, cells, strict=True))]
        rows = list(zip(*rows, strict=True)) if layout == "columns" else rows
    text = io.StringIO()
    quoted = separator == " " and "," in "".join(plants + animals)  # as R would have them
    csv.writer(text, delimiter=separator, lineterminator=ending, quoting=int(quoted)).writerows(
        rows
    )
    title = title * (separator != " " or " " not in title)  # or else it is a row like any other
    options = {} if layout == "list" else {"plants": layout}
    network = read((title + text.getvalue()).encode(encoding), **options)
    assert facts(network) == (tuple(plants), tuple(animals), weights.tolist())


@settings(max_examples=500)
@given(
    st.sampled_from(["", ",a,b\n", "plant,animal,n\n", "prey;predator\n", "sep="]),
    st.lists(st.sampled_from([*',,;\t\n\n\r" .-01aéx²', "Total", "NA", "1,234"]), max_size=30),
    st.sampled_from([{}, {"resources": "rows"}, {"duplicates": "keep"}, {"columns": "a,b"}]),
)
def test_any_text_is_read_or_refused_but_never_crashes(start, pieces, options):
    try:
        network = read(start + "".join(pieces), **options)
    except ecoduet.InputError as error:
        outcome = str(error).startswith("web.csv")
    else:
        graph = network.to_networkx()
        outcome = len(graph) > 0 and not list(nx.isolates(graph))
    assert outcome


@needs_field_data
def test_every_web_of_life_network_is_read_as_pandas_reads_it():
    files = sorted((SHARED / "data" / "web-of-life").glob("M_*.csv"))
    assert len(files) == 89
    for file in files:
        expected = pd.read_csv(file, index_col=0, encoding="latin-1").to_numpy().T
        np.testing.assert_array_equal(
            ecoduet.read_network(file, plants="columns").weights, expected
        )
