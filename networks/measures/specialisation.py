"""H2′ and d′ (Blüthgen, Menzel and Blüthgen 2006), and strength (Bascompte and others 2006).

Both indices set what was seen between the least and the most that the totals allow. Whole counts
cannot be spread perfectly evenly, so for them the even end is sought among whole counts.
"""

import heapq

import numpy as np

from ecoduet_core.compilation.kernel import compiled
from networks.measures.links import MEASURES, Counts, Links, Numbers

_NO_RANGE = 1e-12


def are_counts(links: Links) -> bool:
    """Whether the weights are whole numbers, and few enough to be exact."""
    return bool((links.weight == np.floor(links.weight)).all() and links.weight.sum() < 1e9)


def strength(links: Links) -> Numbers:
    """The sum of the partners' dependences on each species."""
    totals = links.totals()
    return links.summed(links.weight / totals[links.animal], links.weight / totals[links.plant])


def h2_prime(links: Links) -> float:
    """0 if all use their partners in proportion, and 1 if as exclusively as can be."""
    totals, seen = links.totals(), _entropy(links.weight)
    plants, animals = totals[: links.plants], totals[links.plants :]
    if are_counts(links):
        most = _entropy(_evenest(plants.astype(np.int64), animals.astype(np.int64)))
    else:
        most = _entropy(plants) + _entropy(animals)
    # Both ends are found by rules of thumb, which the network itself may beat.
    most, least = max(most, seen), min(_entropy(_most_exclusive(plants, animals)), seen)
    return (most - seen) / (most - least) if most - least > _NO_RANGE else np.nan


def d_prime(links: Links) -> Numbers:
    """The same for each species, against how much its possible partners are used by all."""
    totals, whole = links.totals(), links.weight.sum()
    terms = links.weight * np.log(links.weight / totals[links.plant] * whole / totals[links.animal])
    seen, most = links.summed(terms, terms) / totals, np.log(whole / totals)
    least = np.zeros(links.species)
    for own, other in (("plants", "animals"), ("animals", "plants")) * are_counts(links):
        visits, which = np.unique(totals[links.guild(own)], return_inverse=True)
        available = totals[links.guild(other)] / whole
        least[links.guild(own)] = np.array([_least_d(int(n), available) for n in visits])[which]
    span = np.where(most - least > _NO_RANGE, most - least, np.nan)
    return np.asarray(np.clip((seen - least) / span, 0, 1))


def _entropy(amounts: Numbers | Counts) -> float:
    shares = amounts[amounts > 0] / amounts.sum()
    return float(-shares @ np.log(shares))


def _least_d(visits: int, available: Numbers) -> float:
    """Round the expected visits down, and put each of the rest where it diverges least."""
    expected = visits * available
    counts = np.floor(expected + 1e-9)

    def divergence(counts: Numbers) -> Numbers:
        return np.asarray(counts * np.log(np.maximum(counts, 1) / expected))

    # A second extra visit to one partner may cost less than a first to a rare one.
    left = visits - int(counts.sum())
    while left:
        costs = divergence(counts + 1) - divergence(counts)
        second = (divergence(counts + 2) - divergence(counts + 1)).min()
        cheapest = np.argsort(costs, kind="stable")[
            : min(left, max(1, int((costs < second).sum())))
        ]
        counts[cheapest] += 1
        left -= len(cheapest)
    return float(divergence(counts).sum() / visits)


def _evenest(plants: Counts, animals: Counts) -> Counts:
    """Round the expected table down; then top up its emptiest cells, those most short first."""
    table, short = np.divmod(np.outer(plants, animals), plants.sum())
    short_rows, short_columns = plants - table.sum(axis=1), animals - table.sum(axis=0)
    while short_rows.any():
        rows, columns = np.flatnonzero(short_rows), np.flatnonzero(short_columns)
        block = table[np.ix_(rows, columns)]
        row, column = np.nonzero(block == block.min())
        row, column = rows[row], columns[column]
        turn = np.argsort(-short[row, column], kind="stable")
        row, column = row[turn], column[turn]
        filled = _top_up(row, column, short_rows, short_columns)
        table[row, column] += filled
        short[row, column] -= filled * plants.sum()
    return np.asarray(table)


@compiled(MEASURES)
def _top_up(rows: Counts, columns: Counts, short_rows: Counts, short_columns: Counts) -> Counts:
    filled = np.zeros(len(rows), np.int64)
    for cell in range(len(rows)):
        if short_rows[rows[cell]] and short_columns[columns[cell]]:
            short_rows[rows[cell]] -= 1
            short_columns[columns[cell]] -= 1
            filled[cell] = 1
    return filled


def _most_exclusive(plants: Numbers, animals: Numbers) -> Numbers:
    """Pair the plant and the animal with the most visits left, again and again."""
    left, cells = [sorted((-totals).tolist()) for totals in (plants, animals)], []
    while all(left):
        pair = [-heapq.heappop(guild) for guild in left]
        cells.append(min(pair))
        for guild, visits in zip(left, pair, strict=True):
            if visits > cells[-1]:
                heapq.heappush(guild, cells[-1] - visits)
    return np.array(cells)
