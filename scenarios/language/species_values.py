"""Finding each species' value of a parameter, wherever the user gave it."""

from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np

from ecoduet_core.arrays import Flags, Vector
from ecoduet_core.errors import InputError, listing, nearest
from networks.reading.counts import COUNT_HEADINGS
from networks.reading.names import NO_NAME
from networks.reading.sheet import Cell, Sheet
from networks.reading.species_table import read_species_table, record_cells, refuse_stranger
from scenarios.language.document import Document
from scenarios.language.keys import BySpecies, Quantity, Value
from scenarios.language.parameter_columns import parameter_columns
from scenarios.language.species_index import SpeciesIndex, cell_value


class SpeciesValues:
    """Looks in the scenario, the species table, the network's own files, and then the default.

    Args:
        document: The scenario.
        species_index: Its species.
        supplied: Values that came with the network, by parameter; NaN where there are none.
    """

    def __init__(
        self, document: Document, species_index: SpeciesIndex, supplied: Mapping[str, Vector]
    ) -> None:
        self._parameters, self._seed = document.parameters, document.seed
        self._species_index, self.supplied = species_index, supplied
        self.keys = {
            name: key
            for name, key in self._parameters.declared().items()
            if isinstance(key, BySpecies)
        }
        self._columns: dict[str, list[Cell]] = {}
        self._table = ""
        counts = getattr(document.initial, "observed", None)
        self._file_of_counts = counts if isinstance(counts, str) else None

    def add_table(self, sheet: Sheet | None, dropped: Collection[str] = ()) -> list[str]:
        """Read any species table, and return notes. It may hold species `dropped` as unlinked."""
        if sheet is None:
            return []
        table = read_species_table(sheet)
        rows = self._match(sheet.name, table.species, dropped)
        record_cells([table.species[row] for row in rows])
        expected = COUNT_HEADINGS if sheet.name == self._file_of_counts else ()
        for name, cells in parameter_columns(sheet, self.keys, expected).items():
            self._columns[name] = [cells[row] for row in rows]
            self.given(name)  # which checks them
            record_cells(self._columns[name], isinstance(self.keys[name], Quantity))
        self._table = sheet.name
        return sheet.notes

    def remarks(self, users: Callable[[str], Flags | None]) -> list[str]:
        """Notes on values that can do nothing. `users` says who has a use for a parameter."""
        notes, species_index = [], self._species_index
        for name in self.keys:
            own = self._own(name)
            used = users(name)
            named = (
                [key for key in own if key in species_index.position]
                if isinstance(own, dict)
                else []
            )
            if idle := [
                repr(key)
                for key in named
                if used is not None and not used[species_index.position[key]]
            ]:
                notes.append(
                    f"parameters.{name} is given for {listing(idle)}, but does nothing there."
                )
            cells = zip(
                self._columns.get(name, ()),
                species_index.look_up(own, f"parameters.{name}"),
                strict=False,
            )
            overruled = [entry is not None for cell, entry in cells if cell.text not in NO_NAME]
            if overruled and all(overruled):
                notes.append(
                    f"{self._table}: its column {name!r} is overruled by parameters.{name}. Take "
                    "that key out of the scenario to use it."
                )
        return notes

    def _own(self, name: str) -> Any:
        return (
            getattr(self._parameters, name) if name in self._parameters.model_fields_set else None
        )

    def is_given(self, name: str) -> bool:
        """Whether the user gave this parameter, for anyone."""
        return name in self._parameters.model_fields_set or name in self._columns

    def given(self, name: str) -> list[Value | None]:
        """Each species' entry, or None where it would take the default."""
        entries = self._species_index.look_up(self._own(name), f"parameters.{name}")
        for species, cell in enumerate(self._columns.get(name, ())):
            whose = f"{name} of {self._species_index.species[species]!r}"
            typed = cell_value(cell, whose, self.keys[name])  # checked even if it is overruled
            entries[species] = typed if entries[species] is None else entries[species]
        for species, supplied in enumerate(self.supplied.get(name, ())):
            if entries[species] is None and not np.isnan(supplied):
                entries[species] = float(supplied)
        return entries

    def resolve(self, name: str) -> Vector:
        """The parameter's value for each species; NaN where there is none, and no default."""
        return self._species_index.draw(self.entries(name), self._seed, f"parameters.{name}")

    def words(self, name: str) -> list[str]:
        """The same, for a parameter whose values are words."""
        return [str(entry) for entry in self.entries(name)]

    def entries(self, name: str) -> list[Value | None]:
        """Each species' entry or the default, with ranges not yet drawn."""
        default = type(self._parameters).model_fields[name].default
        return [default if entry is None else entry for entry in self.given(name)]

    def _match(self, file: str, names: list[Cell], dropped: Collection[str]) -> list[int]:
        """Each species' row. Case is ignored, as it is within a network."""
        species = self._species_index.species
        spelt: dict[str, str] = {}
        for name in species:
            if (first := spelt.setdefault(name.casefold(), name)) != name:
                raise InputError(
                    f"{file}: a table cannot tell {first!r} from {name!r}, since it ignores case. "
                    "Rename one of them in the network."
                )
        known = {*spelt, *map(str.casefold, dropped)}
        for cell in names:
            if cell.text.casefold() not in known:
                raise refuse_stranger(cell, species)
        rows = {cell.text.casefold(): row for row, cell in enumerate(names)}
        if missing := [repr(name) for name in species if name.casefold() not in rows]:
            close = nearest(missing[0][1:-1], [cell.text for cell in names], 0.75)
            hint = f" It has one for {close!r}." if close else ""
            raise InputError(
                f"{file}: it has no row for {listing(missing)}.{hint} Give every species a row; "
                "blank cells take the default."
            )
        return [rows[name.casefold()] for name in species]
