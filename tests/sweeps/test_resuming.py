"""Whatever interrupts a sweep, the same call again gives the rows of an undisturbed one."""

import errno
import json
import os
import shutil
from concurrent.futures import Future
from itertools import count

import pandas as pd
import pyarrow.parquet as pq
import pytest
from pandas.testing import assert_frame_equal

import ecoduet
from scenarios.sweeps import crews, folder
from scenarios.sweeps.batches import play_batch
from scenarios.sweeps.design import read_design
from scenarios.sweeps.sweeping import Plan
from tests.support import ROOT, VISITS, dying_moth, python, sweep

pytestmark = pytest.mark.filterwarnings("ignore::ecoduet.EcoduetWarning")

DESIGN = {
    "engines": ["meanfield", "compiled"],
    "replicates": 5,
    "trajectories": True,
    "vary": {"parameters.death_rate": [0.1, 0.3, 0.5]},
}
IDENTITY = ["point", "engine", "replicate"]


@pytest.fixture(scope="module")
def undisturbed():
    return sweep(**DESIGN)


def play(out, crew=None, **changes):
    """As `sweep` does, but without drawing."""
    plan = Plan(read_design({"scenario": dying_moth(), "final": True} | DESIGN | changes))
    with crews.hired(1) as usual:
        return plan.play(crew or usual, out)


def assert_alike(one, other):
    for name in "runs", "trajectories", "summary":
        assert_frame_equal(one.tables[name], other.tables[name])


def test_a_disk_that_fills_at_any_write_loses_and_doubles_nothing(tmp_path, undisturbed):
    write, reused = pq.write_table, set()
    for fatal in count():
        out, writes = tmp_path / str(fatal), count()

        def fill_up(table, file, fatal=fatal, writes=writes):
            if next(writes) >= fatal:
                file.write_bytes(b"PAR1 and no more")
                raise OSError(errno.ENOSPC, "No space left on device")
            write(table, file)

        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(pq, "write_table", fill_up)
            try:
                play(out)
                break
            except (ecoduet.InputError, ecoduet.RunError) as error:
                message = str(error)
        assert "No space left" in message
        kept = len(pd.read_parquet(out / "runs"))
        assert_alike(found := play(out), undisturbed)
        assert found.summary["reused"] == kept
        reused.add(kept)
    assert len(reused) > 2


def test_more_replicates_add_to_the_rows_and_the_folder_replays(tmp_path, undisturbed, monkeypatch):
    monkeypatch.setattr(crews, "core_count", lambda: 1)
    play(tmp_path, replicates=2)
    found = sweep(tmp_path, **DESIGN)
    assert (found.summary["reused"], found.summary["finished"]) == (9, 18)
    for name in "runs", "trajectories":
        ours, fresh = (
            own.tables[name].sort_values(IDENTITY, kind="stable", ignore_index=True)
            for own in (ecoduet.read(tmp_path), undisturbed)
        )
        assert_frame_equal(ours, fresh)
    assert_frame_equal(found.table, undisturbed.table, rtol=1e-12)
    assert ecoduet.replay(tmp_path).same
    play(tmp_path, replicates=6)  # which stops short of the report
    with pytest.raises(ecoduet.InputError, match="unfinished"):
        ecoduet.read(tmp_path)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"replicates": 1}, "a sweep of 2 replicates"),
        ({"seed": 2}, "differs in the scenario's seed"),
        ({"engines": "compiled"}, "differs in engines"),
        ({"vary": {"parameters.death_rate": [0.1]}}, "differs in vary.parameters.death_rate"),
        ({"set": {"duration": 3}}, "differs in the scenario's duration"),
        ({"set": {"parameters.saturation": 1}}, "differs in the scenario's parameters.saturation"),
        ({"trajectories": False}, "differs in trajectories"),
    ],
)
def test_a_changed_design_is_refused_and_the_folder_left_alone(change, words, tmp_path):
    play(tmp_path, replicates=2)
    before = {file: file.read_bytes() for file in tmp_path.rglob("*.*")}
    with pytest.raises(ecoduet.InputError, match=words):
        play(tmp_path, **({"replicates": 2} | change))
    assert {file: file.read_bytes() for file in tmp_path.rglob("*.*")} == before


class Setting:
    """An object that prints as its address."""


def test_a_set_in_a_behaviour_has_one_fingerprint_in_every_process():
    code = "from networks.compilation.fingerprints import fingerprint as f; "
    code += "print(f(lambda x: x in {'moth', 'bee', 'fly', 'wasp'}))"
    said = {python(code, env=os.environ | {"PYTHONHASHSEED": seed}).stdout for seed in "12"}
    assert [len(own) > 1 for own in said] == [True]


def test_a_behaviour_that_exits_is_a_failed_run_and_does_not_bar_its_correction(tmp_path):
    class Quitter(ecoduet.mutualism.Organism):
        def step(self, world):
            raise SystemExit(0)

    found = play(tmp_path, scenario=dying_moth().with_behaviour(Quitter), engines="mesa")
    assert set(found.runs["cause"]) == {"SystemExit: 0"}
    assert play(tmp_path).summary["finished"] == 18


def test_a_changed_file_order_or_behaviour_is_a_changed_design(tmp_path):
    def frail(enclosed=1, field=1, held=1):
        setting = Setting()
        setting.held, setting.itself = held, setting

        class Frail(ecoduet.mutualism.Organism):
            factors = (field, 1)

            @staticmethod
            def frailty():
                return enclosed * setting.held

        return {"scenario": dying_moth().with_behaviour(Frail), "engines": "meanfield"}

    play(tmp_path / "a", **(first := frail()))
    assert play(tmp_path / "a", **frail(), draw="persistence").summary["reused"] == 3, first
    for change in "enclosed", "field", "held":
        with pytest.raises(ecoduet.InputError, match="your own classes"):
            play(tmp_path / "a", **frail(**{change: 2}))

    (web := tmp_path / "web.csv").write_text(VISITS)
    own, vary = {"scenario": web, "engines": "meanfield"}, {"duration": [1], "record_every": [1]}
    own["set"] = {"network.plants": "rows"}
    play(tmp_path / "b", **own, vary=vary)
    with pytest.raises(ecoduet.InputError, match="the order of its keys"):
        play(tmp_path / "b", **own, vary=dict(reversed(vary.items())))
    web.write_text(VISITS.replace("6", "7"))
    with pytest.raises(ecoduet.InputError, match=r"the file .*web.csv"):
        play(tmp_path / "b", **own, vary=vary)


def test_two_sweeps_cannot_share_a_folder_and_nothing_foreign_is_overwritten(tmp_path):
    with folder.locked(tmp_path), pytest.raises(ecoduet.InputError, match="another sweep"):
        sweep(tmp_path, **DESIGN)
    (tmp_path / "runs").mkdir()
    with pytest.raises(ecoduet.InputError, match="in the way"):
        sweep(tmp_path, **DESIGN)
    (tmp_path / "scenario.toml").write_text("mine")
    with pytest.raises(ecoduet.InputError, match="ecoduet did not write this"):
        sweep(tmp_path, **DESIGN)


def test_a_damaged_part_is_played_again_and_an_unfinished_folder_says_so(tmp_path, undisturbed):
    play(tmp_path)
    with pytest.raises(ecoduet.InputError, match="unfinished"):
        ecoduet.read(tmp_path)
    next((tmp_path / "runs").glob("part-*")).write_bytes(b"PAR1")
    assert_alike(play(tmp_path), undisturbed)


def test_a_folder_of_the_first_format_is_resumed(tmp_path):
    out = shutil.copytree(ROOT / "tests" / "stored" / "format-1" / "sweep", tmp_path / "out")
    before, made = pd.read_parquet(out / "runs"), json.loads((out / "provenance.json").read_text())
    design = made["arguments"]["design"] | {"scenario": made["arguments"]["base"], "replicates": 3}
    found = ecoduet.sweep(design, out, workers=1)
    assert found.summary["reused"] == len(before) < found.summary["finished"]
    assert_frame_equal(found.runs[before.columns][: len(before)], before)


class Fragile(crews.Crew):
    """Its workers die of one run, and take the batches beside it with them."""

    size, deaths, poisoned = 2, (BrokenPipeError,), False

    def submit(self, work, tasks):
        future, bystander = Future(), self.poisoned
        self.poisoned = any(17 in task.replicates for task in tasks)
        if self.poisoned or (bystander and sum(len(task.replicates) for task in tasks) > 1):
            future.set_exception(BrokenPipeError())
        else:
            future.set_result(play_batch(work, tasks))
        return future

    def close(self):
        pass


def test_a_run_that_kills_its_worker_fails_alone_and_is_tried_again(tmp_path, undisturbed):
    runs = play(tmp_path, Fragile()).runs
    (failed,) = runs[runs["status"] == "failed"].to_dict("records")
    assert [failed[key] for key in IDENTITY] == [1, "compiled", 2]
    assert "its worker died" in failed["cause"]
    found = play(tmp_path)
    assert found.summary["reused"] == 17
    assert_frame_equal(found.runs, undisturbed.runs)
    assert len(found.tables["trajectories"]) == len(undisturbed.tables["trajectories"])
