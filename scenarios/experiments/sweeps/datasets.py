"""A table as a folder of Parquet files, each of which is put in place whole."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from scenarios.experiments.storage.safety import write_whole

# Readers take a folder's columns from its first file, and would drop those that only later files
# have. So the first file holds every column, and no row.
_COLUMNS = "columns.parquet"
_PART = re.compile(r"part-(\d{12})\.parquet")


class Dataset:
    """Its parts are numbered, and are read in that order.

    Args:
        folder: Which is made when first written.
        leading: If given, these columns come first, and the others in order of name.
    """

    def __init__(self, folder: Path, leading: Sequence[str] | None = None) -> None:
        self.folder, self._leading = folder, leading
        self.types: dict[str, Any] = {}
        if (schema := _schema(folder / _COLUMNS)) is not None:
            self.types = dict(zip(schema.names, schema.types, strict=True))
        else:
            for number in self.numbers():
                self._admit(_schema(self.part(number)) or [])

    def part(self, number: int) -> Path:
        """Where that part is, or would be."""
        return self.folder / f"part-{number:012d}.parquet"

    def numbers(self) -> list[int]:
        """Of the parts that there are."""
        names = (_PART.fullmatch(file.name) for file in self.folder.glob("part-*"))
        return sorted(int(name[1]) for name in names if name)

    def joined(self, tables: Sequence[Any]) -> Any:
        """Tables end to end, with every column that the dataset has, theirs among them."""
        self._admit(field for table in tables for field in table.schema)
        return pa.concat_tables(map(self.conformed, tables))

    def conformed(self, table: Any) -> Any:
        """A table with the dataset's columns."""
        own = dict(zip(table.column_names, table.columns, strict=True))
        return pa.table(
            {
                name: own[name].cast(kind) if name in own else pa.nulls(len(table), kind)
                for name, kind in self.types.items()
            }
        )

    def write(self, number: int, table: Any) -> None:
        """Put a part in place, over any earlier one."""
        write_whole(self.part(number), lambda file: pq.write_table(table, file))

    def _admit(self, fields: Iterable[Any]) -> None:
        types = dict(self.types)
        for field in fields:
            types[field.name] = _wider(types.get(field.name, field.type), field.type)
        if types == self.types:
            return
        if self._leading is not None:
            rest = sorted(types.keys() - set(self._leading), key=_naturally)
            types = {name: types[name] for name in (*self._leading, *rest)}
        self.folder.mkdir(exist_ok=True)
        heading = pa.schema(types).empty_table()
        write_whole(self.folder / _COLUMNS, lambda file: pq.write_table(heading, file))
        self.types = types


def _schema(file: Path) -> Any:
    try:
        return pq.read_schema(file)
    except (FileNotFoundError, pa.ArrowInvalid):
        return None


def _wider(one: Any, other: Any) -> Any:
    if one == other:
        return one
    return pa.string() if pa.string() in (one, other) else pa.float64()


def _naturally(name: str) -> list[str]:
    """So that s2 comes before s10."""
    return [
        *(part.zfill(20) if part.isdecimal() else part for part in re.split(r"(\d+)", name)),
        name,
    ]
