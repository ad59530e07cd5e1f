"""What a sweep adds to its runs, what a second worker gains, and its memory."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from importlib.util import find_spec
from typing import Any

import numpy as np

import ecoduet
from benchmarks.measuring import Row, best_of, require, seconds, skipped
from ecoduet_core.threads import core_count

_KEY, _SCALES, _REPLICATES = "individuals.scale", range(100, 200), 50
_RUNS = len(_SCALES) * _REPLICATES
_EACH = 0.01  # seconds

_PEAK = """
import sys, tempfile, ecoduet
points, replicates = map(int, sys.argv[1:])
vary = {"individuals.scale": {"from": 1, "to": 10, "points": points // 10}}
vary["parameters.saturation"] = {"from": 0.05, "to": 0.1, "points": 10}
design = {"scenario": "orchid-and-moth", "set": {"duration": 2}, "replicates": replicates}
with tempfile.TemporaryDirectory() as out:
    found = ecoduet.sweep(design | {"vary": vary}, out, workers=1)
assert found.summary["finished"] == points * replicates
# Not getrusage, whose peak is at least that of the parent.
print(open("/proc/self/status").read().partition("VmHWM:")[2].split()[0])
"""


def rows() -> Iterator[Row | str]:
    """Measure them all."""
    yield from _speed()
    if sys.platform != "linux":
        yield skipped("Peak memory", "it is read from Linux's /proc")
        return
    for grown, sizes in (
        ("replicates", [(100, 100), (100, 1000)]),
        ("points", [(10_000, 1), (100_000, 1)]),
    ):
        few, many = (_peak(*size) for size in sizes)
        job = f"Peak memory at 100,000 runs against 10,000, by more {grown}"
        yield Row(job, many / few, "×", f"{many / 1024:.0f} and {few / 1024:.0f} MB", most=1.2)


def _peak(points: int, replicates: int) -> int:
    command = [sys.executable, "-c", _PEAK, str(points), str(replicates)]
    return int(subprocess.run(command, capture_output=True, check=True).stdout)


def _scenario() -> ecoduet.Scenario:
    """As long as makes a run take about 10 ms on this machine."""
    scenario = ecoduet.load("canada-travina", {_KEY: _SCALES[len(_SCALES) // 2]})
    play = partial(ecoduet.run, scenario, replicates=50, workers=1)
    each = min(seconds(play) for _ in range(3)) / 50
    return scenario.set({"duration": round(scenario.duration * _EACH / each)})


def _speed() -> Iterator[Row | str]:
    scenario, found = _scenario(), {}
    design = {"scenario": scenario, "replicates": _REPLICATES, "vary": {_KEY: _SCALES}}

    def loop() -> None:
        play = partial(ecoduet.run, replicates=_REPLICATES, trajectories=False, workers=1)
        found["loop"] = [
            play(scenario.set({_KEY: scale})).measures["plant_abundance"] for scale in _SCALES
        ]

    def sweep(**executor: Any) -> None:
        with tempfile.TemporaryDirectory() as out:
            means = ecoduet.sweep(design, out, **executor).drawn("plant_abundance")["mean"]
        require(np.allclose(means, found["loop"], rtol=1e-12), "the sweep and the loop differ")

    def on_dask() -> float:
        from distributed import Client

        with Client(n_workers=2, threads_per_worker=1, dashboard_address=None) as client:
            return seconds(partial(sweep, client=client))

    pairs = {}
    if core_count() < 2:
        yield skipped("Two workers against one", "there is one core")
    else:
        pairs["Two workers against one, with their start"] = partial(
            seconds, partial(sweep, workers=2)
        )
        if find_spec("distributed") is None:
            yield skipped("Two Dask workers against one local worker", "Dask is not installed")
        else:
            pairs["Two Dask workers against one local worker"] = on_dask
    alone = (partial(seconds, work) for work in (loop, partial(sweep, workers=1)))
    plain, one, *twos = best_of(2, *alone, *pairs.values())
    job = f"{_RUNS:,} runs on one worker, against a loop that stores nothing"
    yield Row(job, one / plain, "× the time", f"{one:.1f} and {plain:.1f} s", most=1.15)
    for job, two in zip(pairs, twos, strict=True):
        yield Row(job, one / two, "× faster", f"{two:.1f} and {one:.1f} s", least=1.7)
