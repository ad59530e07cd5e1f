"""The scheduler, on a pond that uses predation, tags, vectors and changes of stage."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from abm.engine.individual import Individual
from abm.engine.simulation import head_count
from benchmarks.pond import EGG, GRAZER, Alga, Egg, Grazer, compiled_pond, mesa_pond, pond
from meanfield.simulation import SimulationError

TIMES = np.linspace(0, 6, 13)


class Cannibal(Grazer):
    """A user's subclass: an override, a new field, inherited vectors, and prey of its own kind."""

    victims: int
    turns: int

    def step(self, pond):
        self.turns += 1
        Grazer.step(self, pond)
        others = pond.kinds[GRAZER].count - 1
        if self.number and others > 0 and pond.poisson(0.002):
            pond.remove(pond.pick_other(GRAZER, self), 1)
            self.victims += 1


def grazers(run, fields):
    kind = run.world.kinds[GRAZER]
    records = run.world.people[kind["first"] : kind["first"] + kind["used"]]
    return [[row[field].tolist() for field in fields] for row in records if row["number"]]


def agents(run, fields):
    living = run.model.agents.select(agent_type=Grazer)
    return [[np.asarray(getattr(agent, field)).tolist() for field in fields] for agent in living]


def played(run):
    run.play()
    return run


@pytest.mark.parametrize(
    ("behaviour", "fields"),
    [(Grazer, ["free_at", "aversion"]), (Cannibal, ["free_at", "aversion", "victims", "turns"])],
)
def test_both_engines_end_with_identical_individuals(behaviour, fields):
    compiled = played(compiled_pond(pond(300, behaviour), TIMES, seed=3, pool=False))
    mesa = played(mesa_pond(pond(300, behaviour), TIMES, seed=3))
    np.testing.assert_array_equal(compiled.records, mesa.records)
    assert len(agents(mesa, fields)) > 20
    assert sorted(grazers(compiled, fields)) == sorted(agents(mesa, fields))


def test_pooled_and_unpooled_runs_agree_in_distribution():
    """False-alarm rate 4e-4."""
    finals = [
        np.array([played(compiled_pond(pond(40), TIMES, s, pool)).records[-1] for s in seeds])
        for pool, seeds in ((True, range(400)), (False, range(400, 800)))
    ]
    assert stats.mannwhitneyu(*finals).pvalue.min() > 1e-4


def test_the_living_act_once_a_step_and_the_counts_balance():
    run = mesa_pond(pond(200, Cannibal), TIMES, seed=2)
    for _ in range(400):
        before = {agent: agent.turns for agent in run.model.agents.select(agent_type=Cannibal)}
        run.take_step()
        for agent, turns in before.items():
            assert agent.turns - turns in ((1,) if agent.number else (0, 1))
        counts = np.bincount(run.model.agents.get("kind"), minlength=4)
        assert counts.tolist() == [kind.count for kind in run.world.kinds]
    assert sum(run.model.agents.select(agent_type=Cannibal).get("victims")) > 0


def test_pooled_individuals_keep_one_record_for_each_tag():
    run = played(compiled_pond(pond(20_000), TIMES, seed=1))
    eggs = run.world.kinds[EGG]
    cohorts = run.world.people[eggs["first"] : eggs["first"] + eggs["used"]]
    assert sorted(cohorts["tag"]) == list(range(7))
    assert cohorts["number"].sum() == eggs["count"]


@pytest.mark.parametrize("start", [compiled_pond, mesa_pond])
def test_pausing_and_recording_never_change_a_run(start):
    whole = played(start(pond(100), TIMES, 5))
    paused = start(pond(100), TIMES, 5)
    for until in (0, 0.004, 0.5, 0.5, 1.23456, 5.999):
        paused.play(until)
        assert until - 0.01 < paused.time <= until + 1e-12
    np.testing.assert_array_equal(played(paused).records, whole.records)
    dense = played(start(pond(100), np.union1d(TIMES, np.linspace(0, 6, 778)), 5))
    np.testing.assert_array_equal(dense.records[-1], whole.records[-1])


def test_the_clock_does_not_drift_and_leave_records_stale():
    run = compiled_pond(pond(5), np.arange(301.0), seed=1)
    for year in range(1, 301):
        run.play(year)
        assert run.world.clock.steps == 100 * year
        np.testing.assert_array_equal(run.records[year], run.abundance)


class Negative(Alga):
    def step(self, pond):
        pond.add(self.kind, -1)


class Overkill(Alga):
    def step(self, pond):
        pond.remove(self, 2)


class Undefined(Alga):
    def step(self, pond):
        pond.poisson(np.nan)


class Stray(Alga):
    def step(self, pond):
        pond.add(9, 1)


@pytest.mark.parametrize(
    ("behaviour", "cause"),
    [
        (Negative, "negative number"),
        (Overkill, "more than are alive"),
        (Undefined, "undefined"),
        (Stray, "does not exist"),
    ],
)
def test_a_faulty_behaviour_fails_the_run_and_names_its_kind(behaviour, cause):
    agent_spec = replace(pond(10), behaviours=[Alga, behaviour, Grazer, Egg])
    with pytest.raises(SimulationError, match=cause) as failure:
        mesa_pond(agent_spec, TIMES, 1).play()
    assert failure.value.population == 1


def test_pooling_is_never_inherited_and_allows_no_fields():
    assert Alga.pooled
    assert not Negative.pooled
    with pytest.raises(TypeError, match="cannot be pooled"):

        class Aged(Individual, pooled=True):
            age: float


def test_counts_round_half_up():
    abundance = np.array([0.5, 1.5, 2.5, 0.49999, 0.145, 1e12 + 0.25])
    scale = np.array([1, 1, 1, 1, 100, 1])
    assert head_count(abundance, scale).tolist() == [1, 2, 3, 0, 15, 1e12]
