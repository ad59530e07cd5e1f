"""Indices of sensitivity report what the keys do: not noise, rounding or the spacing of a list."""

import numpy as np
import pytest
from SALib.analyze import morris, sobol

import ecoduet
from scenarios.experiments.sweeps import indices
from scenarios.experiments.sweeps.sampling import draw_sample
from tests.support import dying_moth, foragers, sweep

pytestmark = pytest.mark.filterwarnings("ignore::ecoduet.EcoduetWarning")

DEATH, MOTHS, START = "parameters.death_rate", "final.moth.active", "initial.active.moth"


def test_without_noise_the_indices_and_margins_are_salibs():
    problem = {"num_vars": 3, "names": list("abc"), "bounds": [[0, 1]] * 3}
    x = draw_sample("sobol", 16, 3, 1)
    y = x[:, 0] * np.exp(x[:, 1])
    ours = indices.sobol(np.array([y, y]), 3, np.random.default_rng(5))
    theirs = sobol.analyze(problem, y, calc_second_order=False, seed=5)
    np.testing.assert_allclose([*ours.values()], [*theirs.values()], atol=1e-12)
    x = draw_sample("morris", 8, 3, 1)
    y = x[:, 0] * np.exp(x[:, 1])
    ours = indices.morris(np.array([y, y]), x, x, np.random.default_rng(5))
    theirs = morris.analyze(problem, x, y, num_levels=4, seed=5)
    for heading, values in ours.items():
        np.testing.assert_allclose(values, theirs[heading.replace("margin", "conf")], atol=1e-12)


def test_noise_as_large_as_the_signal_is_no_share_of_the_variance():
    """For 2x + y the shares are 0.8, 0.2 and 0. Left in, this noise would add 0.37 to the last."""
    rng, x = np.random.default_rng(1), draw_sample("sobol", 4096, 3, 1)
    noise = rng.normal(0, 0.7, (2, len(x)))
    found = indices.sobol(2 * x[:, 0] + x[:, 1] + noise, 3, rng)
    # The standard errors are at most 0.03, so false alarms are under 1e-3.
    np.testing.assert_allclose(
        [found["first_order"], found["total"]], [[0.8, 0.2, 0]] * 2, atol=0.12
    )
    assert indices.sobol(noise, 3, rng) is None  # false alarms are 1e-3


def test_noise_gives_morris_no_effect_and_no_spread():
    """Left in, it would give the idle key a μ* of 0.25, and both a σ of 0.32."""
    rng, x = np.random.default_rng(1), draw_sample("morris", 400, 2, 1)
    found = indices.morris(2 * x[:, 0] + rng.normal(0, 0.21, (2, len(x))), x, x, rng)
    np.testing.assert_allclose(found["mu_star"], [2, 0], atol=0.07)  # four standard errors
    assert np.isnan(found["sigma"]).all()  # false alarms are 2e-3


def test_individuals_need_replicates_and_each_group_of_the_sample_has_its_own(tmp_path):
    """The mean is N₀/e. The scale changes every draw, and not that mean."""
    vary = {START: {"from": 1, "to": 9, "step": 1}, "individuals.scale": [1, 2, 3]}
    design = {"engines": ["meanfield", "compiled"], "method": "sobol", "samples": 64, "vary": vary}
    with pytest.raises(ecoduet.InputError, match="take that noise for sensitivity"):
        sweep(tmp_path / "out", **design)
    assert not (tmp_path / "out").exists()
    found = sweep(**design, replicates=3)
    table = found.drawn(MOTHS, "sensitivity").query("engine == 'compiled'")
    # Twice a 95% margin has false alarms of about 1e-4.
    assert (abs(table["total"] - [1, 0]) <= 2 * table["total_margin"]).all()
    assert table["total_margin"].iloc[1] < 0.2
    runs = found.runs.query("engine == 'compiled'")
    assert (runs["replicate"] % 64 == runs["point"] // 4).all()
    assert set(found.runs.query("engine == 'meanfield'")["replicate"]) == {0}
    for row in runs.tail(4).to_dict("records"):
        scenario = dying_moth().set({key: row[key] for key in vary})
        alone = ecoduet.run(scenario, first_replicate=row["replicate"])
        assert alone.summary["final"]["moth"]["active"] == row[MOTHS]


def test_the_noise_of_an_analysis_gets_no_indices_unless_it_is_negligible():
    def totals(span):
        design = {"scenario": dying_moth(analysis__replicates=200), "analysis": "extinction"}
        design |= {"method": "sobol", "samples": 2, "vary": {DEATH: span}}
        found = ecoduet.sweep(design, workers=1)
        return found.drawn("any_species", "sensitivity")["total"], " ".join(found.notes)

    total, notes = totals({"from": 0.9, "to": 1})
    assert total.isna().all()
    assert "noise of the analysis" in notes
    assert totals({"from": 0.1, "to": 3})[0].notna().all()


def test_an_amplitude_that_is_only_the_solvers_error_gets_no_indices():
    rates = {"parameters__growth_rate": {"alga": 1}, "parameters__carrying_capacity": {"alga": 3}}
    scenario = foragers([("alga", "flea", 1, 0.1)], initial__active=1, duration=2000, **rates)
    vary = {f"{DEATH}.flea": {"from": 0.1, "to": 0.2}}
    found = sweep(scenario=scenario, method="sobol", samples=4, vary=vary)
    assert 0 < found.runs["amplitude.alga"].max() < 1e-6
    assert found.drawn("amplitude.alga", "sensitivity")["total"].isna().all()
    assert found.drawn("mean.alga", "sensitivity")["total"].notna().all()


@pytest.mark.parametrize(
    ("values", "span"),
    [([1, 9], 8), ([1, 2, 9], 8), ([9, 8, 4, 2, 1], -8), ({"from": 1, "to": 9, "step": 3}, 8)],
)
def test_morris_divides_by_the_step_that_was_taken(values, span):
    """N = N₀/e is linear in N₀, so every effect is the same."""
    row = sweep(method="morris", samples=8, vary={START: values}).drawn(MOTHS, "sensitivity")
    expected = [span / np.e, abs(span) / np.e, 0]
    np.testing.assert_allclose(row[["mu", "mu_star", "sigma"]].iloc[0], expected, atol=1e-6)
