"""Network analysis, against R's vegan and bipartite. Both sides use one core."""

import shutil
import subprocess
from collections.abc import Iterator
from pathlib import Path

import ecoduet
from benchmarks.measuring import Row, race, require, skipped
from networks.measures.structure import Structure

_SCRIPT = Path(__file__).parent / "baselines" / "networks.R"
_NULLS = "1,000 curveball NODFs of M_PL_058, against vegan"
_MODULES = "Modules of M_PL_058, against bipartite"
_EXTINCTIONS = "100 random extinction runs of M_PL_057, against bipartite"
_TIMED_RUNS = 3


def rows(folder: Path) -> Iterator[Row | str]:
    """Ours include reading the file, but for the modules."""
    middling, largest = folder / "M_PL_058.csv", folder / "M_PL_057.csv"
    if reason := _what_is_missing(middling, largest):
        yield from (skipped(job, reason) for job in (_NULLS, _MODULES, _EXTINCTIONS))
        return
    options = {"plants": "columns", "workers": 1}

    def nulls():
        return ecoduet.network.nulls(middling, measures="nodf", **options)

    test, (theirs, mean, sd) = nulls().summary["measures"]["nodf"], _in_r("nulls", middling, 1000)
    require(abs(test["mean"] - mean) < sd / 3, "the null networks differ in NODF")
    yield _row(_NULLS, *race(5, nulls), theirs, 200)

    network = ecoduet.read_network(middling, plants="columns")

    def modules():
        return Structure(network).modules(False, 1, 1).modularity

    ours_q, (theirs, their_q) = modules(), _in_r("modules", middling, 1)
    require(ours_q >= their_q, "our modules are worse")
    yield _row(_MODULES, *race(5, modules), theirs, 100, f"; Q {ours_q:.3f} and {their_q:.3f}")

    def extinctions():
        return ecoduet.network.robustness(largest, orders="random", **options)

    areas = extinctions().summary["guild_removal"]["random"]["area_survivors"]
    theirs, area = _in_r("extinctions", largest, _TIMED_RUNS)
    require(areas["min"] < area < areas["max"], "the extinction curves differ")
    scaled = theirs * 100 / _TIMED_RUNS
    yield _row(_EXTINCTIONS, *race(5, extinctions), scaled, 500, f" scaled from {_TIMED_RUNS} runs")


def _what_is_missing(*files: Path) -> str:
    if not all(file.exists() for file in files):
        return "the networks are missing"
    has_it = ["Rscript", "-e", "library(bipartite)"]
    if not shutil.which("Rscript") or subprocess.run(has_it, capture_output=True).returncode:
        return "there is no Rscript with bipartite on the path"
    return ""


def _in_r(job: str, file: Path, count: int) -> list[float]:
    command = ["Rscript", str(_SCRIPT), job, str(file), str(count)]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return list(map(float, printed.splitlines()[-1].split()))


def _row(job: str, ours: float, theirs: float, target: float, more: str = "") -> Row:
    detail = f"{1000 * ours:.0f} ms and {theirs:.3g} s{more}"
    return Row(job, theirs / ours, "× faster", detail, least=target)
