"""The reproduction of the review of optimal foraging."""

import math
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import ecoduet
from ecoduet.studies.estimates import between_samples, within_pairs
from ecoduet.studies.foraging import (
    chains,
    conjecture,
    individuals,
    modules,
    parts,
    preferences,
    study,
    webs,
)
from ecoduet.studies.scale_series import ScaleLevel
from tests.support import SHARED, needs_field_data
from viz.figures.canvas import Picture

TINY = replace(
    study.QUICK,
    starting_prey=(5, 10),
    prey_capacities=(0.5, 8),
    resource_capacities=(0.25, 1, 4),
    cascade_webs=2,
    niche_webs=1,
    resource_levels=(0.5,),
    rate_ratios=(0.1, 1),
    choosy_scale=50,
    choosy_replicates=2,
    scales=(1e5,),
    replicates=6,
    duration=50,
)


def verdicts(claims):
    """Whether each is reproduced; or for a "But", whether the effect remains."""
    return [claim.verdict == "reproduced" or claim.obtained.startswith("Yes") for claim in claims]


@pytest.fixture(scope="module")
def tiny():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(study, "QUICK", TINY)
        return ecoduet.reproduce("foraging", workers=1)


def test_it_is_saved_with_its_page(tiny, tmp_path, monkeypatch):
    monkeypatch.setattr(Picture, "draw", lambda *_: None)  # built, but painting takes seconds
    ecoduet.save(tiny, tmp_path / "report")
    page = (tmp_path / "report" / "report.html").read_text("utf-8")
    assert page.count("<img") == 10
    assert ecoduet.read(tmp_path / "report").summary == tiny.summary
    assert tiny.summary["failed"] == 0
    assert tiny.table["claim"].str.startswith("But").sum() == 9


def test_a_generalists_troughs_keep_volterras_constant(tiny):
    """The equilibrium is (1, 1) and the predator starts there, so x − ln x is the same at both."""
    troughs = tiny.tables["troughs"]
    expected = [
        optimize.brentq(lambda x, top=top: x - top - math.log(x / top), 1e-9, 1) for top in (5, 10)
    ]
    assert troughs["generalist"].tolist() == pytest.approx(expected, rel=1e-3)
    assert tiny.summary["beats_structural"]["a floor under cycles"]
    assert not tiny.summary["beats_structural"]["a stable chain"]


def test_margins_of_permanence_have_their_closed_forms(tiny):
    table = tiny.tables["two_prey_permanence"]
    cells = table.set_index(["death_rate", "good_capacity", "poor_capacity"])
    assert cells["specialist_margin"][0.3, 0.5, 8] == pytest.approx(0.25 / 1.5 - 0.3)
    # On the poor prey alone, the predator holds it at 4 of 8, and so kills at the good one's r.
    assert cells["adaptive_margin"][0.2, 8, 8] == pytest.approx(0, abs=1e-8)
    assert not cells["adaptive"][0.2, 8, 8]
    # A generalist omnivore holds the resource at 1 and stands at 2(1 − 1/K) = 1.5.
    omnivory = tiny.tables["omnivory"].set_index("capacity")
    assert omnivory["generalist_margin"][4] == pytest.approx(0.6 - 0.2 - 1.5)
    assert omnivory["generalist"].tolist() == [False, True, False]


def test_among_poor_resources_adapting_loses_just_its_cost(tiny):
    cells = tiny.tables["conjecture"].query("contest != 'allocation' and resource_level == 0.5")
    assert cells["advantage"].tolist() == pytest.approx([-0.002] * 4, abs=1e-6)


def test_many_individuals_keep_what_the_equations_keep(tiny):
    """The generalist's consumer falls by e^−50, and 8,000 at rest last: false alarms under 1e-9."""
    survival = tiny.tables["finite_survival"].set_index("behaviour")["persistence"].to_dict()
    assert survival == pytest.approx({"adaptive": 1, "generalist": 2 / 3, "structural": 1})
    series = tiny.summary["finite_populations"]
    assert (series["mean_field"], series["smallest_scale"]) == (1, 1e5)
    (root,) = ecoduet.analyze("flexible-omnivore", "equilibria").summary["equilibria"]
    assert series["smallest_population"] == round(1e5 * root["abundance"]["consumer"])


@needs_field_data
def test_the_niche_webs_are_those_that_were_specified():
    given = SHARED / "cases" / "foraging" / "complex-webs" / "niche.toml"
    ours, theirs = ecoduet.load("complex-webs", webs.MODELS["niche"]), ecoduet.load(given)
    assert ecoduet.run(ours, "meanfield").measures == ecoduet.run(theirs, "meanfield").measures


def test_the_difference_between_samples_is_newcombes_example():
    found = between_samples(56, 70, 48, 80)
    assert found == pytest.approx((0.2, 0.0524, 0.3339), abs=1e-4)


@pytest.mark.parametrize(
    ("win", "loss"), [(0.01, 0), (0.1, 0.1), (0.5, 0.1), (0.05, 0.6), (0.97, 0)]
)
def test_the_interval_for_pairs_covers_as_it_should(win, loss):
    """Exactly, over every outcome of 30 pairs."""
    outcomes = [(a, b, 30 - a - b) for a in range(31) for b in range(31 - a)]
    chances = stats.multinomial.pmf(outcomes, 30, [win, loss, 1 - win - loss])
    likely = [(own, p) for own, p in zip(outcomes, chances, strict=True) if p > 1e-5]
    covered = 0
    for outcome, chance in likely:
        found = within_pairs(np.repeat([3, 1, 2], outcome), np.full(30, 2))
        assert found.value == pytest.approx((outcome[0] - outcome[1]) / 30)
        covered += chance * (found.low <= win - loss <= found.high)
    assert covered > 0.93
    if loss:  # where no pair can be lost, it is wider than it need be
        assert covered < 0.98


@pytest.mark.parametrize(
    ("stabilities", "expected"),
    [
        (["stable", "saddle", "unstable"], [True, True, True]),
        (["stable", "stable", "stable"], [True, False, False]),
        (["marginal", None, "saddle"], [False, False, False]),
    ],
)
def test_verdicts_on_the_chain(stabilities, expected):
    ways = ["adaptive", "generalist", "structural"]
    roots = {"behaviour": ways, "stability": stabilities, "leading_eigenvalue": 0, "activity": 1}
    assert verdicts(chains.judge_equilibria(pd.DataFrame(roots))[0]) == expected


@pytest.mark.parametrize(
    ("adaptive", "expected"),
    [([0.7, 0.6], [True, True]), ([0.3, 0.3], [True, False]), ([0.7, 0.1], [False, False])],
)
def test_a_floor_is_high_and_level(adaptive, expected):
    controls = {"generalist": [0.1, 0.01], "structural": [0.2, 0.01]}
    troughs = {"starting_prey": [5, 10], "adaptive": adaptive, "adaptive_crash": 0.1, **controls}
    assert verdicts(chains.judge_troughs(pd.DataFrame(troughs))[0]) == expected


def test_cycles_are_compared_only_where_all_last_and_they_differ():
    amplitudes = {"adaptive": 1.0, "generalist": [2, 1.04, 0, 0], "structural": [0, 1.04, 2, 2]}
    runs = pd.DataFrame(
        {f"{way}.amplitude.predator": amplitudes.get(way, 0) for way in parts.WAYS}
        | {f"{way}.persistence": [1, 1, 2 / 3, 1] for way in parts.WAYS}
        | {f"{way}.mean.predator": [1, 1, 1, 1e-4] for way in parts.WAYS}
    )
    claims, _ = modules.judge_cycles(modules.amplitudes(runs))
    assert verdicts(claims) == [True, False]
    assert claims[0].obtained == "Smaller in 1 setting, larger in 0, alike in 1"
    runs["adaptive.amplitude.predator"] = 3.0
    assert verdicts(modules.judge_cycles(modules.amplitudes(runs))[0]) == [False, False]


def permanent(**ways):
    return pd.DataFrame({way: [mark == "+" for mark in marks] for way, marks in ways.items()})


def test_verdicts_on_permanence_with_two_prey():
    table = permanent(adaptive="++--", generalist="+---", specialist="-+++", structural="+---")
    claims, _ = modules.judge_permanence(table.assign(adaptive_margin=[1, 1, 1e-11, -1]))
    assert verdicts(claims) == [True, True, True]
    assert "gains 1 and loses 2, 1 of them at a margin of exactly 0" in claims[1].obtained
    table = permanent(adaptive="++--", generalist="+++-", specialist="--++", structural="++--")
    claims, _ = modules.judge_permanence(table.assign(adaptive_margin=1))
    assert verdicts(claims) == [False, False, False]


@pytest.mark.parametrize(
    ("adaptive", "generalist", "expected"),
    [
        ("-++++", "-+---", [True, True, True]),
        ("--+++", "-+---", [True, False, False]),
        ("-+++-", "-++++", [False, False, False]),
        ("-+++-", "-----", [False, True, False]),
    ],
)
def test_verdicts_on_omnivory(adaptive, generalist, expected):
    table = permanent(adaptive=adaptive, generalist=generalist, structural="-+++-")
    assert verdicts(modules.judge_omnivory(table.assign(capacity=range(5)))[0]) == expected


def drawn(**intact):
    """A hundred sparse webs and a hundred dense, of which so many are intact in each way."""
    ways = {
        way: np.where(np.tile(np.arange(100), 2) < np.repeat(counts, 100), 1, 0.9)
        for way, counts in intact.items()
    }
    return pd.DataFrame({"connectance": np.repeat([0.1, 0.4], 100), **ways})


def test_verdicts_on_webs():
    rising = drawn(adaptive=(60, 90), generalist=(40, 10), structural=(40, 60))
    falling = drawn(adaptive=(90, 60), generalist=(40, 10), structural=(40, 40))
    unclear = drawn(adaptive=(50, 55), generalist=(49, 44), structural=(90, 10))
    assert verdicts(webs.judge_cascade(rising, falling)[0]) == [True] * 5
    assert verdicts(webs.judge_cascade(unclear, unclear)[0]) == [False] * 5
    assert verdicts(webs.judge_niche(falling)[0]) == [True] * 3
    assert verdicts(webs.judge_niche(unclear)[0]) == [False] * 3
    # Differences of 1 or 5 in 100 show nothing; one of 30 the wrong way rules a claim out.
    assert all(claim.undecided for claim in webs.judge_cascade(unclear, unclear)[0][:4])
    assert not any(claim.undecided for claim in webs.judge_cascade(falling, rising)[0])


def test_a_web_that_fails_is_no_extinction():
    table = drawn(adaptive=(100, 100), generalist=(0, 0), structural=(100, 100))
    table.loc[0, ["adaptive", "generalist", "structural"]] = np.nan
    found = SimpleNamespace(tables={"analysis_webs": table})
    context = SimpleNamespace(sweep=lambda *_: found, seeds=lambda _: {})
    shares = webs.complex_webs(context, 100, 100).tables["webs"].query("behaviour == 'adaptive'")
    assert shares[["webs", "all_persist"]].to_numpy()[:2].tolist() == [[99, 1], [100, 1]]


def test_a_failure_among_a_few_runs_stops_the_study():
    found = SimpleNamespace(runs=pd.DataFrame({"cause": [None, "the solver stalled."]}))
    with pytest.raises(ecoduet.RunError, match="stalled"):
        parts.every_run(found)


@pytest.mark.parametrize(
    ("winners", "expected"),
    [
        ("control control control adaptive", [True, True, True, True]),
        ("control control adaptive adaptive", [True, True, False, False]),
        ("control tie control control", [False, False, True, False]),
    ],
)
def test_verdicts_on_the_conjecture(winners, expected):
    cells = {"resource_level": [1, 1, 8, 8], "rate_ratio": [1, 9, 1, 9], "winner": winners.split()}
    contests = [
        pd.DataFrame(cells).assign(contest=contest, advantage=0.0)
        for contest in ("generalist", "structural", "allocation")
    ]
    assert verdicts(conjecture.judge_conjecture(pd.concat(contests)))[:4] == expected


def test_efforts_have_students_interval():
    efforts = [0.1, 0.2, 0.6]
    runs = {
        "engine": ["compiled"] * 4 + ["meanfield"],
        "individuals.memory": 2,
        "mean_effort.predator.poor": [*efforts, np.nan, 0],
    }
    (row,) = preferences.efforts_by_memory(pd.DataFrame(runs)).to_numpy()
    interval = stats.ttest_1samp(efforts, 0).confidence_interval()
    assert row == pytest.approx([2, 0.3, *interval, 3, 0])


def test_a_run_whose_partner_failed_is_left_out():
    runs = {
        "scale": 100,
        "individuals": 9,
        "behaviour": ["adaptive"] * 5 + ["generalist"] * 4,
        "replicate": [0, 1, 2, 3, 4, 4, 3, 2, 1],
        "persistence": np.array([0, 3, 3, 2, 1, 2, 2, 2, 0]) / 3,
    }
    (level,) = individuals.levels(pd.DataFrame(runs), "generalist")
    assert (level.individuals, level.estimate, level.runs) == (9, (2 - 1) / 4, 4)


def test_a_gain_at_one_size_does_not_outweigh_a_loss_at_another():
    gain, none, loss = (
        ScaleLevel(10, 1, mean, mean - 0.1, mean + 0.1, 9) for mean in (0.2, 0.05, -0.2)
    )
    found = [individuals.at_any_size(own)[0] for own in ([gain, none], [none], [gain, loss])]
    assert found == [True, False, False]
