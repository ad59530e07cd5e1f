"""Finding each species' value of a parameter, wherever the user gave it."""

from collections.abc import Collection, Mapping

import numpy as np

from meanfield.arrays import Vector
from networks.errors import InputError, listing, nearest, suggest
from networks.reading.sheet import read_sheet
from networks.reading.species_table import Cell, read_species_table
from scenarios.language.document import Document
from scenarios.language.keys import PerSpecies, Value
from scenarios.language.roster import Roster, cell_value


class SpeciesValues:
    """Looks in the scenario, the species table, the network's own files, and then the default.

    Args:
        document: The scenario.
        roster: Its species.
        supplied: Values that came with the network, by parameter; NaN where there are none.
    """

    def __init__(self, document: Document, roster: Roster, supplied: Mapping[str, Vector]) -> None:
        self._parameters, self._seed = document.parameters, document.seed
        self._roster, self._supplied = roster, supplied
        self.keys = {
            name: key
            for name, key in self._parameters.declared().items()
            if isinstance(key, PerSpecies)
        }
        self._columns: dict[str, list[Cell]] = {}

    def add_table(self, name: str, content: bytes, dropped: Collection[str]) -> list[str]:
        """Read a species table, and return notes. It may hold species `dropped` as unlinked."""
        sheet = read_sheet(name, content)
        table = read_species_table(sheet)
        rows = self._match(name, table.species, dropped)
        for heading, cells in table.columns.items():
            if heading in self.keys:
                self._columns[heading] = [cells[row] for row in rows]
            else:
                close = nearest(heading, self.keys, 0.75)
                hint = f"; did you mean {close!r}?" if close else "."
                sheet.note(f"the column {heading!r} is no parameter, and was ignored{hint}")
        return sheet.notes

    def is_given(self, name: str) -> bool:
        """Whether the user gave this parameter, for anyone."""
        return name in self._parameters.model_fields_set or name in self._columns

    def resolve(self, name: str) -> Vector:
        """The parameter's value for each species."""
        place, roster = f"parameters.{name}", self._roster
        own = getattr(self._parameters, name) if name in self._parameters.model_fields_set else None
        entries = roster.look_up(own, place)
        default: Value = type(self._parameters).model_fields[name].default
        for species, entry in enumerate(entries):
            if name in self._columns:  # checked even if it is overruled
                typed = cell_value(self._columns[name][species], name, self.keys[name])
                entry = typed if entry is None else entry
            if entry is None and name in self._supplied:
                supplied = float(self._supplied[name][species])
                entry = None if np.isnan(supplied) else supplied
            entries[species] = default if entry is None else entry
        return roster.draw(entries, self._seed, place)

    def _match(self, file: str, names: list[Cell], dropped: Collection[str]) -> list[int]:
        """Each species' row. Case is ignored, as it is within a network."""
        species = self._roster.species
        known = {name.casefold() for name in (*species, *dropped)}
        for cell in names:
            if cell.text.casefold() not in known:
                hint = suggest(cell.text, species)
                raise InputError(f"{cell.place}: the network has no species {cell.text!r}; {hint}")
        rows = {cell.text.casefold(): row for row, cell in enumerate(names)}
        if missing := [repr(name) for name in species if name.casefold() not in rows]:
            raise InputError(
                f"{file}: it has no row for {listing(missing)}. Give every species a row; "
                "blank cells take the default."
            )
        return [rows[name.casefold()] for name in species]
