"""The alternative states of one biota or of many, and how robust each is."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from meanfield.arrays import Indices, Matrix
from meanfield.facilitation.orbits import Orbits
from meanfield.facilitation.rates import seed_yield
from meanfield.facilitation.search import UNRESOLVED, Search
from meanfield.facilitation.starts import lyapunov_starts, planned_starts, random_starts
from meanfield.facilitation.states import TYPES, Attractor
from networks.errors import InputError, listing
from scenarios import progress
from scenarios.language.streams import stream
from scenarios.language.wording import counted, percent
from scenarios.systems.facilitation.generators import draw_invaders
from scenarios.systems.system import Findings, rows_to_columns
from scenarios.threads import Baton, core_count, in_threads

if TYPE_CHECKING:
    from scenarios.systems.facilitation.system import Facilitation

_AT_ONCE = 200_000  # densities in one batch of starts
_MOST_WALKED = 2e8
_MOST_SHOWN = 3000
_COLUMNS = ("type", "richness", "elasticity", "resident_elasticity", "lyapunov_exponent")
_CLOSED = (
    "This is the closed, constant map: it ignores seed rain, good and bad years, and perturbations."
)


@dataclass
class Survey:
    """What a search found."""

    attractors: list[Attractor]
    fates: Indices
    """Of the search's own starts."""
    basin_fates: Indices
    samples: Matrix
    """The first of the basins' starts."""

    @property
    def points(self) -> list[Attractor]:
        """Those of the attractors that are at rest."""
        return [attractor for attractor in self.attractors if attractor.type == "point"]

    @property
    def unresolved(self) -> int:
        """The starts that came to rest, but at no stable point."""
        return int((self.fates == UNRESOLVED).sum() + (self.basin_fates == UNRESOLVED).sum())


def survey(community: "Facilitation", basin_samples: int = 0, baton: Baton | None = None) -> Survey:
    """Search for attractors. With a baton, this is one job of many, and takes one core."""
    options, biota, size = (
        community.document.analysis,
        community.unperturbed.tables,
        len(community.roster),
    )
    orbits = Orbits(biota, core_count()) if baton is None else Orbits(biota, 1, baton.check)
    search, rng = Search(orbits), stream(community.document.seed, "starts")
    limits, by_name = (
        options.basin_limit or 2 * biota.ceilings,
        np.argsort(community.roster.alphabetical),
    )
    if options.search == "lyapunov":
        if options.walkers * options.rounds * size > _MOST_WALKED:
            raise InputError(
                "analysis.walkers: they would not fit in memory; take fewer, or fewer rounds."
            )
        fates = [search.fates(lyapunov_starts(orbits, options.walkers, options.rounds, rng))]
    else:
        fates = [search.fates(planned_starts(biota.ceilings, rng))]
        for count in _batches(options.starts, size, "Searching"):
            fates.append(search.fates(random_starts(biota.ceilings, count, rng)))
    basin_fates, samples = [np.zeros(0, np.int64)], [np.zeros((0, size))]
    rng = stream(community.document.seed, "basins")
    for count in _batches(basin_samples, size, "Measuring basins"):
        starts = rng.random((count, size))[:, by_name] * limits
        basin_fates.append(search.fates(starts))
        samples += [starts[:_MOST_SHOWN]] * (len(samples) == 1)
    found, (own, of_basins) = search.ranked([np.concatenate(fates), np.concatenate(basin_fates)])
    return Survey(found, own, of_basins, samples[-1])


def _batches(total: int, size: int, description: str) -> Iterator[int]:
    most = max(1, _AT_ONCE // size)
    with progress.task(description, total) as report:
        for done in range(0, total, most):
            yield min(most, total - done)
            report(min(done + most, total))


def resistance(community: "Facilitation") -> Callable[[Attractor], float | None]:
    """Gives a point's share of new species that cannot grow there. All meet the same ones."""
    network, options = community.document.network, community.document.analysis
    pool, size = options.invader_pool or network.generator, len(community.roster)

    def of(point: Attractor) -> float | None:
        if pool is None or point.type != "point":
            return None
        rng, repelled = stream(community.document.seed, "invaders"), 0
        plants, most = point.plants[community.roster.alphabetical], max(1, _AT_ONCE // size)
        for done in range(0, options.invaders, most):
            new = draw_invaders(
                pool, min(most, options.invaders - done), size, network.connectance, rng
            )
            met = new.competition @ plants, new.facilitation @ plants
            repelled += int((seed_yield(new.fecundity, new.max_facilitation, *met) <= 1).sum())
        return repelled / options.invaders

    return of


def residents_of(community: "Facilitation", residents: Any) -> list[str]:
    """Their names."""
    return [community.roster.species[who] for who in np.flatnonzero(residents)]


def in_words(residents: list[str]) -> str:
    """A state, by who lives in it."""
    return listing(residents, 4) or "bare ground"


def _describe(community: "Facilitation", attractor: Attractor) -> dict[str, Any]:
    residents, growth = (
        residents_of(community, attractor.residents),
        community.named(attractor.growth),
    )
    return {
        "type": attractor.type,
        "residents": residents,
        "richness": len(residents),
        "abundance": community.named(attractor.plants),
        "elasticity": attractor.elasticity,
        "resident_elasticity": attractor.resident_elasticity,
        "invasion_growth": {name: rate for name, rate in growth.items() if name not in residents},
        "lyapunov_exponent": attractor.lyapunov_exponent,
    }


def attractors(community: "Facilitation") -> Findings:
    """Every state that the search finds."""
    return _findings(community, survey(community), measured=False)


def stability(community: "Facilitation") -> Findings:
    """The same, with each one's basin and its resistance to new species."""
    return _findings(
        community, survey(community, community.document.analysis.basin_samples), measured=True
    )


def _findings(community: "Facilitation", found: Survey, measured: bool) -> Findings:
    names, resists = community.roster.species, resistance(community)
    states: list[dict[str, Any]] = []
    for place, attractor in enumerate(found.attractors):
        state = _describe(community, attractor) | {"starts": int((found.fates == place).sum())}
        if measured:
            share = float((found.basin_fates == place).mean())
            error = math.sqrt(share * (1 - share) / len(found.basin_fates))
            state |= {"basin": share, "basin_se": error, "resistance": resists(attractor)}
        states.append(state)
    options = community.document.analysis
    missed = 1 - 0.05 ** (1 / options.starts) if options.search == "multistart" else None
    summary = {"species": names, "count": len(states), "unresolved": found.unresolved}
    summary |= {"starts": len(found.fates), "missed_share": missed, "attractors": states}
    numbers = np.arange(len(states)) + 1
    table = {"state": numbers, "residents": ["; ".join(state["residents"]) for state in states]}
    headings = (
        "type",
        "richness",
        *(("basin", "basin_se", "resistance") * measured),
        *_COLUMNS[2:],
    )
    table |= _numeric(rows_to_columns(states, headings))
    composition = {"state": np.repeat(numbers, len(names)), "species": names * len(states)}
    for heading, field in (("abundance", "plants"), ("growth", "growth")):
        composition[heading] = np.ravel(
            [getattr(attractor, field) for attractor in found.attractors]
        )
    tables = {"states": table, "composition": composition}
    if measured:
        shown = found.basin_fates[: len(found.samples)] + 1
        tables["samples"] = {
            "sample": np.repeat(np.arange(len(shown)) + 1, len(names)),
            "state": np.repeat(shown, len(names)),
            "species": names * len(shown),
            "start": found.samples.ravel(),
        }
    return Findings(
        summary, _conclusion(summary), tables, unresolved_note(found.unresolved), closed(community)
    )


def _numeric(table: dict[str, Any]) -> dict[str, Any]:
    return {
        k: v if k in ("type", "richness", "seed", "state") else np.array(v, float)
        for k, v in table.items()
    }


def closed(community: "Facilitation") -> list[str]:
    """A caveat, if the scenario has anything that these analyses leave out."""
    levers = community.levers
    opened = (
        levers["seed_rain"].any()
        or levers["year_variation"].any()
        or community.document.perturbation
    )
    return [_CLOSED] if opened else []


def unresolved_note(count: int) -> list[str]:
    """A warning, if any start found no attractor."""
    note = (
        f"{counted(count, 'start')} came to rest, or all but, at no stable point. Some species may "
        "be exactly equivalent, or exactly at the edge of persisting."
    )
    return [note] if count else []


def _conclusion(summary: dict[str, Any]) -> str:
    states = [
        in_words(state["residents"])
        + ("" if state["type"] == "point" else f" ({state['type']})")
        + (f", from {percent(state['basin'])} of uniform starts" if "basin" in state else "")
        for state in summary["attractors"]
    ]
    listed = f": {'; '.join(states[:6])}{'; and more' * (len(states) > 6)}" if states else ""
    starts, found = counted(summary["starts"], "start"), counted(len(states), "state")
    said = f"From {starts}, the search found {found}{listed}."
    if summary["missed_share"] is None:
        return f"{said} Its starts are not independent, so nothing bounds what it may have missed."
    once = sum(state["starts"] <= 1 for state in summary["attractors"])
    return (
        f"{said} A finite search may miss a state: with 95% confidence, any one such draws under "
        f"{summary['missed_share'] * 100:.2g}% of its random starts."
    ) + f" Since it met {once} of them at most once, try more analysis.starts." * bool(once)


def ensemble(community: "Facilitation") -> Findings:
    """The states of many generated biotas."""
    base, count = community.document, community.document.analysis.communities
    if base.network.generator is None:
        raise InputError("network.generator: ensemble draws its own biotas, so it needs one.")

    def study(number: int, baton: Baton) -> tuple[list[dict[str, Any]], int]:
        seed = int(stream(base.seed, "ensemble", number).integers(2**31))
        drawn = type(community)(base.model_copy(update={"seed": seed}), community.files)
        found, resists = survey(drawn, baton=baton), resistance(drawn)
        rows = [
            {"seed": seed, "state": place, **_describe(drawn, one), "resistance": resists(one)}
            for place, one in enumerate(found.attractors, 1)
        ]
        return rows, found.unresolved

    studied = list(in_threads(study, range(count), core_count(), "Searching biotas"))
    rows = [row for own, _ in studied for row in own]
    points, unresolved = [row for row in rows if row["type"] == "point"], sum(n for _, n in studied)

    def mean(values: list[Any]) -> float | None:
        return math.fsum(values) / len(values) if values else None

    summary: dict[str, Any] = {
        "communities": count,
        "unresolved": unresolved,
        "attractors_per_community": len(rows) / count,
        "type_shares": {kind: mean([row["type"] == kind for row in rows]) for kind in TYPES},
        "monospecific_share": mean([row["richness"] == 1 for row in points]),
        **{
            f"mean_{key}": mean([row[key] for row in points])
            for key in ("richness", "elasticity", "resistance")
        },
    }
    biotas, each = counted(count, "biota"), len(rows) / count
    said = f"In {biotas}, a finite search finds {each:.2f} states each."
    if points:
        said += (
            f" {percent(summary['type_shares']['point'])} of the states are points. Those hold "
            f"{summary['mean_richness']:.2f} species on average, and "
            f"{percent(summary['monospecific_share'])} of them hold just one."
        )
    table = _numeric(
        rows_to_columns(rows, ("seed", "state", *_COLUMNS[:3], "resistance", *_COLUMNS[3:]))
    )
    return Findings(
        summary, said, {"states": table}, unresolved_note(unresolved), closed(community)
    )
