"""The runs on disk.

Each part of `runs` is a block of slots, and is replaced whole as it fills. That replacement is the
only commit: after a crash, a run is either in its one place, or is played again.
"""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from scenarios.experiments.sweeps.batches import OF_ANALYSIS, TRAJECTORIES, RunResult
from scenarios.experiments.sweeps.datasets import Dataset
from scenarios.experiments.sweeps.rows import Rows
from scenarios.language.keys import as_list

RUNS = "runs"
BLOCK = 1024  # slots; it is part of the format

_LEDGER = b"ecoduet"
_DAMAGED = (pa.ArrowInvalid, LookupError, TypeError, ValueError)


class _Ledger(NamedTuple):
    """What a block says of itself. Slots count from the block's first."""

    rows: list[int]
    """The slot of each."""
    settled: set[int]
    """The slots that need not be played again: the finished, and those with nothing to play."""

    @classmethod
    def read(cls, schema: Any) -> "_Ledger":
        stored = json.loads(schema.metadata[_LEDGER])
        return cls(stored["rows"], set(stored["settled"]))

    def metadata(self) -> dict[bytes, str]:
        stored = {"rows": self.rows, "settled": sorted(self.settled)}
        return {_LEDGER: json.dumps(stored, separators=(",", ":"))}


def kept_datasets(design: Mapping[str, Any]) -> list[str]:
    """Those that a stored design has besides `runs`."""
    tables = [
        OF_ANALYSIS + name for name in as_list(design.get("tables", [])) if name.isidentifier()
    ]
    return [*[TRAJECTORIES] * design.get("trajectories", False), *tables]


def _finished_by_part(folder: Path) -> Iterator[int | None]:
    """None for a part that cannot be read."""
    for part in (folder / RUNS).glob("part-*"):
        try:
            ledger = _Ledger.read(pq.read_schema(part))
        except _DAMAGED:
            yield None
        else:
            yield len(ledger.settled.intersection(ledger.rows))


def finished_runs(folder: Path) -> int:
    """How many can be read."""
    return sum(filter(None, _finished_by_part(folder)))


def holds_a_finished_run(folder: Path) -> bool:
    """A part that cannot be read is taken to."""
    return any(count != 0 for count in _finished_by_part(folder))


class Store:
    """The datasets of one folder, which the caller has locked.

    Args:
        folder: Where they are.
        rows: What the slots are.
        kept: The names of the datasets besides `runs`.
        require_lock: Raises if the lock has been lost.
    """

    def __init__(
        self, folder: Path, rows: Rows, kept: Sequence[str], require_lock: Callable[[], None]
    ) -> None:
        self._rows, self._count, self._require_lock = rows, rows.slots.count, require_lock
        self.runs = Dataset(folder / RUNS, list(rows.leading))
        self.runs.joined([rows.runs({})])
        self._kept = {name: Dataset(folder / name) for name in kept}
        self.reused, self.empty = 0, self._count
        """The finished runs that were found, and the slots that were left to play."""
        for block in self.runs.numbers():
            ledger = self._ledger(block)
            self.reused += len(ledger.settled.intersection(ledger.rows))
            self.empty -= len(ledger.settled)
        for dataset in self._kept.values():
            self._drop_the_uncommitted(dataset)

    def _ledger(self, block: int) -> _Ledger:
        file = self.runs.part(block)
        try:
            return _Ledger.read(pq.read_schema(file))
        except FileNotFoundError:
            return _Ledger([], set())
        except _DAMAGED:
            file.unlink()  # it was damaged from outside, and playing it again mends it
            return _Ledger([], set())

    def _drop_the_uncommitted(self, dataset: Dataset) -> None:
        block, settled = -1, set[int]()
        for slot in dataset.numbers():
            if slot // BLOCK != block:
                block, settled = slot // BLOCK, self._ledger(slot // BLOCK).settled
            if slot % BLOCK not in settled:
                dataset.part(slot).unlink()

    def empty_slots(self) -> Iterator[list[int]]:
        """Block by block. Those of failed runs are among them, since the cause may have passed."""
        for first in range(0, self._count, BLOCK):
            settled = self._ledger(first // BLOCK).settled
            slots = range(first, min(first + BLOCK, self._count))
            if empty := [slot for slot in slots if slot - first not in settled]:
                yield empty

    def add(self, batch_results: Sequence[Mapping[int, RunResult | None]]) -> None:
        """Commit batches, each of which lies within one block."""
        self._require_lock()
        blocks: dict[int, dict[int, RunResult | None]] = {}
        for played in filter(None, batch_results):
            self._keep_tables(played)
            blocks.setdefault(min(played) // BLOCK, {}).update(played)
        for block, played in blocks.items():
            self._commit(block, played)

    def _keep_tables(self, played: Mapping[int, RunResult | None]) -> None:
        for name, dataset in self._kept.items():
            own = {
                slot: self._rows.kept(name, slot, outcome.tables[name])
                for slot, outcome in played.items()
                if outcome is not None and outcome.tables
            }
            if own:
                dataset.write(min(own), dataset.joined(list(own.values())))

    def _commit(self, block: int, played: Mapping[int, RunResult | None]) -> None:
        runs = {slot: outcome for slot, outcome in played.items() if outcome is not None}
        tables, slots = [self._rows.runs(runs)], [slot % BLOCK for slot in runs]
        settled = {slot % BLOCK for slot, own in played.items() if own is None or not own.cause}
        if (earlier := self.block(block)) is not None:
            ledger = _Ledger.read(earlier.schema)
            stays = ~np.isin(ledger.rows, [slot % BLOCK for slot in played])
            tables.append(earlier.filter(stays))
            slots += np.array(ledger.rows, int)[stays].tolist()
            settled |= ledger.settled
        table = self.runs.joined(tables).take(np.argsort(slots))
        ledger = _Ledger(sorted(slots), settled)
        self.runs.write(block, table.replace_schema_metadata(ledger.metadata()))

    def block(self, block: int) -> Any:
        """Its rows; None if it has not been written."""
        try:
            with pq.ParquetFile(self.runs.part(block)) as file:
                return file.read(use_threads=False)
        except FileNotFoundError:
            return None

    def stretch(self, slots: range) -> Iterator[Any]:
        """The rows of these slots, a block at a time, with every column."""
        for block in range(slots.start // BLOCK, (slots.stop - 1) // BLOCK + 1):
            table = self.block(block)
            rows = np.array(_Ledger.read(table.schema).rows, int) + block * BLOCK
            first, end = np.searchsorted(rows, [slots.start, slots.stop])
            yield self.runs.conformed(table.slice(first, end - first))
