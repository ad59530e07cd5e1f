"""A job's limits on memory and cores, read from mock files."""

import errno
from types import SimpleNamespace

import psutil
import pytest
from typer.testing import CliRunner

import ecoduet
from ecoduet.cli.commands import app
from ecoduet_core import cgroups
from ecoduet_core.memory import available_bytes
from ecoduet_core.threads import core_count

MB = 10**6
on_linux = pytest.mark.skipif(not psutil.LINUX, reason="only Linux enforces ulimit")


@pytest.fixture(autouse=True)
def job(tmp_path, monkeypatch):
    """Makes a job's files, on a node with 64 cores and 500 GB free."""

    def make(membership, files):
        files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
        for name, text in {"proc/self/cgroup": membership, **files}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")

    def forget():
        cgroups.core_quota.cache_clear()
        cgroups._memory_limits.cache_clear()

    monkeypatch.setattr(cgroups, "_ROOT", tmp_path)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=500_000 * MB))
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(64), raising=False)
    ulimit(monkeypatch, None, 0)
    forget()
    yield make
    forget()


def ulimit(monkeypatch, kind, limit):
    process = SimpleNamespace(
        rlimit=lambda asked: (limit if asked == kind else psutil.RLIM_INFINITY, None),
        memory_info=lambda: SimpleNamespace(vms=900 * MB, data=400 * MB),
    )
    monkeypatch.setattr(psutil, "Process", lambda: process)


def test_without_limits_the_whole_node_is_free():
    assert (available_bytes(), core_count()) == (500_000 * MB, 64)


def test_the_limits_of_a_job_hold_for_its_steps_and_its_cache_is_free(job):
    stat = f"anon {500 * MB}\nshmem {200 * MB}\nactive_file {1000 * MB}\ninactive_file {2200 * MB}"
    files = {"job/memory.max": 4000 * MB, "job/memory.current": 3900 * MB, "job/memory.stat": stat}
    files |= {"job/step/memory.max": "max", "job/step/cpu.max": "max 100000"}
    job("0::/job/step", files | {"job/cpu.max": "250000 100000", "other/memory.max": MB})
    assert (available_bytes(), core_count()) == (3300 * MB, 3)


@pytest.mark.parametrize("folder", ["slurm/job/", ""], ids=["a job", "a container's own view"])
def test_so_do_those_of_version_1(job, folder):
    stat = f"inactive_file 5\ntotal_inactive_file {600 * MB}\ntotal_active_file {100 * MB}"
    job(
        "4:memory:/slurm/job/step\n3:cpu,cpuacct:/slurm/job/step\n1:name=systemd:/\n0::/",
        {
            "memory/slurm/job/step/memory.limit_in_bytes": 9223372036854771712,
            f"memory/{folder}memory.limit_in_bytes": 2000 * MB,
            f"memory/{folder}memory.usage_in_bytes": 1000 * MB,
            f"memory/{folder}memory.stat": stat,
            "cpu/slurm/job/step/cpu.cfs_quota_us": -1,
            "cpu/slurm/job/step/cpu.cfs_period_us": 100_000,
            f"cpu/{folder}cpu.cfs_quota_us": 400_000,
            f"cpu/{folder}cpu.cfs_period_us": 100_000,
        },
    )
    assert (available_bytes(), core_count()) == (1700 * MB, 4)


def test_a_job_uses_only_the_cores_that_it_is_bound_to(job, monkeypatch):
    job("0::/", {"cpu.max": "800000 100000"})
    monkeypatch.setattr("os.sched_getaffinity", lambda _: {3, 7})
    assert core_count() == 2


@on_linux
@pytest.mark.parametrize(("kind", "words"), [("AS", "1.1 GB .*-v"), ("DATA", "1.6 GB .*-d")])
def test_work_beyond_a_ulimit_is_refused(monkeypatch, kind, words):
    ulimit(monkeypatch, getattr(psutil, f"RLIMIT_{kind}"), 2000 * MB)
    with pytest.raises(ecoduet.InputError, match=f"and {words}`. Raise record_every"):
        ecoduet.run(ecoduet.load("orchid-and-moth", {"record_every": 1e-5}), "meanfield")


@on_linux
def test_a_ulimit_under_which_the_compiler_would_crash_is_refused(monkeypatch):
    ulimit(monkeypatch, psutil.RLIMIT_AS, 900 * MB)
    result = CliRunner().invoke(app, ["run", "orchid-and-moth"])
    assert result.exit_code == 2
    assert "`ulimit -v` allows 0.9 GB" in result.stderr


@pytest.mark.parametrize(
    "error",
    [
        MemoryError(),
        OSError(errno.ENOMEM, "Cannot allocate memory"),
        RuntimeError("can't start new thread"),
        ImportError("libarrow.so: failed to map segment from shared object"),
    ],
)
def test_running_out_of_memory_ends_with_one_message(job, monkeypatch, error):
    def fail(*_, **__):
        raise ValueError("a library's own words") from error

    job("0::/", {"memory.max": 2000 * MB})
    monkeypatch.setattr(ecoduet, "run", fail)
    result = CliRunner().invoke(app, ["run", "orchid-and-moth"])
    assert result.exit_code == 1
    (line,) = result.stderr.splitlines()
    assert "ran out of memory under the memory limit of this job" in line
