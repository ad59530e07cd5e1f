"""The cache of machine code must never give a stale, torn or swapped result."""

import os
import sys
from concurrent.futures import ThreadPoolExecutor
from types import ModuleType

import pytest

from ecoduet_core.compilation import cache
from ecoduet_core.compilation.kernel import kernel
from tests.support import python

RATE = 2.0
settings = ModuleType("settings")
settings.offset = 0.0

SCRIPT = """
from ecoduet_core.compilation.kernel import kernel
def helper(x):
    return x * {}
def model(x):
    return helper(x)
print(kernel(model, (1.0,), "a toy")(10.0))
"""


def helper(x):
    return x * RATE + settings.offset


def model(x):
    return helper(x)


def start(factor, folder):
    done = python(SCRIPT.format(factor), env=os.environ | {"ECODUET_CACHE": str(folder)})
    assert done.returncode == 0, done.stderr
    return float(done.stdout), "Compiling a toy" in done.stderr


def test_a_changed_global_or_module_attribute_gives_new_code(monkeypatch):
    assert kernel(model, (1.0,), "a toy")(10.0) == 20
    monkeypatch.setattr(sys.modules[__name__], "RATE", 3.0)
    assert kernel(model, (1.0,), "a toy")(10.0) == 30
    monkeypatch.setattr(settings, "offset", 0.5)
    assert kernel(model, (1.0,), "a toy")(10.0) == 30.5


def test_a_script_compiles_once_and_again_if_edited_or_if_its_cache_is_damaged(tmp_path):
    assert start(2, tmp_path) == (20, True)
    assert start(2, tmp_path) == (20, False)
    (stored,) = tmp_path.glob("*.kernel")
    stored.write_bytes(stored.read_bytes()[:200])
    assert start(2, tmp_path) == (20, True)
    assert start(3, tmp_path) == (30, True)


def test_processes_that_compile_at_once_keep_their_own_code(tmp_path):
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(start, [2, 3, 2, 3], [tmp_path] * 4))
    assert [value for value, _ in found] == [20, 30, 20, 30]
    assert (start(2, tmp_path), start(3, tmp_path)) == ((20, False), (30, False))


def test_an_unwritable_home_falls_back_to_another_folder(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("ECODUET_CACHE", str(tmp_path / "file" / "chosen"))
    monkeypatch.setattr("platformdirs.user_cache_path", lambda _: tmp_path / "file" / "home")
    monkeypatch.setattr("tempfile.gettempdir", lambda: str(tmp_path))
    cache.store("name", b"code")
    assert cache.cache_folder().parent == tmp_path
    assert cache.fetch("name") == b"code"


@pytest.mark.parametrize("name", ["absent", "name"])
def test_with_nowhere_to_write_nothing_is_kept_and_nothing_fails(name, monkeypatch):
    monkeypatch.setattr(cache, "_candidates", lambda: [])
    cache.store("name", b"code")
    assert cache.fetch(name) is None
