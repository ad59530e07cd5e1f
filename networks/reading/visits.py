"""Reading plants and their visitors, as a list of visits or as a matrix."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ecoduet_core.errors import InputError, listing
from networks.bipartite import Network
from networks.reading.columns import ask_about_counts, may_be_counts
from networks.reading.food_webs import ask_for_resources
from networks.reading.limits import check_network
from networks.reading.lists import Names, prepare_list, record_list
from networks.reading.matching import names_recur
from networks.reading.matrix import Matrix
from networks.reading.names import role_of, role_of_rows, words_of
from networks.reading.numbers import unambiguous
from networks.reading.questions import settle_unknown
from networks.reading.sheet import Cell, Sheet, is_unknown

ROLES = ("plant", "animal", "weight")

_SIDES = {"plant": "rows", "animal": "columns"}


def from_list(sheet: Sheet) -> Network:
    """Repeated pairs add up."""
    options, prepared = sheet.options, prepare_list(sheet, ROLES)
    columns = prepared.columns
    plants, animals, lonely = Names(sheet, columns[0]), Names(sheet, columns[1]), []
    totals: dict[tuple[int, int], float] = defaultdict(float)
    counts: dict[int, float] = {}
    unknown: dict[int, tuple[int, int]] = {}
    for row in range(1, len(sheet.rows)):
        plant, animal = plants.add(row, columns[0]), animals.add(row, columns[1])
        if plant is None or animal is None:
            if plant is not None or animal is not None:
                lonely.append(row)
        elif (visits := _weight(sheet, row, columns) if columns[2:] else 1.0) is None:
            unknown[row] = plant, animal
        else:
            counts[row] = visits
            if visits:
                totals[plant, animal] += visits
        check_network(sheet.name, len(plants.cells) + len(animals.cells), len(totals))
    if unknown:
        cells = [Cell(sheet, row, columns[2]) for row in unknown]
        one, other = (sheet.text(cells[0].row, column) for column in columns[:2])
        meant = settle_unknown(sheet, cells, (one, other))
        for pair in unknown.values() if meant else ():
            totals[pair] += meant
    if not totals:
        raise InputError(f"{sheet.name}: it has no links; no row has two species and a visit.")
    if options.columns and not options.plants:
        _check_guilds(sheet, columns, plants, animals, totals)
    if not columns[2:]:
        others = [at for at in range(len(sheet.rows[0])) if at not in prepared.used]
        ask_about_counts(sheet, columns, [at for at in others if may_be_counts(sheet, at)])
    if numbers := [str(sheet.row_numbers[row]) for row in lonely]:
        sheet.note(f"a row with only one species gives no link: row {listing(numbers)}.")
    read: dict[int, Sequence[str | None]] = {
        column: names.as_read(column)
        for column, names in zip(columns, (plants, animals), strict=False)
    }
    if columns[2:]:
        spelt = {count: unambiguous(count) for count in set(counts.values())}
        body = range(1, len(sheet.rows))
        read[columns[2]] = [spelt[counts[row]] if row in counts else "?" for row in body]
    record_list(sheet, prepared, read, ())
    weights = np.zeros((len(plants.cells), len(animals.cells)))
    weights[tuple(np.array(list(totals)).T)] = list(totals.values())
    network = _linked(sheet, plants.finish(), animals.finish(), weights)
    known = {name.casefold() for name in (*network.plants, *network.animals, *network.dropped)}
    cells_of = {
        name: at for name, at in prepared.unselected.items() if name.casefold() not in known
    }
    return replace(network, plants_in=None, unselected=tuple(cells_of), unselected_cells=cells_of)


def _check_guilds(
    sheet: Sheet,
    columns: list[int],
    plants: Names,
    animals: Names,
    pairs: Iterable[tuple[int, int]],
) -> None:
    """Columns that the user named may be those of a food web, or the wrong way round."""
    headings = [sheet.rows[0][column] for column in columns[:2]]
    first, second = roles = tuple(map(role_of, headings))
    lower, higher = ([cell.text.casefold() for cell in own.cells] for own in (plants, animals))
    apart = [(p, a) for p, a in pairs if lower[p] != higher[a]]
    eaters = {higher[animal] for _, animal in apart}
    both = [plants.cells[p].text for p in sorted({p for p, _ in apart if lower[p] in eaters})]
    if both and {first, second} == {"resource", "consumer"}:
        raise refuse_a_food_web(sheet)
    if first in ("animal", "consumer") or second in ("plant", "resource"):
        raise InputError(
            f"{sheet.name}: --columns takes the plants first, but here {headings[0]!r} comes "
            f"before {headings[1]!r}. Swap them; or, if that is meant, add --plants rows (in a "
            "scenario, network.plants)."
        )
    if both and {"plant", "animal"}.isdisjoint(roles):
        raise InputError(
            f"{sheet.name}: both columns have {listing(list(map(repr, both)), 3)}, as in a food "
            f"web. Say --resources rows if it is one, and {headings[0]!r} are eaten; or --plants "
            "rows if they are two guilds (in a scenario, network.resources or network.plants)."
        )


def refuse_a_food_web(sheet: Sheet) -> InputError:
    """Where plants and animals are needed."""
    return InputError(
        f"{sheet.name}: this is a food web, and plants with their animals are needed here. If it "
        "is two guilds, say --plants rows or columns; for a list, --plants rows with --columns."
    )


def _weight(sheet: Sheet, row: int, columns: list[int]) -> float | None:
    """None if it is not known."""
    text = sheet.text(row, columns[2])
    if sheet.merged:
        sheet.refuse_merged(row, columns[2])
    if not text or is_unknown(text):
        return None
    if (visits := sheet.visits(row, columns[2])) is None or visits >= 1e100:
        plant, animal = (sheet.text(row, column) for column in columns[:2])
        raise InputError(
            f"{sheet.place(row, columns[2])}: {text!r}, for {plant!r} and {animal!r}, is not a "
            "number of visits. Write 0 or more, or ? if it is not known."
        )
    return visits


def from_matrix(sheet: Sheet, matrix: Matrix, may_assume: bool) -> Network:
    """`may_assume` lets plants be the rows, if nothing says where they are."""
    cornered, asked = _SIDES.get(role_of_rows(matrix.corner) or ""), sheet.options.plants
    side = asked or cornered
    if side is None:
        _check_assumption(sheet, matrix, may_assume)
    elif cornered not in (None, side):
        sheet.note(f"plants were read from the {side} as asked, though its corner says otherwise.")
    elif not asked and role_of(words_of(matrix.corner)[0]) == "plant" and side != "rows":
        sheet.note("its corner names the visitors of plants, so the rows are the animals.")
    if side == "columns":
        plants, animals, weights = matrix.columns, matrix.rows, matrix.weights.T
    else:
        plants, animals, weights = matrix.rows, matrix.columns, matrix.weights
    check_network(sheet.name, sum(weights.shape), int(np.count_nonzero(weights)))
    network = _linked(sheet, plants.numbered("P"), animals.numbered("A"), weights)
    unselected = tuple(matrix.left_out)
    return replace(network, plants_in=side or "rows", assumed=side is None, unselected=unselected)


def _check_assumption(sheet: Sheet, matrix: Matrix, may_assume: bool) -> None:
    if names_recur(matrix):
        raise ask_for_resources(sheet, "its rows and columns share names, as in a food web; ")
    row, column = matrix.rows.numbered("P")[0], matrix.columns.numbered("A")[0]
    if len(set(map(role_of, words_of(matrix.corner))) & set(_SIDES)) > 1:
        sheet.note("its corner names both guilds, and does not say which is where.")
    if not may_assume:
        named = ""
        if matrix.rows.names or matrix.columns.names:
            named = f"The rows begin with {row!r} and the columns with {column!r}. "
        raise InputError(
            f"{sheet.name}: which side holds the plants? {named}Say --plants rows or --plants "
            "columns (in a scenario, network.plants)."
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
    guilds = kept[: len(weights)], kept[len(weights) :]
    return Network(*guilds, weights, dropped, tuple(sheet.notes), excerpts=tuple(sheet.excerpts))
