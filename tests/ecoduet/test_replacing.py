"""One result replaces another only if it should, and never leaves less than one."""

import os
import stat
from itertools import count
from pathlib import Path

import pytest
from typer.testing import CliRunner

import ecoduet
from ecoduet.cli.commands import app
from scenarios.experiments.storage import drafts
from tests.support import VISITS, pair

pytestmark = pytest.mark.filterwarnings("ignore::ecoduet.EcoduetWarning")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("ecoduet._saving._figure_writer", lambda _: Path.touch)
    for site in "north", "south":
        Path(site).mkdir()
        Path(site, "web.csv").write_text("plant" + VISITS.replace("sage", site))


def contents(folder="."):
    return {str(f): f.is_dir() or f.read_bytes() for f in Path(folder).rglob("*")}


def command(words):
    return CliRunner().invoke(app, words, catch_exceptions=False)


@pytest.mark.parametrize("out", ["r", "r.csv"])
@pytest.mark.parametrize(
    "other",
    [
        "analyze north/web.csv removal",
        "analyze south/web.csv community",
        "analyze orchid-and-moth community",
        "run north/web.csv --engine meanfield",
        "network metrics north/web.csv",
    ],
)
def test_another_commands_result_needs_force(out, other):
    assert command(f"analyze north/web.csv community --out {out}").exit_code == 0
    assert command(f"analyze ./north/web.csv community --seed 2 --out {out}").exit_code == 0
    before = contents()
    refused = command(f"{other} --out {out}")
    assert (refused.exit_code, refused.stdout, contents()) == (2, "", before)
    assert "it holds the result of" in refused.stderr
    for flag in "--force", "":
        assert command(f"{other} --out {out} {flag}").exit_code == 0


def test_a_file_of_the_same_name_in_another_folder_is_another_file(monkeypatch, tmp_path):
    for site, code in ("north", 0), ("south", 2), ("north", 0):
        monkeypatch.chdir(tmp_path / site)
        assert command("analyze web.csv community --out ../r").exit_code == code


def test_scenarios_without_a_name_are_told_apart_by_their_content():
    for _ in range(2):
        ecoduet.save(ecoduet.analyze(pair(), "community"), "r")
    with pytest.raises(ecoduet.InputError, match="another scenario"):
        ecoduet.save(ecoduet.analyze(pair(seed=5), "community"), "r")


@pytest.mark.parametrize("own", ["", 'network.file = "inputs/web.csv"'])
def test_earlier_inputs_go_unless_a_scenario_of_the_users_names_them(own):
    command("analyze north/web.csv community --out r")
    Path("r/mine.toml").write_text(own)
    command("analyze orchid-and-moth community --out r --force")
    assert Path("r/inputs/web.csv").exists() == bool(own)


@pytest.mark.parametrize("failure", [KeyboardInterrupt, PermissionError, "kill"])
def test_a_failure_at_any_move_leaves_the_earlier_result_whole(failure, monkeypatch):
    earlier = ecoduet.analyze(ecoduet.load("north/web.csv"), "community")
    later = ecoduet.analyze(ecoduet.load("south/web.csv", {"seed": 2}), "removal")
    ecoduet.save(earlier, "r")
    Path("r/notes.txt").write_text("mine")
    before, move = contents("r"), Path.replace
    for fatal in count():
        moves = count()

        def failing(source, target, fatal=fatal, moves=moves):
            if next(moves) == fatal:
                raise KeyboardInterrupt if failure == "kill" else failure
            return move(source, target)

        with monkeypatch.context() as patch:
            patch.setattr(Path, "replace", failing)
            if failure == "kill":  # nothing is tidied, and the process is then gone
                patch.setattr(drafts, "_clear", lambda _: None)
                patch.setattr(os, "getpid", lambda: 2**30)
            try:
                ecoduet.save(later, "r", force=True)
                break
            except (KeyboardInterrupt, ecoduet.InputError):
                pass
        assert ecoduet.read("r").summary == earlier.summary
        assert contents("r") == before
    assert fatal > 10
    assert ecoduet.read("r").summary == later.summary


def test_saving_clears_a_dead_processs_draft_and_spares_a_live_ones(monkeypatch):
    with drafts.drafting(Path()) as live:
        with monkeypatch.context() as patch:
            patch.setattr(drafts, "_clear", lambda _: None)
            patch.setattr(os, "getpid", lambda: 2**30)
            with drafts.drafting(Path()) as dead:
                (dead / "table.csv").touch()
        command("analyze orchid-and-moth community --out r.csv")
        assert list(Path().glob(".ecoduet-*")) == [live.parent]


@pytest.mark.skipif(os.name != "posix", reason="it reads POSIX permissions")
def test_saved_files_have_ordinary_permissions():
    usual = os.umask(0o002)
    try:
        for out in "a/r", "a/r", "a/r.csv":
            command(f"analyze north/web.csv community --out {out}")
    finally:
        os.umask(usual)
    modes = {(own.is_dir(), stat.S_IMODE(own.stat().st_mode)) for own in Path("a").rglob("*")}
    assert modes == {(True, 0o775), (False, 0o664)}
