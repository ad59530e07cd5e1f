import xml.etree.ElementTree as ElementTree

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.text import Text

import ecoduet
from tests.support import SHARED, needs_field_data
from viz.figures.canvas import save_figure
from viz.networks.plots import KINDS

pytestmark = pytest.mark.filterwarnings("error")

# A–D with a–d are the 4-shell; e is the 3-shell; E, f, g and h are the 2-shell. The rest of the
# giant hangs from A, B and f, and H with m and n is apart from it.
MEADOW = {
    "A": "a b c d e f g i j",
    "B": "a b c d e g k",
    "C": "a b c d e h",
    "D": "a b c d",
    "E": "b f h",
    "F": "f l",
    "G": "f",
    "H": "m n",
}
SHAPES = {
    "pair": {"A": "a"},
    "star": {"A": "a b c d e f g"},
    "complete": dict.fromkeys("ABC", "a b c d"),
    "richer outside": {"A": "a b c d e f", "B": "x y", "C": "x y"},
    "meadow": MEADOW,
}


def visits(partners):
    pairs = [(plant, animal) for plant, animals in partners.items() for animal in animals.split()]
    return pd.DataFrame(pairs, columns=["plant", "animal"])


def layout(links, kind, names=False):
    return ecoduet.network.layout(links, kind=kind, names=names)


def places(links, kind):
    return layout(links, kind).tables["species"].set_index("species")


def field_network(name, kind, names=False):
    file = SHARED / "data" / "web-of-life" / f"{name}.csv"
    return ecoduet.network.layout(file, kind=kind, names=names, plants="columns")


def texts(figure):
    axes = [figure.axes[0], figure]
    return [each for part in axes for each in part.get_children() if isinstance(each, Text)]


def words(figure):
    return " ".join(text.get_text() for text in texts(figure))


def group(figure, name):
    return next(each for each in figure.axes[0].collections if each.get_gid() == name)


def boxes(figure, *names):
    """Rows of left, bottom, right and top, in the drawing's units."""
    groups = [each for each in figure.axes[0].collections if each.get_gid() in names]
    corners = [path.vertices[[0, 2]].ravel() for each in groups for path in each.get_paths()]
    return np.reshape(corners, (-1, 4))


def overlaps(some, others):
    low = np.maximum(some[:, None, :2], others[None, :, :2])
    return (np.minimum(some[:, None, 2:], others[None, :, 2:]) - low > 1e-6).all(axis=2)


def assert_legible(figure):
    figure.set_dpi(figure.print_dpi)
    renderer = RendererAgg(1, 1, figure.dpi)
    shown = [text for text in texts(figure) if text.get_text()]
    labels = np.array([text.get_window_extent(renderer).extents for text in shown])
    shapes = boxes(figure, "bars", "boxes").reshape(-1, 2)
    shapes = figure.axes[0].transData.transform(shapes).reshape(-1, 4)
    for each in (labels, shapes):
        assert not np.triu(overlaps(each, each), 1).any()
        assert (each[:, :2] >= 0).all()
        assert (each[:, 2:] <= figure.bbox.size).all()
    label, shape = np.nonzero(overlaps(labels, shapes))
    assert ((labels[label] - shapes[shape]) * [1, 1, -1, -1] >= 0).all()


def test_species_are_sorted_into_zones():
    species = places(visits(MEADOW), "ziggurat")
    zones = species.groupby("zone").apply(lambda rows: "".join(sorted(rows.index))).to_dict()
    assert zones == {
        "core": "ABCDabcd",
        "ziggurat": "Eefgh",
        "tail": "Gijk",
        "chain": "Fl",
        "outside": "Hmn",
    }
    parents = {"i": "A", "j": "A", "k": "B", "G": "f", "F": "f", "l": "F"}
    assert species["parent"].dropna().to_dict() == parents
    # b has one partner more than a, c and d, which tie. g is 2 from the core; f and h are
    # 2.5 from it, and f has more partners.
    ranks = dict(zip("ABCDbacdeEgfh", [1, 2, 3, 4, 1, 2, 3, 4, 1, 1, 1, 2, 3], strict=True))
    assert species["rank"].dropna().to_dict() == ranks


def test_the_ziggurat_has_its_shape():
    species = places(visits(MEADOW), "ziggurat")
    x, y = species["x"], species["y"]
    assert x["i"] < x["A"] < x["B"] < x["C"] < x["D"] < x["e"] < x["g"] < x["F"] < x["l"]
    assert x["g"] == x["f"] == x["h"] == x["E"] < x["G"]
    assert y[list("ABCD")].min() > 0 > y[list("abcd")].max()
    assert y["g"] > y["f"] > y["h"] > 0 > y["E"]
    assert y["e"] > y["f"]
    assert y["k"] > y["B"]
    assert (x["i"], y["i"]) == (x["j"], y["j"])
    assert y[list("Hmn")].max() < y.drop(list("Hmn")).min()


def test_the_core_tapers_and_a_tail_has_one_box_and_one_line():
    figure = ecoduet.plot(layout(visits(MEADOW), "ziggurat"))
    plants = boxes(figure, "bars")[:4]
    heights = plants[:, 3] - plants[:, 1]
    np.testing.assert_allclose(heights / heights[0], [1, 0.8, 0.6, 0.4])
    assert len(boxes(figure, "boxes")) == 8
    lines = [each for each in figure.axes[0].collections if each.get_gid().startswith("links")]
    assert len(group(figure, "stalks").get_paths()) == 5
    # Of the 34 links, 6 are in the 1-shell.
    assert sum(len(each.get_paths()) for each in lines) == 28
    assert all(f"{shell}-shell" in words(figure) for shell in (2, 3, 4))


def test_a_giant_without_cycles_is_all_core():
    zones = places(visits(SHAPES["richer outside"]), "ziggurat")["zone"]
    assert set(zones[list("Aabcdef")]) == {"core"}
    assert set(zones[list("BCxy")]) == {"outside"}


def test_the_polar_plot_gives_each_guild_a_half():
    species = places(visits(MEADOW), "polar")
    assert species.loc[list("Hmn"), ["x", "y", "radius", "angle"]].isna().all(axis=None)
    giant = species.drop(list("Hmn"))
    assert giant.loc[list("Aaeg"), "radius"].tolist() == [1, 1, 1.5, 2]
    turn = np.exp(1j * np.radians(giant["angle"]))
    np.testing.assert_allclose(giant["x"] + 1j * giant["y"], giant["radius"] * turn)
    assert (giant["angle"] - 180 * (giant["group"] == "animals")).between(5, 175).all()
    np.testing.assert_allclose(np.diff(np.sort(giant.loc[list("ABCD"), "angle"])), 170 / 4)


def test_the_area_of_a_polar_marker_is_its_k_degree():
    figure = ecoduet.plot(layout(visits(SHAPES["complete"]), "polar"))
    # matplotlib's size is the square around a marker. Plants have 4 partners, and animals 3.
    circle = group(figure, "plants").get_sizes() * np.pi / 4
    np.testing.assert_allclose(circle[0] / group(figure, "animals").get_sizes(), 4 / 3)


def test_the_polar_plot_names_its_extremes_and_counts_outsiders():
    figure = ecoduet.plot(layout(visits(MEADOW), "polar", names=True))
    named = {text.get_text() for text in texts(figure)} & {*"ABCDEFGHabcdefghijklmn"}
    assert len(named) == 6
    assert {"A", "B", "l", "F", "G"} <= named
    assert "3 species outside" in words(figure)
    histograms = [axes.get_xlabel() for axes in figure.axes[0].child_axes]
    assert histograms == ["k-radius", "k-degree", "k-shell"]


def test_the_matrix_is_sorted_by_degree_then_weight_then_file():
    links = visits({"A": "a", "B": "b", "C": "a b", "D": "c"}).assign(visits=[2, 9, 1, 1, 2])
    report = layout(links, "matrix")
    ranks = report.tables["species"].set_index("species")["rank"].to_dict()
    assert ranks == {"C": 1, "B": 2, "A": 3, "D": 4, "b": 1, "a": 2, "c": 3}
    figure = ecoduet.plot(report)
    cells = boxes(figure, "cells")
    corners = np.round(cells[:, [3, 0]] / (cells[0, 2] - cells[0, 0]) * [-1, 1]).astype(int)
    light = dict(zip(map(tuple, corners), group(figure, "cells").get_facecolor(), strict=True))
    assert set(light) == {(0, 0), (0, 1), (1, 0), (2, 1), (3, 2)}
    assert light[1, 0].sum() < light[2, 1].sum() < light[0, 0].sum()
    assert len(figure.axes) == 2
    assert len(ecoduet.plot(layout(links.drop(columns="visits"), "matrix")).axes) == 1


def test_bars_and_ribbons_of_the_web_are_as_wide_as_their_weights():
    links = visits({"A": "a b", "B": "b"}).assign(visits=[6, 3, 1])
    figure = ecoduet.plot(layout(links, "web"))
    bars = boxes(figure, "bars")
    widths = bars[:, 2] - bars[:, 0]
    np.testing.assert_allclose(widths / widths[1], [9, 1, 6, 4])
    feet = [path.vertices[[0, 7], 0] for path in group(figure, "links").get_paths()]
    np.testing.assert_allclose(np.sort(np.ptp(feet, axis=1)) / widths[1], [1, 3, 6])
    assert bars[:2, 3].max() < bars[2:, 1].min()


def test_a_web_that_need_not_cross_does_not():
    chains = {f"P{n}": f"a{n} a{n + 1} only{n}" for n in [*range(12), *range(20, 25)]}
    links = visits(chains).sample(frac=1, random_state=1)
    x = places(links, "web")["x"]
    below, above = x[links["plant"]].to_numpy(), x[links["animal"]].to_numpy()
    assert (np.subtract.outer(below, below) * np.subtract.outer(above, above) >= 0).all()


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("shape", SHAPES)
def test_odd_networks_are_legible(shape, kind):
    assert_legible(ecoduet.plot(layout(visits(SHAPES[shape]), kind)))


@pytest.mark.parametrize("kind", KINDS)
def test_the_title_has_the_measures_and_the_key_the_names(kind):
    drawn = words(ecoduet.plot(layout(visits({"sage": "bee fly", "thyme": "bee fly"}), kind)))
    assert "Mean k-radius 1.00, mean k-degree 2.00, NODF 0.00" in drawn
    assert "1  sage" in drawn
    assert "1  bee" in drawn


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("names", [False, True])
def test_names_are_drawn_as_the_text_that_they_are(kind, names, tmp_path):
    awkward = r"=$\frac$ <b>ñ"
    links = pd.DataFrame({"plant": [awkward, awkward], "animal": [awkward, "Érebia"]})
    figure = ecoduet.plot(layout(links, kind, names))
    assert_legible(figure)
    save_figure(figure, tmp_path / "web.svg")
    drawn = " ".join(" ".join(ElementTree.parse(tmp_path / "web.svg").getroot().itertext()).split())
    assert drawn.count(awkward) == 2
    assert "Érebia" in drawn


@pytest.mark.parametrize(("suffix", "start"), [("png", b"\x89PNG"), ("pdf", b"%PDF")])
def test_the_users_settings_do_not_spoil_a_file(suffix, start, tmp_path):
    settings = {"font.family": "monospace", "font.size": 20, "figure.autolayout": True}
    with matplotlib.rc_context(settings):
        figure = ecoduet.plot(layout(visits(MEADOW), "ziggurat"))
        save_figure(figure, tmp_path / f"web.{suffix}")
        assert_legible(figure)
    assert (tmp_path / f"web.{suffix}").read_bytes().startswith(start)


@pytest.mark.parametrize("kind", ["ziggurat", "matrix", "web"])
def test_a_huge_network_loses_its_labels_and_says_so(kind):
    # Also a chain too long for recursion.
    chain = {f"P{n}": f"a{n} a{n + 1}" for n in range(1, 1600)}
    figure = ecoduet.plot(layout(visits({"P0": "a1 a2"} | chain), kind))
    assert "not labelled" in words(figure)
    assert len(texts(figure)) < 30
    assert np.prod(figure.get_size_inches() * figure.print_dpi) < 5e7


@needs_field_data
def test_canaima_has_the_chains_of_the_thesis():
    species = field_network("M_PL_031", "ziggurat").tables["species"].set_index("species")
    assert species.loc["Poecilandra retusa", ["zone", "rank"]].tolist() == ["core", 1]
    chain = ["Coereba flaveola", "Vaccinium euryanthum", "Politmus milleri"]
    assert species.loc[chain, "zone"].tolist() == ["chain", "chain", "ziggurat"]
    assert species.loc[chain[:2], "parent"].tolist() == chain[1:]


@needs_field_data
@pytest.mark.parametrize(
    ("name", "kind", "names"),
    [
        *(("M_PL_031", kind, True) for kind in KINDS),
        ("M_SD_016", "ziggurat", False),
        ("M_PL_022", "ziggurat", False),
        ("M_PL_057", "ziggurat", True),
    ],
)
def test_field_networks_are_legible(name, kind, names):
    assert_legible(ecoduet.plot(field_network(name, kind, names)))


@pytest.mark.parametrize(
    "weights", [[1e-320, 1e-315, 1e-310], [1e-310, 2e-310, 3e-310], [1, 10, 100], [2, 4, 6]]
)
def test_the_matrix_shades_weights_of_any_size_evenly(weights):
    links = visits({"A": "a b c"}).assign(weight=weights)
    figure = ecoduet.network.plot(links, kind="matrix")
    figure.draw_without_rendering()
    (cells,) = figure.findobj(lambda artist: artist.get_gid() == "cells")
    expected = matplotlib.colormaps["YlGnBu"]([0.33, 0.665, 1.0])
    np.testing.assert_allclose(cells.get_facecolor(), expected, atol=0.02)
