import ecoduet
from tests.support import ROOT, community, link


def test_every_public_name_can_be_had_and_is_in_the_manual():
    manual = (ROOT / "docs" / "python.md").read_text("utf-8")
    for name in ecoduet.__all__:
        assert getattr(ecoduet, name).__doc__
        assert f"`{name}" in manual
    assert not hasattr(ecoduet, "runn")


def test_a_result_displays_in_a_notebook_with_names_as_text():
    result = ecoduet.run(community([link("<script>", "moth", 0.01)], duration=1), "meanfield")
    assert "&lt;script&gt;" in result._repr_html_()
    assert "<script>" not in result._repr_html_()
    assert "2 of 2 species remain" in repr(result)
    assert ecoduet.plot(result)._repr_png_().startswith(b"\x89PNG")


def test_the_citation_is_of_this_version():
    assert f"version: {ecoduet.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
