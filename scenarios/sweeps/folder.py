"""A sweep's folder: its lock, and `sweep.json`, which says what design it belongs to."""

import hashlib
import json
import os
import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
from filelock import FileLock, Timeout
from pydantic import BaseModel

from networks.compilation.fingerprints import described, digest
from networks.errors import InputError, listing
from scenarios.experiments.provenance import installed_versions
from scenarios.experiments.storage.manifest import MANIFEST, for_json, read_manifest, read_record
from scenarios.experiments.storage.safety import explained, nearest_folder, write_whole
from scenarios.language.keys import as_list
from scenarios.scenario import is_users
from scenarios.statistics import flattened
from scenarios.sweeps.design import Design
from scenarios.sweeps.points import Points
from scenarios.sweeps.store import RUNS, holds_a_finished_run, kept_datasets

FORMAT = 1
RECORD, SAMPLE = "sweep.json", "sample.parquet"

_LOCK = ".lock"
_FREE_TO_CHANGE = ("replicates", "draw")


class Record(BaseModel):
    """The content of `sweep.json`. Change it only with a new `FORMAT` and a migration."""

    format: int
    written_by: Literal["ecoduet"]
    design: dict[str, Any]
    varied: list[str]
    """The order of the cases and keys, which numbers the points."""
    scenario: dict[str, Any]
    inputs: dict[str, str]
    """The checksum of each file that is read."""
    behaviours: list[str]
    rounds: list[int]
    versions: dict[str, str]

    @classmethod
    def of(cls, design: Design, inputs: Mapping[str, bytes]) -> "Record":
        """For a folder that is begun now."""
        keys, scenario = design.keys, design.scenario
        own = design.to_dict() | {"engines": design.engines, "tables": as_list(keys.tables)}
        own = {key: value for key, value in own.items() if key not in _FREE_TO_CHANGE}
        if keys.analysis is not None:
            own["replicates"] = keys.replicates  # those of a comparison, which is one row
        table = scenario.written()
        table.pop("about", None)
        return cls(
            format=FORMAT,
            written_by="ecoduet",
            design=for_json(own),
            varied=[*keys.cases, *(axis.key for axis in design.axes)],
            scenario=for_json(table | {"format": 1, "seed": scenario.seed}),
            inputs={name: hashlib.sha256(own).hexdigest() for name, own in inputs.items()},
            behaviours=[
                *(
                    f"{cls.__qualname__} {digest(_signature(cls))}"
                    for cls in scenario.own_classes()
                ),
                *(f"playing {own.species}" for own in scenario.behaviours),
            ],
            rounds=[keys.replicates if keys.analysis is None else 1],
            versions=dict(installed_versions()),
        )

    def kept(self) -> list[str]:
        """The datasets besides `runs`."""
        return kept_datasets(self.design)

    def identity(self) -> dict[str, Any]:
        """All that must stay as it is, by what a message calls it."""
        design = {key: value for key, value in self.design.items() if key != "vary"}
        return {
            **{f"vary.{key}": value for key, value in self.design.get("vary", {}).items()},
            **design,
            **{f"the scenario's {key}": value for key, value in flattened(self.scenario).items()},
            **{f"the file {name}": checksum for name, checksum in self.inputs.items()},
            "your own classes": self.behaviours,
        }


def _signature(value: Any) -> object:
    """It changes with the code and the declarations of the user's own classes."""
    if isinstance(value, Mapping):
        return [(key, _signature(own)) for key, own in value.items()]
    if not isinstance(value, type):
        return described(getattr(value, "__func__", None) or getattr(value, "fget", value))
    return [
        (name, _signature(member))
        for base in value.__mro__
        if is_users(base)
        for name, member in sorted(vars(base).items())
        if not name.startswith(("__", "_abc"))
    ]


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep other sweeps out. The system drops the lock with its process, however that ends."""
    with explained(folder):
        nearest_folder(folder)
        folder.mkdir(parents=True, exist_ok=True)
        lock = FileLock(folder / _LOCK, timeout=0)
        try:
            lock.acquire()
        except Timeout:
            raise InputError(f"{folder}: another sweep is writing in this folder.") from None
    try:
        yield
    finally:
        lock.release()


def take_up(folder: Path, wanted: Record, datasets: Sequence[str]) -> tuple[Record, list[str]]:
    """Begin the folder, or check that it is this design's. Return its record, and any notes."""
    notes = []
    if (folder / RECORD).exists():
        record = read_record(folder / RECORD, Record, FORMAT)
        if record != wanted and not holds_a_finished_run(folder):
            # A design that came to nothing should not bar its own correction.
            for name in (RUNS, *record.kept(), SAMPLE, RECORD):
                _remove(folder / name)
            return take_up(folder, wanted, datasets)
        _require_the_same(folder, record, wanted)
        if newer := [name for name, was in record.versions.items() if wanted.versions[name] != was]:
            notes.append(
                f"{listing(newer)} changed since {folder} was begun, so its earlier runs may not "
                "come out the same again."
            )
        if wanted.rounds[-1] == record.rounds[-1]:
            return record, notes
        record.rounds += wanted.rounds
    else:
        record = wanted
        for name in (*datasets, SAMPLE):
            if os.path.lexists(folder / name):
                raise InputError(
                    f"{folder / name}: it is in the way, and there is no {RECORD} to say that a "
                    "sweep wrote it. Choose another folder."
                )
    text = json.dumps(record.model_dump(), indent=1, allow_nan=False)
    write_whole(folder / RECORD, lambda file: file.write_text(f"{text}\n", "utf-8"))
    return record, notes


def _require_the_same(folder: Path, record: Record, wanted: Record) -> None:
    was, now = record.identity(), wanted.identity()
    changed = [name for name in was | now if was.get(name) != now.get(name)]
    if changed := changed or ["the order of its keys"] * (record.varied != wanted.varied):
        raise InputError(
            f"{folder}: it holds a sweep that differs in {listing(changed)}. Only more replicates "
            "can be added; for anything else, choose another folder."
        )
    if wanted.rounds[-1] < record.rounds[-1]:
        raise InputError(
            f"{folder}: it holds a sweep of {record.rounds[-1]:,} replicates. Ask for at least as "
            "many, or choose another folder."
        )


def settle_sample(folder: Path, points: Points, design: Design) -> None:
    """The folder's own sample is used, since another version of SALib may draw another."""
    if design.keys.samples is None:
        return
    if (file := folder / SAMPLE).exists():
        try:
            points.sample = pd.read_parquet(file).to_numpy()
        except ValueError:
            raise InputError(f"{file}: it is damaged. Delete it to have it drawn again.") from None
    else:
        table = pd.DataFrame(np.asarray(points.sample), columns=[axis.key for axis in design.axes])
        write_whole(file, lambda draft: table.to_parquet(draft, index=False))


def clear_drafts(folder: Path, datasets: Sequence[str]) -> None:
    """Remove what a sweep that was killed left half written."""
    for place in (folder, *(folder / name for name in datasets)):
        for draft in place.glob(".ecoduet-*"):
            _remove(draft)


def _remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


def is_reported(folder: Path) -> bool:
    """Whether its report is of all the runs that it was last asked for."""
    if not (folder / MANIFEST).exists():
        return False
    report = read_manifest(folder)
    rounds = read_record(folder / RECORD, Record, FORMAT).rounds
    return report.command != "sweep" or report.arguments.get("rounds") == rounds
