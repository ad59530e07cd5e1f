"""The reproduction of mutualism: its statistics, its verdicts and its report."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import ecoduet
from ecoduet.studies.mutualism import pairs, recovery, study, verdicts
from ecoduet.studies.mutualism import runs as playing
from ecoduet.studies.mutualism.experiments import EXPERIMENTS
from tests.support import final, pair

BY_TITLE = {experiment.title: experiment for experiment in EXPERIMENTS}


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    tiny = study.Size(
        replicates=2,
        followed=1,
        depleted=8,
        scales=(0.05, 100),
        thesis_scales=(4,),
        crossings=1,
        multiples_of_saddle=(),
        watershed_points=2,
        experiments=[BY_TITLE["Figure 2.8"]._replace(until=300)],
    )
    folder = tmp_path_factory.mktemp("mutualism") / "report"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(study, "QUICK", tiny)
        ecoduet.save(ecoduet.reproduce("mutualism", workers=1), folder)
    return folder


def test_a_tiny_reproduction_meets_the_thesis_and_is_saved_with_its_page(saved):
    found = ecoduet.read(saved)
    assert (saved / "report.html").read_text("utf-8").count("<img") == 4
    assert found.summary["failed"] == 0
    verdict = found.table.set_index("claim")["verdict"]
    assert verdict["Figure 2.6: the saddle"] == "reproduced"
    assert verdict["Figure 2.8: fate by year 300"] == "reproduced"
    # The type II pair rests where 0.000066 N² − 0.0056 N + 0.1 = 0.
    points = found.tables["fixed_points"].query("pair == 'Figure 2.5' and plants > 0")
    assert points["plants"].tolist() == pytest.approx(sorted(np.roots([6.6e-5, -0.0056, 0.1])))
    # Five standard deviations of birth_death, so false alarms are under 1e-5.
    ends = found.tables["courses"].query("species == 'pollinator_3' and time == 100")
    assert ends["played_as"].tolist() == ["meanfield", "sigmund", "birth_death"]
    assert ends["abundance"].tolist() == pytest.approx([220] * 3, abs=150)


def test_a_large_depleted_web_recovers_and_a_minute_one_does_not(saved):
    # One founder of each species recovers in under 1 run of 100: false alarms are under 1e-6.
    found = ecoduet.read(saved)
    large, minute = found.tables["finite_populations"].itertuples()
    assert (large.estimate, minute.individuals, minute.outcome) == (1, 12, "fails")
    assert found.summary["finite_populations"]["mean_field"] == 1
    equations = found.tables["crossings"].query("played_as == 'meanfield'")
    assert equations["recovered"].tolist() == [0, 1]


@pytest.mark.parametrize(("plants", "row"), [(692 / 3, 0), (692 * 3, -1)])
def test_the_watershed_parts_the_fates_of_another_solver(saved, plants, row):
    r, b, c = np.array([[-0.016, -0.02], [4.185e-5, 8.75e-5], [4e-5, 1e-4]])

    def change(time, n):
        return n * (r + b * n[::-1] - (3.5e-5 + c * b * n[::-1]) * n)

    needed = ecoduet.read(saved).tables["watershed"]["pollinators"].iloc[row]
    under, over = (
        integrate.solve_ivp(change, (0, 1500), [plants, needed * share], rtol=1e-8).y[0, -1]
        for share in (0.99, 1.01)
    )
    assert under < 1 < 4000 < over


@pytest.mark.parametrize("title", ["Figure 2.9", "Figure A.6"])
def test_the_equations_settle_where_the_thesis_has_them(title):
    scenario = BY_TITLE[title].scenario().set({"duration": 1000})
    ends = list(final(ecoduet.run(scenario, "meanfield")).values())
    assert ends == pytest.approx(BY_TITLE[title].statements[0].abundances, abs=2)


@pytest.mark.filterwarnings("error")
def test_every_experiment_is_valid_and_follows_any_that_it_is_set_against():
    earlier = []
    for experiment in EXPERIMENTS:
        assert experiment.scenario().duration <= experiment.until
        assert all(own.than in earlier for own in experiment.statements if hasattr(own, "than"))
        earlier.append(experiment.title)


def test_growth_rates_feel_a_press_only_while_it_lasts_and_the_dead_have_none():
    press = {"kind": "press", "key": "death_rate", "species": "moth", "add": 0.5}
    states = np.array([[20.0, 30.0]] * 3 + [[20.0, 0.0]])
    rates = playing.growth_rates(pair(press | {"time": 1, "length": 1}), 0, np.arange(4), states)
    orchid, moth = -0.2 + 0.3 - 0.004 * 20, -0.2 + 0.2 - 0.003 * 30
    expected = [[orchid, moth], [orchid, moth - 0.5], [orchid, moth], [-0.22, np.nan]]
    np.testing.assert_allclose(rates, expected)


def test_growth_rates_meet_the_bad_years_of_their_own_replicate():
    failure = {"kind": "flowering_failure", "failure_probability": 0.5}
    scenario = pair(failure, duration=8, record_every=0.01, initial__active=80)
    runs = ecoduet.run(scenario, "meanfield", replicates=2).abundance
    states = runs["abundance"].to_numpy().reshape(2, -1, 2)[1]
    rates = playing.growth_rates(scenario, 1, runs["time"].unique(), states)
    assert np.abs(np.diff(rates, axis=0)).max() > 0.05
    np.testing.assert_allclose(rates[:-1], np.diff(np.log(states), axis=0) / 0.01, atol=2e-3)


def test_the_range_of_single_runs_holds_95_percent_of_further_ones():
    # The 2nd and 78th of 79 hold 76/80 exactly. False alarms are 1e-4.
    runs = np.random.default_rng(1).exponential(size=(5000, 80))
    low, high = playing.single_runs(runs[:, 1:])
    held = (low < runs[:, 0]) & (runs[:, 0] < high)
    assert stats.binomtest(int(held.sum()), 5000, 0.95).pvalue > 1e-4


def test_recovery_needs_half_the_maximum_and_leaves_failed_runs_out():
    runs = pd.DataFrame(
        [
            ("finished", 60, 50, 0, 1),
            ("finished", 30, 20, 0, 0.5),
            ("finished", 20, 20, 0, 1),
            ("finished", 90, 0, 1, 0.5),
            ("failed", *[np.nan] * 4),
        ],
        columns=["status", "plant_abundance", "animal_abundance", "collapsed", "persistence"],
    )
    low, high = stats.binomtest(2, 4).proportion_ci(method="wilson")
    expected = {"runs": 4, "recovered": 0.5, "low": low, "high": high}
    found = recovery.recoveries(playing.finished(SimpleNamespace(runs=runs)), maximum=100)
    assert found == pytest.approx(expected | {"collapsed": 0.25, "kept_every_species": 0.25})


def played(*moths, **other_ways):
    """A run for each course of moths, at years 0, 50 and 100, beside ten orchids."""

    def table(courses):
        index = pd.MultiIndex.from_product(
            [range(len(courses)), [0, 50, 100]], names=["replicate", "time"]
        )
        return pd.DataFrame({"orchid": 10.0, "moth": np.ravel(courses)}, index)

    courses = {way: table(other_ways.get(way, moths)) for way in playing.WAYS}
    ends = {way: own.xs(100, level="time") for way, own in courses.items()}
    return playing.Played(
        SimpleNamespace(species=("orchid", "moth"), duration=100), courses, 100, ends
    )


KEPT, LOST, SOON, LATE = [100, 100, 100], [100, 5, 0.5], [100, 210, 300], [100, 209, 300]


@pytest.mark.parametrize(
    ("statement", "holding", "failing"),
    [
        (verdicts.Reading("moth", 200), played([1, 1, 150], [1, 1, 191]), played([1, 1, 189])),
        (verdicts.Reading("moth", 100), played(LOST, sigmund=[KEPT]), played(KEPT, sigmund=[LOST])),
        (verdicts.Fate(["moth"]), played(LOST, LOST, KEPT), played(LOST, KEPT)),
        (verdicts.Fate(), played(KEPT, birth_death=[LOST]), played(KEPT, meanfield=[LOST])),
        (verdicts.Rest("at rest", [10, 300]), played([1, 1, 302]), played([1, 1, 304])),
        (verdicts.Crash("moth"), played([100, 9, 80]), played([100, 11, 80])),
        (verdicts.Crash("moth"), played([100, 1, 80]), played([100, 0, 0])),
        (verdicts.Trough("moth", 90), played(LOST), played([100, 9, 80])),
        # Five of five have a chance of 1/32, and four of four 1/16.
        (verdicts.Delay("usual"), played(*[LATE] * 4, KEPT), played(*[LATE] * 4, SOON)),
    ],
)
def test_each_verdict_can_come_out_both_ways(statement, holding, failing):
    others = {"usual": played(*[SOON] * 5)}
    found = [statement.judge("Figure", own, others).verdict for own in (holding, failing)]
    assert found == ["reproduced", "differs"]


def test_a_survivor_refutes_a_collapse():
    assert verdicts.Fate(collapse=True).judge("Figure", played(LOST), {}).verdict == "differs"


@pytest.mark.parametrize(("exponent", "verdict"), [(1.2944, "reproduced"), (1.6, "differs")])
def test_the_power_law_is_judged_by_the_curve(exponent, verdict):
    ratios = np.array([1 / 3, 0.8, 1, 1.25, 3])
    curve = {"plants": 692 * ratios, "pollinators": 989 * ratios**-exponent}
    curve = pd.DataFrame(curve | {"power_law": 989 * ratios**-1.2944})
    assert [claim.verdict for claim in pairs.watershed_claims(curve, exponent)] == [verdict] * 3
