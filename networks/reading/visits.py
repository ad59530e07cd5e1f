"""Reading plants and their visitors, as a list of visits or as a matrix."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from networks.bipartite import Network
from networks.errors import InputError, listing
from networks.reading.food_webs import ask_for_resources, names_recur
from networks.reading.limits import check_network
from networks.reading.lists import Names, note_ignored, prepare_list
from networks.reading.matrix import Matrix
from networks.reading.names import NO_NAME, role_of_rows
from networks.reading.options import Options
from networks.reading.sheet import Sheet

ROLES = ("plant", "animal", "weight")

_SIDES = {"plant": "rows", "animal": "columns"}


def from_list(sheet: Sheet, options: Options) -> Network:
    """Repeated pairs add up."""
    columns = prepare_list(sheet, options, ROLES)
    plants, animals, lonely = Names(sheet), Names(sheet), []
    totals: dict[tuple[int, int], float] = defaultdict(float)
    for row in range(1, len(sheet.rows)):
        plant, animal = plants.add(row, columns[0]), animals.add(row, columns[1])
        if plant is not None and animal is not None:
            totals[plant, animal] += _weight(sheet, row, columns) if columns[2:] else 1.0
        elif plant is not None or animal is not None:
            lonely.append(str(sheet.row_numbers[row]))
    if not any(totals.values()):
        raise InputError(f"{sheet.name}: it has no links; no row has two species and a visit.")
    check_network(sheet.name, len(plants.cells) + len(animals.cells), len(totals))
    if lonely:
        sheet.note(f"a row with only one species gives no link: row {listing(lonely)}.")
    note_ignored(sheet, options, columns, ())
    if not columns[2:] and len(sheet.rows[0]) > 2 and len(options.columns) < 3:
        sheet.note("each row counts as one visit; --columns can name a column of counts.")
    weights = np.zeros((len(plants.cells), len(animals.cells)))
    weights[tuple(np.array(list(totals)).T)] = list(totals.values())
    return replace(_linked(sheet, plants.finish(), animals.finish(), weights), plants_in=None)


def _weight(sheet: Sheet, row: int, columns: list[int]) -> float:
    plant, animal, text = (sheet.text(row, column) for column in columns)
    visits = None if text in NO_NAME else sheet.visits(row, columns[2])
    if visits is None or not 0 <= visits < 1e100:
        raise InputError(
            f"{sheet.place(row, columns[2])}: {repr(text) if text else 'a blank'}, for {plant!r} "
            f"and {animal!r}, is not a number of visits. Write 0 or more, or take out the row."
        )
    return visits


def from_matrix(sheet: Sheet, matrix: Matrix, options: Options, may_assume: bool) -> Network:
    """`may_assume` lets plants be the rows, if nothing says where they are."""
    cornered = _SIDES.get(role_of_rows(matrix.corner) or "")
    side = options.plants or cornered
    if side is None:
        _check_assumption(sheet, matrix, may_assume)
    elif cornered not in (None, side):
        sheet.note(f"plants were read from the {side} as asked, despite {matrix.corner!r}.")
    if side == "columns":
        plants, animals, weights = matrix.columns, matrix.rows, matrix.weights.T
    else:
        plants, animals, weights = matrix.rows, matrix.columns, matrix.weights
    check_network(sheet.name, sum(weights.shape), int(np.count_nonzero(weights)))
    network = _linked(sheet, plants.numbered("P"), animals.numbered("A"), weights)
    return replace(network, plants_in=side or "rows", assumed=side is None)


def _check_assumption(sheet: Sheet, matrix: Matrix, may_assume: bool) -> None:
    if names_recur(matrix):
        raise ask_for_resources(sheet, "its rows and columns share names, as in a food web; ")
    row, column = matrix.rows.numbered("P")[0], matrix.columns.numbered("A")[0]
    if not may_assume:
        named = f"The rows begin with {row!r} and the columns with {column!r}. "
        raise InputError(
            f"{sheet.name}: which side holds the plants? "
            + named * bool(matrix.rows.names or matrix.columns.names)
            + "Say --plants rows or --plants columns (in a scenario, network.plants)."
        )
    sheet.note(
        f"plants were assumed to be the rows, beginning with {row!r}; if not, say --plants columns."
    )


def _linked(
    sheet: Sheet, plants: list[str], animals: list[str], weights: NDArray[np.float64]
) -> Network:
    """The network of those that have a link."""
    rows, columns = weights.any(axis=1), weights.any(axis=0)
    names, linked = np.array([*plants, *animals], object), np.append(rows, columns)
    if dropped := tuple(names[~linked]):
        sheet.note(f"species without links were left out: {listing(dropped)}.")
    weights = np.ascontiguousarray(weights[rows][:, columns])
    weights.flags.writeable = False
    kept = tuple(names[linked])
    return Network(kept[: len(weights)], kept[len(weights) :], weights, dropped, tuple(sheet.notes))
