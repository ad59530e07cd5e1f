"""A disk without `flock`, shared with a sweep on another node."""

import errno
import os
import socket
import threading

import pytest

import ecoduet
from scenarios.experiments.sweeps import locking

fcntl = pytest.importorskip("fcntl")
pytestmark = pytest.mark.filterwarnings("ignore::ecoduet.EcoduetWarning")


@pytest.fixture(autouse=True)
def no_flock(monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr(fcntl, "flock", refuse)
    monkeypatch.setattr(locking, "_LEASE_SECONDS", 1.0)


@pytest.fixture
def lease(tmp_path):
    """As a sweep on another node leaves it."""
    with locking.locked(tmp_path):
        text = (tmp_path / ".lease").read_text()
    assert socket.gethostname() in text
    (tmp_path / ".lease").write_text(text.replace(socket.gethostname(), "another-node"))
    return tmp_path / ".lease"


def test_the_lock_of_a_sweep_that_died_runs_out(tmp_path, lease):
    (tmp_path / ".lock").write_text("1234\nanother-node\n")  # as filelock's own fallback writes
    with locking.locked(tmp_path):
        assert "another-node" not in lease.read_text()
    assert not lease.exists()


def test_a_sweep_that_still_runs_keeps_its_lock(tmp_path, lease):
    def renew():
        while not stop.wait(0.02):
            os.utime(lease)

    stop = threading.Event()
    threading.Thread(target=renew, daemon=True).start()
    with pytest.raises(ecoduet.InputError, match="another sweep"), locking.locked(tmp_path):
        pass
    stop.set()
    assert "another-node" in lease.read_text()


def test_a_sweep_renews_its_lease_and_stops_writing_if_it_is_taken(tmp_path):
    lease, pause = tmp_path / ".lease", threading.Event().wait
    with locking.locked(tmp_path) as require_lock:
        os.utime(lease, (0, 0))
        assert any(pause(0.05) or lease.stat().st_mtime for _ in range(2000))
        require_lock()
        lease.unlink()
        with pytest.raises(ecoduet.RunError, match="lost its lock"):
            any(pause(0.05) or require_lock() for _ in range(2000))
