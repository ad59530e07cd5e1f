"""The main chart: abundances through time, with the mean field drawn over the individuals."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ecoduet_core.arrays import Matrix
from scenarios.community import Community
from scenarios.language.editing import Table
from scenarios.language.targets import STAGES
from viz import charts
from viz.charts import Chart, Option
from viz.snapshot import Snapshot

EACH, GROUPS = "each", "groups"

_MOST_UNASKED, _MOST_LINES, _MOST_MARKS = 16, 40, 8
_HIDDEN = 100


@dataclass(frozen=True)
class Lines:
    """What is drawn of one stage: a column for each line."""

    stage: str
    names: list[str]
    colours: list[str]
    individuals: Matrix
    mean_field: Matrix
    alive: list[bool]
    """Whether any individual is left, at any stage."""


def showings(community: Community) -> dict[str, str]:
    """What may be shown, with the best for this community first."""
    both = [(EACH, "Each species"), (GROUPS, "Totals by group")]
    each = {f"species {name}": name for name in community.species}
    return dict(both if len(community.species_index) <= _MOST_UNASKED else both[::-1]) | each


def needs_logarithms(community: Community) -> bool:
    """Whether some species start so rare that a linear axis would hide them."""
    start = community.initial[: len(community.species_index)]
    few = len(start) <= _MOST_UNASKED
    return bool(few and start.any() and start.max() > _HIDDEN * start[start > 0].min())


def lines_of(snapshot: Snapshot, show: str) -> list[Lines]:
    """The active stage; and the dormant one, if any of it has been seen."""
    community, species_index = snapshot.community, snapshot.community.species_index
    if show == GROUPS:
        groups = ((group, species_index.members(group)) for group in species_index.group_names)
        parts = [(f"All {group}", n, who) for n, (group, who) in enumerate(groups) if len(who)]
    else:
        commonest = np.argsort(-community.by_species(community.initial), kind="stable")
        named = show.removeprefix("species ")
        chosen = (
            np.sort(commonest[:_MOST_LINES]) if show == EACH else [species_index.position[named]]
        )
        parts = [(species_index.species[who], who, np.array([who])) for who in chosen]
    found, totals = [], community.by_species(snapshot.individuals[-1])
    for stage in STAGES:
        at_stage = np.array([own == stage for _, own in community.populations])
        having = [part for part in parts if np.isin(community.owners[at_stage], part[2]).any()]
        if not having:
            continue
        columns = [at_stage & np.isin(community.owners, who) for *_, who in having]
        played, forecast = (
            np.column_stack([records[:, own].sum(axis=1) for own in columns])
            for records in (snapshot.individuals, snapshot.mean_field)
        )
        if stage == "active" or played.any() or forecast.any():
            names, tints = [part[0] for part in having], [charts.colour(part[1]) for part in having]
            alive = [bool(totals[who].any()) for *_, who in having]
            found.append(Lines(stage, names, tints, played, forecast, alive))
    return found


def course_chart(snapshot: Snapshot, show: str, log: bool, interventions: list[Table]) -> Chart:
    """A panel for each stage."""
    stages, community = lines_of(snapshot, show), snapshot.community
    count = 2 * sum(len(lines.names) for lines in stages)
    series: list[Option] = []
    across, up = [], []
    for panel, lines in enumerate(stages):
        place = {"xAxisIndex": panel, "yAxisIndex": panel}
        values = np.hstack([lines.individuals, lines.mean_field])
        points = charts.courses(snapshot, np.where(log & (values <= 0), np.nan, values), count)
        for line, (name, tint) in enumerate(zip(lines.names, lines.colours, strict=True)):
            played, forecast = points[line], points[len(lines.names) + line]
            series += charts.pair_of_lines(name, tint, played, forecast, **place)
        heads = [
            head for line in range(len(lines.names)) for head in _head(snapshot, lines, line, log)
        ]
        series.append(
            {"type": "scatter", "data": heads, "z": 6, "clip": False, "heads": True} | place
        )
        series.append(_marks(snapshot, interventions, labelled=panel == 0) | place)
        is_last = panel == len(stages) - 1
        across.append(
            charts.time_axis(snapshot) | {"gridIndex": panel} | ({} if is_last else {"name": ""})
        )
        name = snapshot.scenario.model.abundance_label if lines.stage == "active" else "Dormant"
        up.append(charts.axis(name, gridIndex=panel, **_range(values, log)))
    option = {
        **{"xAxis": across, "yAxis": up, "series": series, "tooltip": {"trigger": "axis"}},
        "legend": {"data": stages[0].names, "icon": "roundRect"},
        "grid": [{}] if len(stages) == 1 else [{"bottom": "41%"}, {"top": "66%"}],
    }
    living, expected = snapshot.richness
    title = f"Species alive: {living:,} as individuals, {expected:,} in the mean field"
    caption = (
        "Solid lines are individuals, and dashed ones the mean field. A cross is an extinction."
    )
    if show == EACH and len(community.species_index) > _MOST_LINES:
        caption += f" These are the {_MOST_LINES} commonest species at the start."
    return Chart(title, caption, option)


def _range(values: Matrix, log: bool) -> Option:
    if not log:
        return {"min": 0}
    powers = np.log10(values[values > 0]) if values.any() else np.zeros(1)
    low, high = max(math.floor(powers.min()), -300), math.floor(powers.max()) + 1
    return {"type": "log", "min": 10.0**low, "max": 10.0 ** max(high, low + 1)}


def _head(snapshot: Snapshot, lines: Lines, line: int, log: bool) -> Iterator[Option]:
    """A dot where the individuals are now; or if no stage is left, a cross where they ended."""
    values, unit = lines.individuals[:, line], charts.clock(snapshot)[1]
    head = {"name": lines.names[line], "itemStyle": {"color": lines.colours[line], "opacity": 1}}
    if values[-1] > 0:
        yield head | {"symbolSize": 8, "value": [snapshot.time / unit, values[-1]]}
    elif values.any() and not lines.alive[line]:
        last = int(np.flatnonzero(values)[-1]) + (not log)  # 0 has no place on a log axis
        place = [snapshot.times[last] / unit, values[last]]
        yield head | {"symbol": "cross", "symbolSize": 12, "value": place}


def _marks(snapshot: Snapshot, interventions: list[Table], labelled: bool) -> Option:
    """Upright lines: numbered for interventions, and faint for the scenario's own events."""
    unit, events = charts.clock(snapshot)[1], snapshot.community.timeline.perturbations
    own = [one for one in events[: len(events) - len(interventions)] if one.time > 0]
    words: dict[float, Any] = {one.time: [one.kind.replace("_", " ")] for one in own[:_MOST_MARKS]}
    numbers: dict[float, Any] = {}
    for number, intervention in enumerate(interventions, 1):
        numbers.setdefault(intervention["time"], []).append(str(number))
    marks = [
        {
            "xAxis": time / unit,
            "lineStyle": {"color": tint, "type": "solid", "width": 1},
            "label": {"show": labelled, "formatter": ", ".join(labels), "color": tint} | look,
        }
        for found, tint, look in (
            (words, "#9AA5B1", {"position": "insideEndTop"}),
            (numbers, charts.INK, {"fontWeight": "bold", "distance": 3}),
        )
        for time, labels in found.items()
    ]
    return {
        "type": "line",
        "markLine": {"symbol": "none", "silent": True, "data": marks, "precision": 12},
    }
