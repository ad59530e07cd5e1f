"""The live view: the transport, the main chart, and the system's own."""

import time
from functools import partial
from typing import Any

import solara

from ecoduet_core.wording import rounded
from scenarios.scenario import Scenario
from viz.charts import Chart, clock
from viz.dashboard import downloads, fields, widgets
from viz.dashboard.footer import footer
from viz.dashboard.live.controller import RunState
from viz.dashboard.live.interventions import EditedScenario
from viz.dashboard.live.jobs import failure_in_words
from viz.dashboard.main_chart import course_chart, needs_logarithms, showings
from viz.dashboard.tab_state import TabState
from viz.dashboard.widgets import box
from viz.snapshot import Snapshot
from viz.systems import own_view

_SPEEDS = {f"{speed:g}": f"{speed:g}×" for speed in (0.1, 0.25, 0.5, 1, 2, 5, 20)}
_OWN_EVERY = 0.15  # seconds between the pictures of a system's own view, while it plays
_AXES = {"linear": "Linear", "log": "Logarithmic"}


def stage(tab: TabState, run_state: RunState) -> Any:
    """All that stands beside the sidebar."""
    snapshot, edited, controller = run_state.snapshot, run_state.edited, tab.controller
    assert snapshot is not None
    assert edited is not None
    look, choices = tab.typed.get("look", {}), showings(snapshot.community)
    show = look["show"] if look.get("show") in choices else next(iter(choices))
    log = look["axis"] == "log" if "axis" in look else needs_logarithms(snapshot.community)
    orders = {name: getattr(controller, name) for name in ("play", "pause", "step", "reset")}
    transport = widgets.transport(
        playing=run_state.playing,
        record=snapshot.record,
        last=len(snapshot.all_times) - 1,
        clock=_time(snapshot),
        event_order=lambda name: orders[name](),
        event_seek=lambda record: controller.seek(int(record)),
    )
    stem, marks = (
        downloads.stem_of(snapshot.scenario),
        [one["time"] for one in edited.interventions],
    )
    return box(
        "ed-main",
        box("ed-toolbar", transport, _look(tab, snapshot.scenario, run_state.speed, show, log)),
        _charts(tab, snapshot, edited, show, log, run_state.playing),
        footer(
            tab,
            snapshot,
            notes=[*snapshot.notes, *snapshot.caveats],
            name=stem,
            table=snapshot.table,
            figure=partial(downloads.course_figure, snapshot, show, log, marks),
            lines=partial(downloads.live_lines, snapshot),
        ),
    )


def _time(snapshot: Snapshot) -> str:
    unit = clock(snapshot)[1]
    name = snapshot.community.time_unit if unit == 1 else "year"
    now, end = (
        f"{at:,g}" if at < 1e5 and unit == 1 else rounded(at / unit)
        for at in (snapshot.time, snapshot.scenario.duration)
    )
    return f"{name.capitalize()} {now} of {end}"


@widgets.component
def _look(tab: TabState, scenario: Scenario, speed: float, show: str, log: bool) -> Any:
    def change(event: dict[str, Any]) -> None:
        if event["key"] == "speed":
            tab.controller.set_speed(fields.value_of(event["text"]))
        else:
            tab.type("look", event)

    shown = [
        fields.menu("speed", "Speed", f"{speed:g}", _SPEEDS, "At 1× a whole run takes 20 seconds."),
        fields.menu("axis", "Axis", "log" if log else "linear", _AXES),
        fields.menu("show", "Show", show, showings(scenario.community)),
    ]
    return box(
        "ed-card", widgets.fields(fields=shown, shape="ed-inline", revision=0, event_change=change)
    )


@widgets.component
def _charts(
    tab: TabState, snapshot: Snapshot, edited: EditedScenario, show: str, log: bool, playing: bool
) -> Any:
    def drawn(chart: Chart, leads: bool = False) -> Any:
        return widgets.chart(
            title=chart.title,
            caption=chart.caption,
            option=chart.as_json(),
            leads=leads,
            event_drawn=lambda _: tab.controller.drawn(),
        )

    main = drawn(course_chart(snapshot, show, log, edited.interventions), leads=True)
    kept = solara.use_ref((0.0, None))
    due, own = kept.current
    if not playing or time.monotonic() > due:
        try:
            charts = [drawn(chart) for chart in own_view(snapshot)]
        except Exception as error:  # which would otherwise take the page, and the run with it
            charts = [box("ed-card ed-waiting", failure_in_words(error))]
        own = box("ed-own", *charts) if charts else None
        kept.current = time.monotonic() + _OWN_EVERY, own
    return box("ed-charts", main, own)
